"""When to release: by cost, by target, or by both."""

from faultcurve.models.planning.chain import PlannedRelease, plan_chain
from faultcurve.models.planning.policy import Policy
from faultcurve.models.planning.processes import process_of
from faultcurve.models.planning.schedule import Plan, plan_release, release_range

__all__ = [
    "Plan",
    "PlannedRelease",
    "Policy",
    "plan_chain",
    "plan_release",
    "process_of",
    "release_range",
]
