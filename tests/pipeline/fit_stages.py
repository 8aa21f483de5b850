"""A quicker `run`, for tests that read only fits and plans."""

from faultcurve.pipeline import render
from faultcurve.pipeline.task import STAGES


def skip_forecasts_and_report(monkeypatch):
    monkeypatch.setitem(STAGES, "run", ("count", "fit", "verdicts", "plan"))
    monkeypatch.setattr(render, "renew_report", lambda settings: None)
