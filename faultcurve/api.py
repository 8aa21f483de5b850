"""The pipeline as Python calls. Each raises a FaultcurveError where its command would fail.

The stages are imported late, so that a call which only reads the warehouse starts quickly.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultcurve.config import Settings, load_settings
from faultcurve.config.file import DEFAULT_FILE, overridden
from faultcurve.config.settings import Costs
from faultcurve.errors import InputError, ModelInputError
from faultcurve.pipeline.gate import Check, check_gate
from faultcurve.pipeline.job import Request
from faultcurve.progress import SILENT, Progress
from faultcurve.warehouse.querying import query_frame
from faultcurve.warehouse.reading import read_warehouse
from faultcurve.warehouse.rows import Row

if TYPE_CHECKING:
    import pandas

    from faultcurve.pipeline.runner import RunResult


@dataclass(frozen=True)
class GateResult:
    """True only if every check passed, so that `assert faultcurve.gate(...)` is a gate."""

    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed


def add(
    source: str | Path,
    *,
    name: str | None = None,
    settings: str | Path = DEFAULT_FILE,
    **values: Any,
) -> str:
    """Add a project with any of its settings, such as `split="window"`, and return its name."""
    from faultcurve.pipeline.projects import add_project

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
    undo: bool = False,
    settings: str | Path = DEFAULT_FILE,
) -> str:
    """Run a project for a tag and freeze its snapshot, or with `undo` delete both the tag and the
    snapshot. Returns the run's id in the `runs` view."""
    return _carry_out(settings, Request.for_tag(str(project), tag, _day(released_on), undo=undo))


def remove(
    project: str, *, dry_run: bool = False, settings: str | Path = DEFAULT_FILE
) -> list[str]:
    """Delete a project from the settings and the warehouse. Returns what it had, in words."""
    from faultcurve.flows.polling import move_past
    from faultcurve.pipeline.removal import remove_project

    before = load_settings(settings)
    name, held = remove_project(before.file, project, dry_run)
    if not dry_run:
        move_past(before, name, None)
        _renew_report(before)
    return held


def rename(old: str, new: str, *, settings: str | Path = DEFAULT_FILE) -> list[str]:
    """Rename a project, with its history and snapshots. Returns what has moved, in words."""
    from faultcurve.flows.polling import move_past
    from faultcurve.pipeline.removal import rename_project

    before = load_settings(settings)
    name, moved = rename_project(before.file, old, new)
    move_past(before, name, new)
    _renew_report(before)
    return moved


def query(sql: str, *, settings: str | Path = DEFAULT_FILE) -> "pandas.DataFrame":
    """One read-only query on the published warehouse."""
    return query_frame(load_settings(settings).warehouse, sql)


def gate(
    project: str,
    version: str | None = None,
    *,
    as_of: date | str | None = None,
    settings: str | Path = DEFAULT_FILE,
    **thresholds: Any,
) -> GateResult:
    """Check a release, or with no version the project, against its `gate` settings or thresholds
    such as `max_open=0`. Figures from a run with `as_of` pass only for that same `as_of`."""
    from faultcurve.pipeline.projects import known_project

    loaded = load_settings(settings)
    chosen = known_project(loaded, project)
    limits = overridden(chosen.gate, thresholds)
    with read_warehouse(loaded.warehouse) as connection:
        return GateResult(tuple(check_gate(connection, chosen, version, limits, _day(as_of))))


def backtest(
    *projects: str | Path, offline: bool = False, settings: str | Path = DEFAULT_FILE
) -> "pandas.DataFrame":
    """Make the forecasts of the past again. Returns their scores beside those of the baselines."""
    request = Request("backtest", tuple(map(str, projects)), offline=offline)
    result = execute(Path(settings), request)
    result.raise_for_failures()
    return _frame(backtest_scores(settings, [item.project for item in result.projects]))


def backtest_scores(settings: str | Path, projects: list[str]) -> list[Row]:
    from faultcurve.pipeline.backtest import read_scores

    with read_warehouse(load_settings(settings).warehouse) as connection:
        return read_scores(connection, projects)


