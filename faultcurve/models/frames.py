"""A caller's counts as windows, from arrays, a Series or a DataFrame."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from faultcurve.errors import ModelInputError
from faultcurve.models.dates import Moment, is_temporal
from faultcurve.models.series import TIME_NAMES, Window, checked_window

# Each in order of preference.
_DETECTED = ("detected", "count", "counts", "faults", "fault", "failures", "fc")
_CORRECTED = ("corrected", "fixed")
_VERSION = ("version", "release")


def windows_in(
    counts: Any, t: Any = None, start: Moment | None = None, *, exact_times: bool = False
) -> list[Window]:
    """One window, or one for each version of a DataFrame."""
    if not hasattr(counts, "columns"):
        return [checked_window(counts, None, t, start, exact_times=exact_times)]
    frame = counts.rename(columns=lambda name: str(name).strip().lower())
    if t is not None:
        if np.shape(t) != (len(frame),):
            raise ModelInputError(f"There are {len(frame)} rows. Give one t for each.")
        frame = frame.assign(t=list(t))
    if "is_complete" in frame:  # the running week of the view weekly_counts
        frame = frame[frame["is_complete"].ne(False).fillna(True)]
    if frame.empty or frame.columns.has_duplicates:
        raise ModelInputError("Give a table with some rows, and no two columns of one name.")
    if "project" in frame and frame["project"].nunique() > 1:
        raise ModelInputError("The table holds several projects. Select one.")
    version, detected, corrected = (_find(frame, n) for n in (_VERSION, _DETECTED, _CORRECTED))
    if detected is None:
        raise _lacks(frame, "counts per interval", "detected")
    if corrected and frame[corrected].isna().all():
        corrected = None
    time = "t" if t is not None else _time_column(frame, {version, detected, corrected})
    groups = frame.groupby(version, sort=False, dropna=False) if version else [(None, frame)]
    return [
        checked_window(
            rows[detected],
            rows[corrected] if corrected else None,
            rows[time] if time else None,
            start,
            version=str(name) if version and rows[version].notna().all() else None,
            exact_times=exact_times,
        )
        for name, rows in groups
    ]


def _time_column(frame: Any, used: set[str | None]) -> str | None:
    """Dates before numbers, as they say more. None where the rows or the index give the time."""
    others = [name for name in frame if name not in {*used, "project", "is_complete"}]
    dated = [name for name in others if is_temporal(frame[name])]
    if len(dated) == 1:
        return str(dated[0])
    if named := _find(frame, TIME_NAMES):
        return named
    if others and not is_temporal(frame.index) and str(frame.index.name).lower() not in TIME_NAMES:
        raise _lacks(frame, "times", "t")
    return None


def _find(frame: Any, names: Sequence[str]) -> str | None:
    return next((name for name in names if name in frame), None)


def _lacks(frame: Any, what: str, name: str) -> ModelInputError:
    return ModelInputError(
        f"Cannot tell which column holds the {what}: the table has {', '.join(frame)}. "
        f"Name it `{name}`."
    )
