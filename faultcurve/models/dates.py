"""Dates and durations as a model's time. pandas is loaded only once one is met."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from faultcurve.errors import ModelInputError

if TYPE_CHECKING:
    import pandas

Moment = date | str | np.datetime64

_NUMBERS = {np.dtype(float), np.dtype(int)}
_WEEK = timedelta(weeks=1)
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")
# Months differ by up to a tenth, and still count as evenly spaced.
_ABOUT_EVEN = 0.11
_NO_START = (
    "These dates do not tell when counting began. Give them as the intervals' ends, and that date "
    "as `start`."
)


@dataclass(frozen=True)
class Calendar:
    """t is 0 at `start`, and grows by 1 in each `unit`.

    A `start` with no zone is read off the clocks of `zone`, so that a week in which they change
    is as long as any other.
    """

    start: pandas.Timestamp
    unit: timedelta
    zone: Any = None

    def times(self, values: Any) -> NDArray[np.float64]:
        """Dates or durations as t. A date with no zone is in the calendar's own."""
        if _holds(values, "m", timedelta, np.timedelta64):
            return _in_units(_durations(values), self.unit)
        moments = _on_clock(_moments(values), self.zone, self.start.tz)
        return _in_units(moments - self.start, self.unit)

    def dates(self, t: Any) -> pandas.DatetimeIndex:
        import pandas

        seconds = np.round(np.ravel(t) * self.unit.total_seconds())
        return _on_clock(self.start + pandas.to_timedelta(seconds, unit="s"), self.zone, self.zone)

    def __str__(self) -> str:
        unit = str(self.unit).removesuffix(", 0:00:00")
        return f"t counts units of {unit} from {str(self.start).removesuffix(' 00:00:00')}"


def is_temporal(values: Any) -> bool:
    """Whether these are dates, periods or durations, which NumPy would take for numbers."""
    if isinstance(values, float | int) or getattr(values, "dtype", None) in _NUMBERS:
        return False
    # There can be no Period unless pandas is loaded.
    period = getattr(sys.modules.get("pandas"), "Period", date)
    kinds = (date, timedelta, np.datetime64, np.timedelta64, period)
    return _holds(values, "Mm", *kinds) or _is_date_text(values)


def interval_ends(
    t: Any, start: Moment | None = None, *, exact_times: bool = False
) -> tuple[Any, Calendar | None]:
    """Numbers in place of any dates or durations, and the calendar that dates give.

    The unit is one interval if all are equally long, and otherwise a week.
    """
    if t is not None and is_temporal(t) and _holds(t, "m", timedelta, np.timedelta64):
        t = _in_units(_durations(t), _WEEK)
    if t is None or not is_temporal(t):
        if start is not None:
            raise ModelInputError("`start` is the date at which t is 0, so t must hold dates too.")
        return t, None
    ends: Any = _moments(t)
    zone, on_the_clock = ends.tz, ends.tz_localize(None)
    if (on_the_clock == on_the_clock.normalize()).all():
        ends = on_the_clock
    if len(unsorted := np.flatnonzero(ends[1:] <= ends[:-1])):
        raise ModelInputError(
            f"Row {unsorted[0] + 2}: t is {ends[unsorted[0] + 1]}, which is not after the row "
            "before. Sort the dates, and give one row for each."
        )
    if str(getattr(t, "name", "")).lower().endswith("start"):  # as in the view weekly_counts
        origin, ends = ends[0], ends[1:].append(ends[-1:] + _usual_step(ends))
    else:
        start = getattr(np.ravel(t)[0], "start_time", None) if start is None else start
        if start is None and exact_times:
            raise ModelInputError(_NO_START)
        origin = ends[0] - _usual_step(ends) if start is None else None
    if start is not None:
        origin = _on_clock(_moments(start), zone, ends.tz)[0]
    if origin >= ends[0]:
        raise ModelInputError(
            f"`start` is {origin}, but the first interval ends at {ends[0]}. Each date is the end "
            "of an interval, so `start` must come before them all."
        )
    lengths = ends - ends[:-1].insert(0, origin)
    unit = lengths[0].to_pytimedelta() if lengths.nunique() == 1 else _WEEK
    return _in_units(ends - origin, unit), Calendar(origin, unit, zone)


def _usual_step(moments: Any) -> Any:
    """The length of most intervals, which one whose length is not given is taken to have."""
    steps = moments[1:] - moments[:-1]
    usual = steps.median()
    if not len(steps) or np.mean(np.abs(steps / usual - 1) < _ABOUT_EVEN) <= 0.5:
        raise ModelInputError(_NO_START)
    return usual


def _on_clock(moments: pandas.DatetimeIndex, zone: Any, kept: Any) -> pandas.DatetimeIndex:
    """As the clocks of `zone` show them, with the zone `kept`, which is that one or None."""
    if moments.tz is not None:
        moments = moments.tz_convert(zone or "UTC")
    if (moments.tz is None) == (kept is None):
        return moments
    summer = np.ones(len(moments), bool)
    return moments.tz_localize(kept, ambiguous=summer, nonexistent="shift_forward")


def _durations(values: Any) -> pandas.TimedeltaIndex:
    import pandas

    try:
        return pandas.TimedeltaIndex(np.ravel(values))
    except (TypeError, ValueError) as error:
        raise ModelInputError(f"Give every t as a duration, or none: {error}.") from None


def _moments(values: Any) -> pandas.DatetimeIndex:
    """A period stands for its end."""
    import pandas

    cells = [
        (cell + 1).start_time if isinstance(cell, pandas.Period) else cell
        for cell in np.ravel(values)
    ]
    try:
        moments = [pandas.Timestamp(str(c) if isinstance(c, str) else c) for c in cells]
    except (TypeError, ValueError) as error:
        raise ModelInputError(f"Give every t as a date, such as 2024-06-03: {error}.") from None
    for row, (cell, moment) in enumerate(zip(cells, moments, strict=True), 1):
        if pandas.isna(moment) or not is_temporal(cell):
            raise ModelInputError(f"Row {row}: t is {cell}. Give a date, as in the other rows.")
    if len({moment.tz is None for moment in moments}) > 1:
        raise ModelInputError("Some dates have a time zone and some have none. Give all or none.")
    found = pandas.DatetimeIndex(pandas.to_datetime(moments, utc=True))
    return found.tz_convert(moments[0].tz)


def _in_units(lengths: Any, unit: timedelta) -> NDArray[np.float64]:
    return np.asarray(lengths / unit, dtype=float)


def _holds(values: Any, dtypes: str, *kinds: type) -> bool:
    cells = _cells(values)
    if cells.dtype.kind == "O":
        return any(isinstance(cell, kinds) for cell in cells)
    return bool(cells.size) and cells.dtype.kind in dtypes


def _is_date_text(values: Any) -> bool:
    """Only ISO 8601: the other ways to write a date are ambiguous."""
    cells = _cells(values)
    return cells.dtype.kind in "OU" and any(
        isinstance(cell, str) and _ISO_DATE.match(cell) for cell in cells
    )


def _cells(values: Any) -> NDArray[Any]:
    try:
        return np.ravel(values)
    except ValueError:  # ragged, which the check of numbers reports
        return np.empty(0)
