"""A quicker `run`, for tests that read only fits and plans."""

from faultcurve import running
from faultcurve.pipeline.backtest import backtest
from faultcurve.pipeline.forecast import forecast
from faultcurve.pipeline.stages import STAGES
from faultcurve.pipeline.verdicts import verdicts

_FORECASTING = (forecast, backtest, verdicts)


def skip_forecasts_and_report(monkeypatch):
    stages = (s for s in STAGES["run"] if getattr(s, "__wrapped__", s) not in _FORECASTING)
    monkeypatch.setitem(STAGES, "run", tuple(stages))
    monkeypatch.setattr(running, "write_report", None)
