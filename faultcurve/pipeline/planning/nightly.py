"""A plan for each fitted version of a project, under the costs in its settings."""

import logging
from datetime import date

from faultcurve.config.settings import Costs
from faultcurve.models import ModelInputError
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.planning.choosing import fitted_versions, stored_fits
from faultcurve.pipeline.planning.clock import Clock
from faultcurve.pipeline.planning.stored import plan_from
from faultcurve.warehouse import rows
from faultcurve.warehouse.rows import Row

log = logging.getLogger(__name__)


def current_plans(job: Job) -> list[Row]:
    """Only a version whose fits or costs have changed is planned again."""
    name, costs = job.project.name, job.project.costs
    try:
        Clock(date.min).policy(costs)
    except ModelInputError as error:
        log.warning("%s: no release is planned, as `costs` is incomplete. %s", name, error)
        return []
    stored = rows.select(job.connection, "FROM internal.plans WHERE project = ?", [name])
    kept = {plan["version"] or "": plan for plan in stored}
    # The chain changes every week, and matters only where it was asked for.
    fits = {
        version or "": [
            fit
            for fit in stored_fits(job.connection, name, version)
            if costs.model == fit["model"] or fit["scope"] != "chain"
        ]
        for version in fitted_versions(job.connection, name)
    }
    reusable = job.cache.renew("plans", {version: (f, costs) for version, f in fits.items()})
    plans = []
    with job.progress.task(f"Planning {name}", len(fits)) as task:
        for version in fits:
            if version in reusable and version in kept:
                plans.append(kept[version])
            else:
                every = stored_fits(job.connection, name, version or None)
                plans.append(_plan(every, costs) | {"version": version or None})
            task.advance()
    return plans


def _plan(fits: list[Row], costs: Costs) -> Row:
    """Where there can be no plan, a row that says why."""
    try:
        return plan_from(fits, costs)
    except ModelInputError as error:
        return {"reason": str(error)}
