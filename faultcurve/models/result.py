"""What every kind of fit offers, and how a fit can end."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.growth import chance_of_no_fault
from faultcurve.models.series import Floats, Method

# `unbounded`: the optimum runs to a limit, so there is a best curve but no estimate of the total.
Status = Literal["ok", "unbounded", "too_few_data", "failed"]

Range = tuple[float, float]
Record = dict[str, Any]

# A curve that has seen less than a thousandth of its faults cannot be told from one with no end.
MOST_PER_FAULT_SEEN = 1000

# Reasons that every kind of model gives.
OPTIMUM = "The search reached an optimum."
NO_FAULTS = "All the counts are zero, so there is nothing to fit."
NO_START = "No start gave a finite fit."
NO_SLOWDOWN = (
    "The counts show no clear slowdown, so the total follows from the curve's shape and could be "
    "far out."
)


@dataclass(frozen=True, kw_only=True)
class FitResult(ABC):
    """A fitted model. With the status `too_few_data` or `failed` there is no curve and no score.

    params: the paper's parameters, in the unit of t. In an `unbounded` fit they are a point on
        the way to the limit, not estimates.
    total: the faults seen, and those that the curve has still to come. By least squares a curve
        need not end at the count, so this is not quite its parameter a.
    remaining: the faults present but undetected at the last t. Like `total`, None when the counts
        or the curve support no such number.

    A method gives an empty answer where the model has nothing of the kind.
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
    counts: tuple[float, ...] = field(repr=False)
    t: tuple[float, ...] = field(repr=False)
    corrections: tuple[float, ...] = field(default=(), repr=False)  # if the model fits them too
    warns_no_slowdown: bool = field(default=False, repr=False)

    @property
    @abstractmethod
    def free_parameters(self) -> int: ...

    @property
    def aic(self) -> float | None:
        return None if self.loglik is None else 2 * self.free_parameters - 2 * self.loglik

    @property
    def variant(self) -> Record:
        """Which of the model's forms this is, such as its delay."""
        return {}

    @overload
    def mean(self, t: float) -> float: ...
    @overload
    def mean(self, t: ArrayLike) -> Floats: ...
    def mean(self, t: ArrayLike) -> Floats | float:
        """The expected number of faults found by t; NaN if there is no curve."""
        found = (
            self._mean(np.asarray(t, dtype=float)) if self.params else np.full(np.shape(t), np.nan)
        )
        return found if np.ndim(t) else float(found)

    @abstractmethod
    def _mean(self, t: Floats) -> Floats: ...

    def corrected(self, t: ArrayLike) -> Floats:
        """The expected number corrected by t. With no model of the delay, all that were found."""
        return self.mean(t)

    def reliability(self, x: ArrayLike, t: float | None = None) -> Floats:
        """R(x|t): the chance of no fault in the time x after t, by default the last t."""
        # With no counts there is no last t, and no curve either.
        return chance_of_no_fault(self.mean, x, max(self.t, default=0.0) if t is None else t)

    @abstractmethod
    def intervals(self) -> dict[str, Range]:
        """95% intervals, under the names of the parameters, `total` and `remaining`."""

    def mean_band(self) -> tuple[Floats, Floats] | None:
        """The 95% band of the detections at the fit's own t."""
        return None

    def fitted_values(self) -> dict[str, Floats]:
        """Columns that set the curves beside the running totals, at the fit's own t."""
        t = np.array(self.t)
        columns = {"t": t, "detected": np.cumsum(self.counts), "mean": self.mean(t)}
        if band := self.mean_band():
            columns["lower"], columns["upper"] = band
        return columns

    @abstractmethod
    def scores(self) -> Record:
        """Measures of how well the model follows its own data."""

    def holdout_scores(self) -> Record:
        """The `status` of a fit to the start of the series, and its scores on the rest."""
        return {}

    def sensitivity_rows(self) -> list[Record]:
        """How the curve moves when one parameter does."""
        return []

    def by_release(self) -> list[Record]:
        """Each release's window, status and faults."""
        return []

    def finishing_range(self, share: float) -> Record:
        """When that share of the faults will have been found."""
        return {}


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
