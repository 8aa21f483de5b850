"""The pipeline as Python calls. Each raises a FaultcurveError where its command would fail."""

import os
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultcurve.config import Settings, load_settings
from faultcurve.config.file import DEFAULT_FILE
from faultcurve.errors import InputError
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.projects import add_project, resolve_projects, withdraw_project
from faultcurve.pipeline.runner import RunResult, run_projects
from faultcurve.progress import SILENT, Progress
from faultcurve.warehouse.querying import query_frame

if TYPE_CHECKING:
    import pandas


def add(
    source: str | Path,
    *,
    name: str | None = None,
    settings: str | Path = DEFAULT_FILE,
    **values: Any,
) -> str:
    """Add a project with any of its settings, such as `split="window"`, and return its name."""
    return add_project(Path(settings), str(source), name, values).name


def run(
    *projects: str | Path,
    as_of: date | str | None = None,
    offline: bool = False,
    force: bool = False,
    settings: str | Path = DEFAULT_FILE,
) -> str:
    """Sync, count, fit, forecast, publish and report. Returns the run's id in the `runs` view."""
    request = Request("run", tuple(map(str, projects)), _day(as_of), offline, force=force)
    return _carry_out(settings, request)


def sync(*projects: str | Path, full: bool = False, settings: str | Path = DEFAULT_FILE) -> str:
    """Sync, count and publish. Returns the run's id in the `runs` view."""
    return _carry_out(settings, Request("sync", tuple(map(str, projects)), full=full))


def release(
    project: str | Path,
    tag: str,
    *,
    released_on: date | str | None = None,
    settings: str | Path = DEFAULT_FILE,
) -> str:
    """Run a project for a tag and freeze its snapshot. Returns the run's id in the `runs` view."""
    return _carry_out(settings, Request.for_tag(str(project), tag, _day(released_on)))


def query(sql: str, *, settings: str | Path = DEFAULT_FILE) -> "pandas.DataFrame":
    """One read-only query on the published warehouse."""
    return query_frame(load_settings(settings).warehouse, sql)


def execute(
    file: Path, request: Request, *, prefect: bool = False, progress: Progress = SILENT
) -> RunResult:
    """Carry out a request whose `projects` may also be sources that are new to the settings."""
    names, added = resolve_projects(file, request.projects)
    request = replace(request, projects=tuple(names))
    settings = load_settings(file)
    if prefect or _needs_flow(settings, request):
        from faultcurve.flows.server import run_as_flow

        result = run_as_flow(settings, request, progress)
    else:
        result = run_projects(settings, request, progress)
    for item in result.projects:
        # A mistyped source must not stay behind to fail every later run.
        if item.project in added and isinstance(item.error, InputError):
            withdraw_project(file, item.project)
    return result


def _needs_flow(settings: Settings, request: Request) -> bool:
    """A cluster is worth a temporary server's start-up to a whole run, but not to one tag."""
    if os.environ.get("PREFECT_API_URL"):
        return request.command in ("run", "release")
    return request.command == "run" and bool(settings.dask_scheduler)


def _carry_out(settings: str | Path, request: Request) -> str:
    result = execute(Path(settings), request)
    result.raise_for_failures()
    return result.run_id


def _day(value: date | str | None) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    try:
        return date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"{value!r} is not a date. Write it as YYYY-MM-DD.") from None
