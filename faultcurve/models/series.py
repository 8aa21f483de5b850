"""What models are fitted to and by which method, checked once at the edge."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultcurve.errors import ModelInputError
from faultcurve.models.dates import Calendar, Moment, interval_ends, is_temporal

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Values = Floats | float

Method = Literal["mle", "lse"]

TIME_NAMES = ("t", "time", "week", "day", "hour", "month", "date")  # of a column or an index

_MOST_FAULTS = 2.0**53


@dataclass(frozen=True)
class Window:
    """One release's counts by interval. `t` holds the intervals' ends on its own clock."""

    version: str | None
    t: Floats
    detected: Floats
    corrected: Floats | None
    merged: tuple[str, ...] = ()  # its patches, and releases with no window of their own
    calendar: Calendar | None = None  # if t was given as dates

    @property
    def span(self) -> float:
        return float(self.t[-1])


@dataclass(frozen=True)
class Series:
    """One window, or for a chain several that follow each other."""

    scope: Literal["version", "project", "chain"]
    windows: tuple[Window, ...]
    # Each fault's detection and correction on the series' clock; NaN for one with no fix.
    fault_times: tuple[Floats, Floats] | None = None
    backlog: float = 0.0  # the faults that wait when a chain starts
    shares_rates: bool = False  # whether its releases learn their detection rates from each other

    @property
    def version(self) -> str | None:
        return self.windows[0].version if self.scope == "version" else None

    @property
    def t(self) -> Floats:
        starts = np.cumsum([0, *(window.span for window in self.windows[:-1])])
        return np.concatenate([w.t + start for w, start in zip(self.windows, starts, strict=True)])

    @property
    def detected(self) -> Floats:
        return np.concatenate([window.detected for window in self.windows])

    @property
    def corrected(self) -> Floats | None:
        parts = [window.corrected for window in self.windows if window.corrected is not None]
        return np.concatenate(parts) if parts else None

    @property
    def is_one_clock(self) -> bool:
        """False for windows with dates that overlap, leave gaps or differ in their unit."""
        for before, after in pairwise(self.windows):
            ours, theirs = before.calendar, after.calendar
            if ours and theirs:
                if ours.unit != theirs.unit or not np.isclose(
                    ours.times(theirs.start), before.span
                ):
                    return False
            elif ours or theirs:
                return False
        return True


def windows_of(rows: Iterable[tuple[str | None, float, int, int | None]]) -> list[Window]:
    """One for each version of a table with the columns version, t, detected and corrected."""
    grouped: dict[str | None, list[list[float | None]]] = {}
    for version, *figures in rows:
        grouped.setdefault(version, []).append(figures)
    windows = []
    for version, table in grouped.items():
        t, detected, corrected = np.array(table, dtype=float).T
        windows.append(Window(version, t, detected, None if np.isnan(corrected[0]) else corrected))
    return windows


def checked_method(method: str) -> Method:
    if method not in ("mle", "lse"):
        raise ModelInputError(f"There is no method {method!r}. Use 'mle' or 'lse'.")
    return "mle" if method == "mle" else "lse"


def checked_window(
    detected: Any,
    corrected: Any = None,
    t: Any = None,
    start: Moment | None = None,
    *,
    version: str | None = None,
    exact_times: bool = False,
) -> Window:
    """A caller's counts. t may hold dates, and is by default a Series' index of times."""
    index: Any = getattr(detected, "index", None)
    is_timed = hasattr(index, "name") and (
        is_temporal(index) or str(index.name).lower() in TIME_NAMES
    )
    try:
        faults = checked_counts(detected, "count" if corrected is None else "detected")
        t = index if t is None and is_timed else t
        ends, calendar = interval_ends(t, start, exact_times=exact_times)
        ends = _checked_ends(ends, len(faults))
        fixes = None if corrected is None else checked_counts(corrected, "corrected")
        if fixes is not None and (len(fixes) != len(faults) or not len(ends)):
            raise ModelInputError(
                f"There are {len(faults)} counts of detections and {len(fixes)} of "
                "corrections. Give one of each for every interval."
            )
    except ModelInputError as error:
        if not version:
            raise
        raise ModelInputError(f"Version {version}: {error}") from None
    return Window(version, ends, faults, fixes, calendar=calendar)


def checked_series(counts: ArrayLike, t: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """The counts and their intervals' ends (1, 2, 3, ... by default) as arrays."""
    faults = checked_counts(counts)
    return faults, _checked_ends(t, len(faults))


def _checked_ends(t: ArrayLike | None, intervals: int) -> Floats:
    if t is None:
        return np.arange(1.0, intervals + 1)
    ends = _numbers(t, "t")
    if len(ends) != intervals:
        raise ModelInputError(
            f"There are {intervals} counts but {len(ends)} values of t. Give one t for each."
        )
    _refuse(
        ends <= np.concatenate([[0.0], ends[:-1]]),
        ends,
        "t",
        "It is the end of the interval, so it must be above 0 and rise from row to row.",
    )
    return ends


def checked_counts(counts: ArrayLike, name: str = "count") -> Floats:
    """The counts as an array of whole numbers, none negative."""
    faults = _numbers(counts, name)
    _refuse(faults < 0, faults, name, "A count cannot be negative.")
    _refuse(
        faults != np.floor(faults), faults, name, "A count must be a whole number, not fractional."
    )
    _refuse(faults > _MOST_FAULTS, faults, name, "That is too large to be a count of faults.")
    return faults


def floats(values: Any, name: str = "t") -> Floats:
    """The values as an array. NumPy alone would count a date from 1970."""
    if is_temporal(values):
        raise ModelInputError(
            f"Every {name} must be a number here, not a date or a duration. Dates go in the t of "
            "a fit, which then takes them too."
        )
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelInputError(f"Every {name} must be a number: {error}.") from None


def _numbers(values: ArrayLike, name: str) -> Floats:
    numbers = floats(values, name).copy()
    if numbers.ndim != 1:
        raise ModelInputError(f"Give a flat list with one {name} for each interval.")
    _refuse(~np.isfinite(numbers), numbers, name, "It must be a finite number.")
    return numbers


def _refuse(wrong: Flags, values: Floats, name: str, rule: str) -> None:
    if np.count_nonzero(wrong):
        row = int(wrong.argmax())
        raise ModelInputError(f"Row {row + 1}: {name} is {values[row]:g}. {rule}")
