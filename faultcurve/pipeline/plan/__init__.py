"""The plan stage: when to release each version, for projects whose costs are set."""

import logging
from collections.abc import Sequence
from datetime import date

from duckdb import DuckDBPyConnection

from faultcurve.config import Project
from faultcurve.config.settings import Costs
from faultcurve.errors import ModelInputError
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.plan.choosing import choose_fit, fitted_versions, stored_fits
from faultcurve.pipeline.plan.rows import Clock, stored_plan
from faultcurve.pipeline.plan.standing import Standing, read_standing
from faultcurve.warehouse.rows import Row, replace, select

log = logging.getLogger(__name__)

_VERSIONS_NAMED = 12


def plan(job: Job) -> None:
    """Only a version whose chosen fit, standing or costs have changed is planned again.

    Where there can be no plan, the row says why. That rests on all the fits and is quick to tell,
    so it is never reused.
    """
    name, costs = job.project.name, job.project.costs
    versions = fitted_versions(job.connection, name) if _has_policy(job.project) else ()
    standings = {version: read_standing(job.connection, name, version) for version in versions}
    chosen, plans = {}, []
    for version, standing in standings.items():
        try:
            chosen[version] = choose_fit(
                stored_fits(job.connection, name, version), standing, costs
            )
        except ModelInputError as error:
            plans.append(_of_version(version, standing, {"reason": str(error)}))
    inputs = {
        version or "": {"fit": fit, "standing": standings[version], "costs": costs}
        for version, fit in chosen.items()
    }
    reusable = job.cache.renew("plans", inputs)
    stored = select(job.connection, "FROM internal.plans WHERE project = ?", [name])
    kept = {row["version"]: row for row in stored if (row["version"] or "") in reusable}
    if chosen:
        with job.progress.task(f"Planning {name}", len(chosen)) as task:
            for version, fit in chosen.items():
                plans.append(
                    kept.get(version) or _plan_or_reason(version, fit, standings[version], costs)
                )
                task.advance()
    replace(job.connection, "internal.plans", name, plans)


def plan_version(
    connection: DuckDBPyConnection,
    project: Project,
    typed: str | None,
    costs: Costs,
    method: str | None = None,
    delay: str | None = None,
) -> Row:
    """The plan for a version as the user typed it. A project's only series needs no name."""
    fitted = fitted_versions(connection, project.name)
    if typed is None:
        version = fitted[0] if len(fitted) == 1 else None
    else:
        known = connection.execute("SELECT version FROM releases WHERE project = ?", [project.name])
        names = [name for (name,) in known.fetchall()]
        version = project.version_of(typed, names) or typed
    if not (fits := stored_fits(connection, project.name, version)):
        raise ModelInputError(_no_fit(project, version, fitted))
    standing = read_standing(connection, project.name, version)
    try:
        row = stored_plan(choose_fit(fits, standing, costs, method, delay), standing, costs)
    except ModelInputError as error:
        raise ModelInputError(standing.around(str(error))) from None
    return {"project": project.name} | _of_version(version, standing, row)


def _has_policy(project: Project) -> bool:
    if not project.costs.are_set:
        return False
    try:
        Clock(date.min).policy(project.costs)
    except ModelInputError as error:
        log.warning("%s: no release is planned, as `costs` is incomplete. %s", project.name, error)
        return False
    return True


def _plan_or_reason(version: str | None, fit: Row, standing: Standing, costs: Costs) -> Row:
    try:
        row = stored_plan(fit, standing, costs)
    except ModelInputError as error:
        row = {"reason": str(error)}
    return _of_version(version, standing, row)


def _of_version(version: str | None, standing: Standing, row: Row) -> Row:
    about = {"version": version, "released_on": standing.released_on}
    return about | row | {"reason": standing.around(row["reason"])}


def _no_fit(project: Project, version: str | None, fitted: Sequence[str | None]) -> str:
    if not fitted:
        return (
            f"{project.name} has no fits. `faultcurve run` fits each version that has "
            f"{project.fit.min_faults} faults (`fit.min_faults`)."
        )
    if None in fitted:
        return f"{project.name} is fitted as a whole, not by version. Leave the version out."
    latest = ", ".join(map(str, fitted[:_VERSIONS_NAMED]))
    problem = "Name a version" if version is None else f"There is no fit for version {version!r}"
    return f"{problem}. The latest of {project.name} that have enough faults are {latest}."
