"""A plan for each fitted version of a project, under the costs in its settings."""

import hashlib
import logging
from datetime import date

from faultcurve.config.costs import Costs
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
    kept = {plan["digest"]: plan for plan in stored}
    versions = fitted_versions(job.connection, name)
    plans = []
    with job.progress.task(f"Planning {name}", len(versions)) as task:
        for version in versions:
            fits = stored_fits(job.connection, name, version)
            # The chain changes every week, and matters only where it was asked for.
            series = {
                fit["digest"]
                for fit in fits
                if costs.model == fit["model"] or fit["scope"] != "chain"
            }
            digest = hashlib.sha256(repr((version, sorted(series), costs)).encode()).hexdigest()
            plans.append(
                kept.get(digest) or _plan(fits, costs) | {"version": version, "digest": digest}
            )
            task.advance()
    return plans


def _plan(fits: list[Row], costs: Costs) -> Row:
    """Where there can be no plan, a row that says why."""
    try:
        return plan_from(fits, costs)
    except ModelInputError as error:
        return {"reason": str(error)}
