"""Yang's plan for a chain: each release in turn, starting from what the last one left."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from faultcurve.models.correction.curves import numbered
from faultcurve.models.correction.given import given_release
from faultcurve.models.errors import ModelInputError
from faultcurve.models.planning.policy import Policy
from faultcurve.models.planning.processes import process_of
from faultcurve.models.planning.schedule import Plan, plan_release


@dataclass(frozen=True)
class PlannedRelease:
    plan: Plan  # on the release's own clock
    ends_at: float  # on the chain's
    chain_cost: float | None  # if the chain ends with this release: Yang 2016, eq. 18


def plan_chain(params: Mapping[str, float], policy: Policy) -> list[PlannedRelease]:
    """Plan the releases that `params` describes, under the names of a `multi-release` fit.

    `a_2` is all the faults of release 2. With `new_2` in its place, those that the plan leaves
    undetected in release 1 are added.
    """
    planned: list[PlannedRelease] = []
    backlog, undetected, clock, spent = None, 0.0, 0.0, 0.0
    for index, own in enumerate(_by_release(params)):
        if "new" in own and "a" not in own and own["new"] >= 0:
            own["a"] = own.pop("new") + undetected
        curves = given_release(own, backlog, suffix=numbered("", index))
        plan = plan_release(process_of(curves), policy)
        clock += plan.release_time
        chain_cost = None if plan.cost is None else spent + plan.cost
        planned.append(PlannedRelease(plan, clock, chain_cost))
        # What is left passes to the next release, so only the last one pays for it.
        spent = (chain_cost or 0.0) - policy.field_fault_cost * plan.remaining
        backlog = curves.backlog_at(plan.release_time)
        undetected = own["a"] - float(curves.mean(plan.release_time))
    return planned


def _by_release(params: Mapping[str, float]) -> list[dict[str, float]]:
    releases: defaultdict[int, dict[str, float]] = defaultdict(dict)
    for name, value in params.items():
        if not (match := re.fullmatch(r"(.+)_([1-9]\d{0,5})", name)):
            raise ModelInputError(
                f"The parameter {name!r} must end in its release's number, as a_1 and gamma_2 do."
            )
        releases[int(match[2])][match[1]] = value
    return [releases[number] for number in range(1, max(len(releases), 1) + 1)]
