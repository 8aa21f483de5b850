"""Fills the templates."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from faultcurve import __version__
from faultcurve.config import Settings
from faultcurve.report import escaping, release_charts, wording
from faultcurve.report.background import read_background
from faultcurve.report.chart import GRID
from faultcurve.report.evidence import read_evidence
from faultcurve.report.standing import HEADLINE_WEEKS, read_standings
from faultcurve.warehouse.reading import read_warehouse


def html_report(settings: Settings, projects: Iterable[str] = ()) -> str:
    with read_warehouse(settings.warehouse) as connection:
        sections = [
            (each, read_evidence(connection, each), read_background(connection, each.project))
            for each in read_standings(connection, settings, projects)
        ]
    templates = _templates(escaping.as_html, escaping.prose_as_html)
    return templates.get_template("report.html").render(projects=sections)


def markdown_summary(settings: Settings, projects: Iterable[str] = ()) -> str:
    with read_warehouse(settings.warehouse) as connection:
        standings = read_standings(connection, settings, projects)
    templates = _templates(escaping.as_markdown, escaping.prose_as_markdown)
    return templates.get_template("summary.md").render(projects=standings)


def _templates(escape: Callable[[object], str], prose: Callable[[str], str]) -> Environment:
    """Every value that a template prints goes through `escape`."""
    templates = Environment(
        loader=PackageLoader("faultcurve.report"),
        autoescape=True,
        finalize=escape,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"prose": prose, "figure": _figure}
    templates.tests["web_address"] = escaping.is_web_address
    templates.globals |= {
        "say": wording,
        "draw": release_charts,
        "now": datetime.now(UTC),
        "faultcurve_version": __version__,
        "GRID": GRID,
        "HEADLINE_WEEKS": HEADLINE_WEEKS,
    }
    return templates


def _figure(value: Any, form: str = ",.0f") -> str:
    if value is None:
        return "–"
    return format(value, form if abs(value) < 1e9 else ".1e").replace("-", "−")
