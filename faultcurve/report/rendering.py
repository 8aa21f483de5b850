"""Fills the templates."""

import logging
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection
from jinja2 import Environment, PackageLoader, StrictUndefined

from faultcurve.config import Settings
from faultcurve.plurals import counted
from faultcurve.report import escaping, release_charts, wording
from faultcurve.report.background import read_background
from faultcurve.report.chart import GRID
from faultcurve.report.drawings import Drawing, drawing_key, keep_drawings, load_drawings
from faultcurve.report.evidence import read_evidence
from faultcurve.report.standing import HEADLINE_WEEKS, Standing, read_standings
from faultcurve.version import __version__
from faultcurve.warehouse.reading import read_warehouse

log = logging.getLogger(__name__)


def html_report(settings: Settings, projects: Iterable[str] = (), store: Path | None = None) -> str:
    templates = _templates(escaping.as_html, escaping.prose_as_html)
    kept = load_drawings(store) if store else {}
    drawings, sections = {}, []
    with read_warehouse(settings.warehouse) as connection:
        for number, project in enumerate(read_standings(connection, settings, projects), start=1):
            anchor = f"p{number}"
            key = drawing_key(connection, project, anchor)
            try:
                drawings[key] = kept.get(key) or _draw(templates, connection, project, anchor)
            except Exception as error:  # one project's charts must not cost every verdict
                log.warning("%s: its charts could not be drawn (%r).", project.project, error)
                log.debug("Where they failed", exc_info=True)
            sections.append({"project": project, "id": anchor, "drawing": drawings.get(key)})
    if store and drawings != kept:
        keep_drawings(store, drawings)
    return templates.get_template("report.html").render(sections=sections)


def markdown_summary(settings: Settings, projects: Iterable[str] = ()) -> str:
    with read_warehouse(settings.warehouse) as connection:
        standings = read_standings(connection, settings, projects)
    templates = _templates(escaping.as_markdown, escaping.prose_as_markdown)
    return templates.get_template("summary.md").render(projects=standings)


def _draw(
    templates: Environment, connection: DuckDBPyConnection, project: Standing, anchor: str
) -> Drawing:
    evidence = read_evidence(connection, project)
    background = read_background(connection, project.project)
    values = {"project": project, "id": anchor, "evidence": evidence, "background": background}
    return Drawing(
        templates.get_template("lead_charts.html").render(values),
        templates.get_template("detail.html").render(values),
        [each.release.position for each in evidence],
    )


@cache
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
        "counted": counted,
        "draw": release_charts,
        "now": partial(datetime.now, UTC),
        "faultcurve_version": __version__,
        "GRID": GRID,
        "HEADLINE_WEEKS": HEADLINE_WEEKS,
    }
    return templates


def _figure(value: Any, form: str = ",.0f") -> str:
    if value is None:
        return "–"
    return format(value, form if abs(value) < 1e9 else ".1e").replace("-", "−")
