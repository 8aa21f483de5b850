"""A quicker `run`, for tests that read the rows of only some stages."""

from faultcurve.pipeline import render
from faultcurve.pipeline.task import STAGES


def skip_stages(monkeypatch, *skipped):
    """Without `render`, no report is written either."""
    for command, stages in STAGES.items():
        monkeypatch.setitem(STAGES, command, tuple(s for s in stages if s not in skipped))
    if "render" in skipped:
        monkeypatch.setattr(render, "renew_report", lambda settings: None)


def skip_forecasts_and_report(monkeypatch):
    skip_stages(monkeypatch, "forecast", "backtest", "outlook", "render")
