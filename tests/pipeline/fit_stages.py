"""A quicker `run`, for tests that read only fits and plans."""

from faultcurve import running
from faultcurve.pipeline import forecasting
from faultcurve.pipeline.stages import STAGES

_FORECASTING = (forecasting.forecast, forecasting.backtest, forecasting.judge)


def skip_forecasts_and_report(monkeypatch):
    stages = (s for s in STAGES["run"] if getattr(s, "__wrapped__", s) not in _FORECASTING)
    monkeypatch.setitem(STAGES, "run", tuple(stages))
    monkeypatch.setattr(running, "write_report", None)
