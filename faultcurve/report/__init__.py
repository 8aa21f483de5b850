"""The HTML report and the Markdown summary, built from the warehouse's public views alone."""

import hashlib
import logging
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, partial
from typing import Any
from urllib.parse import quote

import msgspec
from duckdb import DuckDBPyConnection
from jinja2 import Environment, PackageLoader, StrictUndefined

from faultcurve import __version__
from faultcurve.config import Settings
from faultcurve.plurals import counted
from faultcurve.report import escaping, release_charts, wording
from faultcurve.report.chart import GRID
from faultcurve.report.headlines import read_headlines
from faultcurve.report.project_data import read_project_data
from faultcurve.report.release_data import read_outlook_days, read_release_data
from faultcurve.report.status import HEADLINE_WEEKS, ProjectStatus, read_chosen, read_statuses

log = logging.getLogger(__name__)

INDEX = "index.html"
PAGE_MARK = '<meta name="generator" content="faultcurve pages">'
_LONGEST_PAGE_NAME = 80
# Projects that share each query, as planning one takes longer than a project's rows do.
_AT_ONCE = 25


@dataclass(frozen=True)
class _Details:
    """A project's part of the page, less the overview, which says how fresh the data is."""

    headlines: str
    sections: str
    positions: list[int]  # of the releases that have a section


def render_projects(connection: DuckDBPyConnection, names: list[str]) -> dict[str, bytes]:
    """Each project's charts and details, compressed, for `read_report`, if they can be drawn.

    They depend on its own rows alone: not on `runs`, `synced_at` or the clock, and on
    `observed_until` only through its day.
    """
    return {
        name: zlib.compress(msgspec.json.encode(details), level=1)
        for name, details in _drawn(connection, read_statuses(connection, names))
        if isinstance(details, _Details)
    }


@dataclass(frozen=True)
class Report:
    """The same projects as one file, or as an index and a page for each."""

    parts: list[tuple[ProjectStatus, _Details | None]]

    def whole(self) -> str:
        return _page("report.html", parts=self.parts, is_page=False)

    def pages(self) -> dict[str, str]:
        """By file name, the index last."""
        projects = [project for project, _ in self.parts]
        return {
            page_name(project.project): _page("report.html", parts=[part], is_page=True)
            for project, part in zip(projects, self.parts, strict=True)
        } | {INDEX: _page("index.html", projects=projects, is_page=True)}


def page_name(project: str) -> str:
    """Follows from the project's name alone, and needs no escaping in an address or on any disk."""
    plain = re.sub(r"[^\w.-]+", "-", project, flags=re.ASCII).strip("._-")[:_LONGEST_PAGE_NAME]
    if plain != project or f"{plain.lower()}.html" == INDEX:
        plain = f"{plain or 'project'}-{hashlib.sha256(project.encode()).hexdigest()[:8]}"
    return f"{plain}.html"


def read_report(
    connection: DuckDBPyConnection,
    settings: Settings,
    projects: Iterable[str] = (),
    rendered: Mapping[str, bytes] | None = None,
) -> Report:
    """`rendered` holds what `render_projects` gave for any of the projects."""
    chosen, rendered = read_chosen(connection, settings, projects), rendered or {}
    details = {
        project.project: msgspec.json.decode(zlib.decompress(stored), type=_Details)
        for project in chosen
        if (stored := rendered.get(project.project))
    }
    for name, drawn in _drawn(connection, [p for p in chosen if p.project not in details]):
        if isinstance(drawn, _Details):
            details[name] = drawn
        else:
            log.warning("%s: its charts could not be drawn (%r).", name, drawn)
    return Report([(project, details.get(project.project)) for project in chosen])


def markdown_summary(
    connection: DuckDBPyConnection, settings: Settings, projects: Iterable[str] = ()
) -> str:
    statuses = read_chosen(connection, settings, projects)
    headlines = read_headlines(connection, statuses)
    templates = _templates(escaping.as_markdown, escaping.prose_as_markdown)
    return templates.get_template("summary.md").render(projects=statuses, headlines=headlines)


def _page(template: str, **values: object) -> str:
    templates = _templates(escaping.as_html, escaping.prose_as_html)
    return templates.get_template(template).render(values)


def _drawn(
    connection: DuckDBPyConnection, projects: Sequence[ProjectStatus], at_once: int = _AT_ONCE
) -> Iterator[tuple[str, _Details | Exception]]:
    """One project's charts must cost neither another's, nor any verdict."""
    for start in range(0, len(projects), at_once):
        batch = projects[start : start + at_once]
        try:
            yield from _render(connection, batch).items()
        except Exception as error:
            if len(batch) > 1:
                yield from _drawn(connection, batch, 1)
            else:
                log.debug("Drawing %s failed", batch[0].project, exc_info=True)
                yield batch[0].project, error


def _render(
    connection: DuckDBPyConnection, projects: Sequence[ProjectStatus]
) -> dict[str, _Details]:
    named = {project.project: project.to_the_day() for project in projects}
    projects = list(named.values())
    releases, leads = read_release_data(connection, projects), read_headlines(connection, projects)
    days, data = read_outlook_days(connection, projects), read_project_data(connection, [*named])
    templates = _templates(escaping.as_html, escaping.prose_as_html)
    macros: Any = templates.get_template("project.html").module
    return {
        name: _Details(
            str(macros.headlines(leads[name], days, releases[name])),
            str(macros.details(project, releases[name], data[name])),
            [each.release.position for each in releases[name]],
        )
        for name, project in named.items()
    }


class _Environment(Environment):
    def getattr(self, obj: Any, attribute: str) -> Any:
        """A row's column, without first failing to find it as an attribute."""
        if type(obj) is dict and attribute in obj:
            return obj[attribute]
        return super().getattr(obj, attribute)


@cache
def _templates(escape: Callable[[object], str], prose: Callable[[str], str]) -> Environment:
    """Every value that a template prints goes through `escape`."""
    templates = _Environment(
        loader=PackageLoader("faultcurve.report"),
        autoescape=True,
        finalize=escape,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters |= {"prose": prose, "figure": _figure, "target": escaping.as_link_target}
    templates.tests["web_address"] = escaping.is_web_address
    templates.globals |= {
        "say": wording,
        "counted": counted,
        "draw": release_charts,
        "anchor": _anchor,
        "page_name": page_name,
        "INDEX": INDEX,
        "PAGE_MARK": PAGE_MARK,
        "now": partial(datetime.now, UTC),
        "faultcurve_version": __version__,
        "GRID": GRID,
        "HEADLINE_WEEKS": HEADLINE_WEEKS,
    }
    return templates


def _anchor(project: ProjectStatus, *within: object) -> str:
    return "/".join([quote(project.project, safe=""), *map(str, within)])


def _figure(value: Any, form: str = ",.0f") -> str:
    if value is None:
        return "–"
    return format(value, form if abs(value) < 1e9 else ".1e").replace("-", "−")
