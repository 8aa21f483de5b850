"""The outcome of fitting one curve to one series."""

import math
from dataclasses import dataclass, field
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.catalogue import CURVES
from faultcurve.models.growth import GrowthCurve, chance_of_no_fault
from faultcurve.models.series import Floats
from faultcurve.models.status import Method, Status


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A fitted curve. With the status `too_few_data` or `failed` there is no curve and no score.

    params: the paper's parameters, in the unit of t. In an `unbounded` fit they are a point on
        the way to the limit, not estimates.
    loglik: Poisson, of the counts by interval. None if the curve rules out a fault that was seen.
        With `exact_times`, it is the density of the failure times.
    sse: of the cumulative counts.
    total: the faults seen, and those that the curve has still to come. By least squares a curve
        need not end at the count, so this is not quite its parameter a.
    remaining: a(t) − m(t) at the last t. Like `total`, None when the counts or the curve support
        no such number.
    """

    model: str
    method: Method
    status: Status
    reason: str
    params: dict[str, float] = field(default_factory=dict, hash=False)
    loglik: float | None = None
    sse: float | None = None
    total: float | None = None
    remaining: float | None = None
    curve: GrowthCurve | None = field(default=None, repr=False)
    counts: tuple[float, ...] = field(repr=False)
    t: tuple[float, ...] = field(repr=False)
    exact_times: bool = field(default=False, repr=False)
    point: tuple[float, ...] = field(default=(), repr=False)  # where the search ended

    @property
    def free_parameters(self) -> int:
        return CURVES[self.model].free_parameters

    @property
    def aic(self) -> float | None:
        return None if self.loglik is None else 2 * self.free_parameters - 2 * self.loglik

    @overload
    def mean(self, t: float) -> float: ...
    @overload
    def mean(self, t: ArrayLike) -> Floats: ...
    def mean(self, t: ArrayLike) -> Floats | float:
        """The expected number of faults found by t; NaN if there is no curve."""
        if self.curve is None:
            return np.full(np.shape(t), np.nan) if np.ndim(t) else math.nan
        return self.curve.mean(t)

    def reliability(self, x: ArrayLike, t: float | None = None) -> Floats:
        """R(x|t): the chance of no fault in the time x after t, by default the last t."""
        # With no counts there is no last t, and no curve either.
        return chance_of_no_fault(self.mean, x, max(self.t, default=0.0) if t is None else t)
