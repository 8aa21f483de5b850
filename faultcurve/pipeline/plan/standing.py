"""Where a version stands, which a plan must agree with: its release, backlog and faults to come."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection

from faultcurve.models.backlog import Backlog
from faultcurve.models.forecasting.verdict import LEAST_INTERVALS, judge
from faultcurve.models.remaining import predict_remaining
from faultcurve.plurals import counted
from faultcurve.warehouse import rows
from faultcurve.warehouse.rows import Row

_OF_VERSION = "project = $project AND version IS NOT DISTINCT FROM $version"
_STATUS = f"""
    SELECT
        CASE WHEN age_weeks IS NOT NULL OR origin IS NULL THEN released_on END,
        greatest(remaining_lower, (
            SELECT max(median) FROM forecasts WHERE {_OF_VERSION} AND metric = 'detected'
        )),
        remaining_upper
    FROM release_status WHERE {_OF_VERSION}
"""
_COUNTED = "week_start, detected, corrected, dismissed, open_faults, is_complete"
_INTERVALS = f"""
    SELECT t, {_COUNTED} FROM weekly_counts WHERE project = $project AND version = $version
    UNION ALL
    SELECT NULL, {_COUNTED} FROM project_weekly_counts WHERE project = $project AND $version IS NULL
    ORDER BY week_start, t
"""


@dataclass(frozen=True)
class Standing:
    released_on: date | None  # None until it is out
    # The least and most faults still to be reported. None where the report withholds a total.
    to_come: tuple[float, float] | None
    intervals: list[Row]  # of `weekly_counts`; none if only the version's patches have faults

    def agrees_with(self, remaining: float | None) -> bool:
        if self.to_come is None or remaining is None:
            return False
        return self.to_come[0] <= math.ceil(remaining) and math.floor(remaining) <= self.to_come[1]

    def now(self, start: date | None, fitted_until: float) -> float:
        """The end of the last whole interval, on a clock that starts on that day."""
        ends = (_end(row, start) for row in self.intervals if row["is_complete"])
        return max(ends, default=fitted_until)

    def backlog(self, start: date | None) -> Backlog | None:
        """None if the source does not say when faults were fixed."""
        if not self.intervals or self.intervals[0]["corrected"] is None:
            return None
        t = [_end(row, start) for row in self.intervals]
        # The counts start from nothing, one interval before the first of them ends.
        t.insert(0, 0.0 if start is None else t[0] - 1)
        detected, corrected, dismissed, open_faults = (
            np.array([0, *(row[name] for row in self.intervals)], dtype=float)
            for name in ("detected", "corrected", "dismissed", "open_faults")
        )
        if np.isnan(open_faults).any():  # a count table that began with an unknown backlog
            open_faults = np.maximum((detected - corrected).cumsum(), 0)
        return Backlog(np.array(t), corrected, dismissed, open_faults)

    def around(self, reason: str) -> str:
        """A plan's reason, or why there is none, with what its reader must also know."""
        out = (
            f"The version is already out: it was released on {self.released_on}."
            if self.released_on
            else ""
        )
        waiting = self.intervals[-1]["open_faults"] if self.intervals else None
        backlog = f"It has {counted(waiting, 'fault')} still open." if waiting else ""
        return " ".join(filter(None, (out, reason, backlog)))


def read_standing(connection: DuckDBPyConnection, project: str, version: str | None) -> Standing:
    key = {"project": project, "version": version}
    intervals = rows.select(connection, _INTERVALS, key)
    if version is None:
        return Standing(None, _of_whole_project(connection, project), intervals)
    # A sync may have taken the version away since it was fitted.
    released_on, least, most = connection.execute(_STATUS, key).fetchone() or (None, None, None)
    if most is None:
        return Standing(released_on, None, intervals)
    return Standing(released_on, (least, most), intervals)


def _of_whole_project(connection: DuckDBPyConnection, project: str) -> tuple[float, float] | None:
    """It has no verdict, so it is put to the test that a version's total must pass."""
    query = "SELECT detected, t FROM internal.series WHERE project = ? AND scope = 'project'"
    counts, t = np.array(connection.execute(query, [project]).fetchall()[0], dtype=float)
    if len(t) < LEAST_INTERVALS or judge(counts, t).trend != "falling":
        return None
    remaining = predict_remaining(counts, t)
    return remaining and (remaining.lower, remaining.upper)


def _end(interval: Row, start: date | None) -> float:
    return float(interval["t"] if start is None else (interval["week_start"] - start).days / 7 + 1)
