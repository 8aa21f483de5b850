"""What every kind of fit offers, and how a fit can end."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.dates import Calendar, Moment, is_temporal
from faultcurve.models.growth import chance_of_no_fault
from faultcurve.models.series import Floats, Method, floats

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

# `unbounded`: the optimum runs to a limit, so there is a best curve but no estimate of the total.
Status = Literal["ok", "unbounded", "too_few_data", "failed"]

Range = tuple[float, float]
Record = dict[str, Any]

# A curve that has seen less than a thousandth of its faults cannot be told from one with no end.
MOST_PER_FAULT_SEEN = 1000

_WITHIN_ONE_SIGMA = math.erf(math.sqrt(0.5))

# Reasons that every kind of model gives.
OPTIMUM = "The search reached an optimum."
NO_FAULTS = "All the counts are zero, so there is nothing to fit."
NO_START = "No start gave a finite fit."
NO_SLOWDOWN = (
    "The counts show no clear slowdown, so the total follows from the curve's shape and could be "
    "far out."
)


@dataclass(frozen=True, kw_only=True, repr=False)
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
    counts: tuple[float, ...]
    t: tuple[float, ...]
    corrections: tuple[float, ...] = ()  # if the model fits them too
    warns_no_slowdown: bool = False
    calendar: Calendar | None = None  # if t was given as dates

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

    def summary(self, level: float = 0.95) -> "pandas.DataFrame":
        """Each parameter, `total` and `remaining`: its estimate, standard error and interval.

        The standard error is half the width of the 68% interval, which stays finite when a few
        plausible curves have no total. What the data cannot support is NaN.
        """
        import pandas

        ranges, narrow = self._ranges(level), self._ranges(_WITHIN_ONE_SIGMA)
        faults = {"total": self.total, "remaining": self.remaining}
        unknown, rows = (math.nan, math.nan), {}
        for name, estimate in (self.params | faults).items():
            low, high = narrow.get(name, unknown)
            is_estimate = self.status == "ok" or name in ranges
            rows[name] = (
                estimate if is_estimate else None,
                (high - low) / 2,
                *ranges.get(name, unknown),
            )
        columns = ["estimate", "std_error", "lower", "upper"]
        table = pandas.DataFrame(list(rows.values()), list(rows), columns, dtype=float)
        return table.rename_axis("quantity")

    def predict(
        self, t: ArrayLike | Moment | None = None, level: float = 0.95
    ) -> "pandas.DataFrame":
        """`mean`, `lower` and `upper` of the count of faults found by each t, the fit's by default.

        The interval allows for the counts' noise and for the parameters' uncertainty. It takes the
        count so far as known, so it closes at the last observation.
        """
        import pandas

        from faultcurve.models.prediction import predicted_counts

        times = np.ravel(self.times(self.t if t is None else t))
        if not (times >= 0).all():
            raise ModelInputError("Every t must be a time at or after the start of counting.")
        is_dated = self.calendar and (t is None or is_temporal(t))
        index = self.calendar.dates(times) if self.calendar and is_dated else times
        return pandas.DataFrame(predicted_counts(self, times, level), pandas.Index(index, name="t"))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        until: float | Moment | None = None,
        level: float | None = 0.95,
    ) -> "Axes":
        """Draw the counts, the curve and `predict`'s interval, which `level=None` leaves out.

        Pass the axes that it returns to another fit's `plot`, to set their curves side by side.
        """
        from faultcurve.models.plotting import plot_fit

        return plot_fit(self, ax, None if until is None else float(self.times(until)), level)

    def __repr__(self) -> str:
        params = ", ".join(f"{name}={value:.5g}" for name, value in self.params.items())
        parts = (params, self._facts() if self.params else self.reason)
        return f"<{self._title()}: {'; '.join(filter(None, parts))}>"

    def _repr_html_(self) -> str:
        notes = (self._facts(), self.reason != OPTIMUM and self.reason)
        text = "".join(f"<br>{escape(note)}" for note in notes if note)
        summary, table = self.summary().dropna(how="all"), ""
        if len(summary):
            table = summary.to_html(float_format="{:.5g}".format, na_rep="", border=0)
        return f"<div><p><b>{escape(self._title())}</b>{text}</p>{table}</div>"

    @property
    def label(self) -> str:
        """The model and its form, as in "gsrm (step drift, constant noise)"."""
        form = ", ".join(f"{value} {name}" for name, value in self.variant.items() if value)
        return f"{self.model} ({form})" if form else self.model

    def _title(self) -> str:
        return f"{self.label} by {self.method}, {self.status}"

    def _facts(self) -> str:
        facts = [f"{sum(self.counts):,.0f} found"]
        facts += [] if self.remaining is None else [f"{self.remaining:,.1f} remaining"]
        facts += [] if self.aic is None else [f"AIC {self.aic:.2f}"]
        return ", ".join(facts) + (f"; {self.calendar}" if self.calendar else "")

    def times(self, t: ArrayLike | Moment) -> Floats:
        """Numbers as they are, and dates on the fit's clock if it was given dates."""
        if self.calendar and is_temporal(t):
            return self.calendar.times(t).reshape(np.asarray(t).shape)
        return floats(t)

    @overload
    def mean(self, t: float) -> float: ...
    @overload
    def mean(self, t: ArrayLike | Moment) -> Floats: ...
    def mean(self, t: ArrayLike | Moment) -> Floats | float:
        """The expected number of faults found by t; NaN if there is no curve."""
        times = self.times(t)
        found = self._mean(times) if self.params else np.full(times.shape, np.nan)
        return found if times.ndim else float(found)

    @abstractmethod
    def _mean(self, t: Floats) -> Floats: ...

    @cached_property
    def fitted_mean(self) -> Floats:
        """`mean` at each of the fit's own t, as a read-only array: NaN if there is no curve."""
        means = self.mean(np.array(self.t))
        means.flags.writeable = False  # every score and interval starts from this one array
        return means

    def corrected(self, t: ArrayLike) -> Floats:
        """The expected number corrected by t. With no model of the delay, all that were found."""
        return self.mean(t)

    def reliability(self, x: ArrayLike, t: float | Moment | None = None) -> Floats:
        """R(x|t): the chance of no fault in the time x after t, by default the last t."""
        # With no counts there is no last t, and no curve either.
        since = (self.t or (0.0,))[-1] if t is None else t
        return chance_of_no_fault(self.mean, x, self.times(since))

    @abstractmethod
    def intervals(self) -> dict[str, Range]:
        """95% intervals, under the names of the parameters, `total` and `remaining`."""

    @abstractmethod
    def _ranges(self, level: float) -> dict[str, Range]:
        """Those of `summary`, which may take longer to find."""

    @abstractmethod
    def plausible_means(self, t: Floats) -> Floats:
        """m at each t, with a row for each curve that the counts could as well have led to."""

    @property
    def detection_parameters(self) -> int:
        """How many of the free parameters shape m."""
        return self.free_parameters

    @abstractmethod
    def without_last(self, intervals: int) -> "FitResult":
        """The same model, fitted in the same way without that many intervals at the end."""

    @property
    def most_held_out(self) -> int:
        return len(self.t)

    def with_param(self, name: str, value: float) -> Self | None:
        """The fit with only its curves changed to that value; None if it cannot take it."""
        return None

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
