"""Plans from parameters that the user gives."""

from collections.abc import Mapping

from faultcurve.config.settings import Costs
from faultcurve.models import ModelInputError, given_curve
from faultcurve.models.correction.given import given_release
from faultcurve.models.correction.results import CHAIN, SINGLE
from faultcurve.models.planning import plan_chain, plan_release, process_of
from faultcurve.pipeline.planning.choosing import check_plannable
from faultcurve.pipeline.planning.clock import Clock
from faultcurve.pipeline.planning.describing import plan_row
from faultcurve.warehouse.rows import Row


def given_plans(model: str, params: Mapping[str, float], costs: Costs, clock: Clock) -> list[Row]:
    """One plan, or for a chain one for each release."""
    check_plannable(model)
    if model == CHAIN:
        return _chain_plans(params, costs, clock)
    curve = given_release(params) if model == SINGLE else given_curve(model, params)
    plan = plan_release(process_of(curve), clock.policy(costs))
    return [{"model": model, **plan_row(plan, clock)}]


def _chain_plans(params: Mapping[str, float], costs: Costs, clock: Clock) -> list[Row]:
    if not isinstance(costs.deadline, float | None):
        raise ModelInputError("Give a chain's deadline as a time from each release's own start.")
    plans = []
    opens = clock
    for number, release in enumerate(plan_chain(params, clock.policy(costs)), 1):
        row = {"model": CHAIN, "release": number, **plan_row(release.plan, opens)}
        opens = Clock(clock.day(release.ends_at))
        plans.append(row | {"release_date": opens.start, "chain_cost": release.chain_cost})
    return plans
