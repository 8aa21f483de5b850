"""Weekly counts, placed on a chart's time axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import accumulate

from duckdb import DuckDBPyConnection

from faultcurve.report.chart import Point, line
from faultcurve.warehouse.rows import select

_COUNTS = """
    WITH weeks AS (
        SELECT version, week_start, t, detected, corrected, open_faults, is_complete
        FROM weekly_counts WHERE project = $project AND list_contains($versions, version)
        UNION ALL
        SELECT NULL, week_start, row_number() OVER (ORDER BY week_start),
            detected, corrected, open_faults, is_complete
        FROM project_weekly_counts WHERE project = $project
    )
    SELECT
        version,
        min(week_start) AS first_monday,
        list(t ORDER BY t) AS t,
        list(detected ORDER BY t) AS detected,
        coalesce(list(corrected ORDER BY t) FILTER (corrected IS NOT NULL), []) AS corrected,
        coalesce(list(open_faults ORDER BY t) FILTER (open_faults IS NOT NULL), []) AS open_faults,
        max(epoch(observed_until) - epoch(week_start)) FILTER (NOT is_complete) / 86400
            AS running_days
    FROM weeks, (SELECT observed_until FROM projects WHERE project = $project) GROUP BY version
"""


@dataclass(frozen=True)
class Counts:
    """One series. `corrected` and `open_faults` are empty where the source has no fix times."""

    version: str | None
    first_monday: date | None  # None for a count table
    t: Sequence[float]
    detected: Sequence[int]
    corrected: Sequence[int]
    open_faults: Sequence[int]
    running_days: float | None  # how much of the last week has passed, if not all

    @cached_property
    def edges(self) -> list[float]:
        """The bounds of the intervals: days as `date.toordinal()`, or a count table's own t."""
        if self.first_monday is None:
            return [0, *self.t]
        days = [self.first_monday.toordinal() + 7 * t for t in (0, *self.t)]
        if self.running_days is not None:
            days[-1] = days[-2] + max(self.running_days, 1)
        return days

    def each_interval(self, counts: Sequence[int]) -> list[Point]:
        return line(self.edges, [0, *counts]) if counts else []

    def running_total(self, counts: Sequence[int]) -> list[Point]:
        return line(self.edges, accumulate(counts, initial=0)) if counts else []


def read_counts(
    connection: DuckDBPyConnection, project: str, versions: Sequence[str]
) -> dict[str | None, Counts]:
    """Those of the versions that have a fault, and under None the whole project."""
    found = select(connection, _COUNTS, {"project": project, "versions": list(versions)})
    return {row["version"]: Counts(**row) for row in found}


def moment(day: date | None, t: float) -> float:
    """Where a row of a view lies on the time axis."""
    return day.toordinal() if day else t