def plan(
    project: str | None = None,
    version: str | None = None,
    *,
    model: str | None = None,
    params: Mapping[str, float] | None = None,
    method: str | None = None,
    delay: str | None = None,
    start: date | str | None = None,
    curve: bool = False,
    settings: str | Path = DEFAULT_FILE,
    **costs: Any,
) -> "pandas.DataFrame":
    """When to release, from a project's stored fit or from a `model` with its `params`.

    `costs` are the settings of that name, such as `test_cost=500` or `min_removed=0.95`. Returns
    a row for the plan (for a chain, one for each release), or with `curve` the cost at each time.
    """
    costs |= {"model": model}
    return _frame(plan_rows(project, version, params, method, delay, start, curve, settings, costs))


def plan_rows(
    project: str | None,
    version: str | None,
    params: Mapping[str, float] | None,
    method: str | None,
    delay: str | None,
    start: date | str | None,
    curve: bool,
    settings: str | Path,
    costs: Mapping[str, Any],
) -> list[Row]:
    """`plan` without pandas, which is slow to load."""
    from faultcurve.pipeline.plan import plan_version
    from faultcurve.pipeline.plan.rows import Clock, given_plans
    from faultcurve.pipeline.projects import known_project

    if project is not None and not (params or start):
        loaded = load_settings(settings)
        chosen = known_project(loaded, project)
        own = _costs(chosen.costs, costs)
        with read_warehouse(loaded.warehouse) as connection:
            plans = [plan_version(connection, chosen, version, own, method, delay)]
    elif project is None and (given := _costs(Costs(), costs)).model is not None:
        plans = given_plans(given.model, params or {}, given, Clock(_day(start)))
    else:
        raise InputError(
            "Give either a project and a version, to plan from a stored fit, or a model with a "
            "value for each of its parameters. A start goes with those."
        )
    if not curve:
        return [{name: value for name, value in row.items() if name != "curve"} for row in plans]
    if not plans[0]["curve"]:
        raise ModelInputError("There is no cost curve without costs. Give test_cost.")
    return [
        ({"release": row["release"]} if "release" in row else {}) | point
        for row in plans
        for point in row["curve"]
    ]


def execute(
    file: Path, request: Request, *, prefect: bool = False, progress: Progress = SILENT
) -> "RunResult":
    """Carry out a request whose `projects` may also be sources that are new to the settings."""
    from faultcurve.pipeline.projects import resolve_projects, withdraw_project
    from faultcurve.pipeline.runner import run_projects

    if request.command == "undo":
        return _undo(load_settings(file), request, progress)
    names, added = resolve_projects(file, request.projects)
    request = replace(request, projects=tuple(names), added=tuple(added))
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


def _undo(settings: Settings, request: Request, progress: Progress) -> "RunResult":
    from faultcurve.flows.polling import add_to_past
    from faultcurve.pipeline.projects import known_project
    from faultcurve.pipeline.runner import run_projects
    from faultcurve.pipeline.snapshot import check_recorded

    assert request.tag
    project = known_project(settings, request.projects[0])
    with read_warehouse(settings.warehouse) as connection:
        check_recorded(connection, project.name, request.tag)
    add_to_past(settings, project, request.tag)  # or the next poll would run it again
    return run_projects(settings, replace(request, projects=(project.name,)), progress)


def _renew_report(settings: Settings) -> None:
    from faultcurve.pipeline.render import renew_report

    has_report = settings.report.exists() or (settings.pages and settings.pages.exists())
    if has_report and settings.warehouse.exists():
        renew_report(settings)


def _needs_flow(settings: Settings, request: Request) -> bool:
    """A cluster is worth a temporary server's start-up to a whole run, but not to one tag."""
    if os.environ.get("PREFECT_API_URL"):
        return request.command in ("run", "release")
    return request.command == "run" and bool(settings.dask_scheduler)


def _carry_out(settings: str | Path, request: Request) -> str:
    result = execute(Path(settings), request)
    result.raise_for_failures()
    return result.run_id


def _costs(stored: Costs, given: Mapping[str, Any]) -> Costs:
    """Amounts are left to the planner to check, which can say what each one means."""
    amounts = {name: value for name, value in given.items() if isinstance(value, float)}
    return overridden(stored, {**given, **dict.fromkeys(amounts)}).model_copy(update=amounts)


def _frame(rows: Sequence[Row]) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(rows)


def _day(value: date | str | None) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    try:
        return date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"{value!r} is not a date. Write it as YYYY-MM-DD.") from None
