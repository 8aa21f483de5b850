"""What a release costs, and what it must achieve."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from faultcurve.models.errors import ModelInputError
from faultcurve.models.series import Floats


@dataclass(frozen=True)
class Process:
    """Expected faults by time. Where a model has no delay, `corrected` is `detected`."""

    detected: Callable[[Floats], Floats]
    corrected: Callable[[Floats], Floats]
    remaining: Callable[[Floats], Floats]

    def removed_share(self, t: Floats) -> Floats:
        corrected = self.corrected(t)
        return corrected / (corrected + self.remaining(t))


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The terms of Chen and Huang 2023, eq. 40, and of Yang 2016, eq. 17. Unused ones are 0."""

    test_cost: float = 0.0  # for each unit of time
    field_fault_cost: float = 0.0  # for each fault not corrected at the release
    detection_cost: float = 0.0
    correction_cost: float = 0.0
    early_benefit: float = 0.0  # for each unit of time before the deadline
    late_penalty: float = 0.0  # the most that lateness can cost
    deadline: float | None = None
    min_removed: float | None = None
    max_remaining: float | None = None
    max_rate: float | None = None  # detections in a unit of time

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            # A deadline may have passed before the clock started.
            if value is not None and not (
                math.isfinite(value) and (value >= 0 or name == "deadline")
            ):
                raise ModelInputError(f"{name} must be a finite number from 0 up, not {value:g}.")
        if self.min_removed is not None and self.min_removed >= 1:
            raise ModelInputError(
                f"min_removed is a share below 1, such as 0.95, not {self.min_removed:g}."
            )
        if 0 in (self.max_remaining, self.max_rate):
            raise ModelInputError("No curve ever reaches a target of 0. Give one above 0.")
        if self.deadline is None and (self.early_benefit or self.late_penalty):
            raise ModelInputError("early_benefit and late_penalty need a deadline.")
        if not self.test_cost and (self.field_fault_cost or not self.has_target):
            raise ModelInputError(
                "Give a test_cost above 0 and a field_fault_cost, or only a target: "
                "min_removed, max_remaining or max_rate."
            )
        if not (self.field_fault_cost or self.has_target):
            raise ModelInputError(
                "With no field_fault_cost and no target, nothing is gained by testing. Give one."
            )

    @property
    def has_target(self) -> bool:
        return (self.min_removed, self.max_remaining, self.max_rate) != (None, None, None)

    @property
    def needs_total(self) -> bool:
        return bool(self.field_fault_cost) or (self.min_removed, self.max_remaining) != (None, None)

    def cost(self, process: Process, t: Floats) -> Floats:
        """The expected cost of releasing at `t`."""
        cost = self.test_cost * t
        for price, faults in (
            (self.detection_cost, process.detected),
            (self.correction_cost, process.corrected),
            (self.field_fault_cost, process.remaining),
        ):
            if price:
                cost = cost + price * faults(t)
        if self.deadline is not None:
            late = t - self.deadline
            cost = cost + self.early_benefit * np.minimum(late, 0)
            cost = cost - self.late_penalty * np.expm1(-np.maximum(late, 0))
        return cost

    def targets(self, process: Process) -> dict[str, Callable[[Floats], NDArray[np.bool_]]]:
        """For each target that is set, whether it is met at given times."""
        least, most, fastest = self.min_removed, self.max_remaining, self.max_rate
        tests: dict[str, Callable[[Floats], NDArray[np.bool_]]] = {}
        if least is not None:
            tests["min_removed"] = lambda t: process.removed_share(t) >= least
        if most is not None:
            tests["max_remaining"] = lambda t: process.remaining(t) <= most
        if fastest is not None:
            tests["max_rate"] = lambda t: process.detected(t + 1) - process.detected(t) <= fastest
        return tests
