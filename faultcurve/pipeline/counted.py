"""What the count stage has stored of a project, read once for all the stages that follow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from faultcurve.models.forecasting.ledger import LIVE_WEEKS
from faultcurve.models.series import Floats
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, midnight, monday_of
from faultcurve.records import DoubtKind
from faultcurve.warehouse import rows

# By version, in epoch seconds: a row of detections, in order, and one of fixes with NaN for none.
Faults = Mapping[str | None, Floats]

# A fix with no time of its own is dated by its closing, as in the weekly counts.
_FAULTS = """
    SELECT version, epoch(created_at) AS detected,
        CASE WHEN outcome = 'fixed' THEN epoch(closed_at) END AS corrected
    FROM internal.rulings WHERE project = $project AND excluded_reason IS NULL
"""
_FIGURES = "week_start - DATE '0001-01-01' + 1, detected, corrected, open_faults, is_complete"
_WEEKS = f"SELECT version, t, {_FIGURES} FROM internal.weekly_counts WHERE project = $project"
_PROJECT_WEEKS = f"""
    SELECT NULL AS version, row_number() OVER (ORDER BY week_start), {_FIGURES}
    FROM project_weekly_counts WHERE project = $project
"""


@dataclass(frozen=True, eq=False)
class Weeks:
    """A version's whole weeks from its first fault on, or a count table's intervals."""

    first_monday: date | None
    t: Floats
    detected: Floats
    corrected: Floats | None
    faults: int  # these two include the running week
    open_faults: int | None


class Counted:
    """`observed_until` is None for a count table, and so is `origin`."""

    def __init__(self, job: Job) -> None:
        self._connection, self._project = job.connection, {"project": job.project.name}
        (observed,) = self._select("FROM internal.observations WHERE project = $project")
        self.observed_until: datetime | None = observed["observed_until"]
        self.split: str | None = observed["split"]
        self.has_fix_times: bool = observed["has_fix_times"]
        self.doubt: DoubtKind | None = observed["doubt"]
        self.doubt_since: date = observed["doubt_since"]

    @classmethod
    def of(cls, job: Job) -> Self:
        return job.once(cls)

    @property
    def origin(self) -> date | None:
        """The Monday that ends the last whole week."""
        return self.observed_until and monday_of(self.observed_until)

    @cached_property
    def versions(self) -> list[rows.Row]:
        """The rows of `internal.versions`, in release order."""
        return self._select("FROM internal.versions WHERE project = $project ORDER BY position")

    @cached_property
    def faults(self) -> Faults:
        return dict(self._by_version(_FAULTS, sorted_by=2))

    @cached_property
    def weeks(self) -> dict[str | None, Weeks]:
        """Of each version that has a fault, in release order. None has the faults with none."""
        return {name: _weeks(*figures) for name, figures in self._by_version(_WEEKS, sorted_by=1)}

    def project_weeks(self) -> list[Weeks]:
        """Those of all the faults together, if there are any."""
        return [_weeks(*figures) for _, figures in self._by_version(_PROJECT_WEEKS, sorted_by=1)]

    def live_versions(self, origin: date) -> list[str]:
        """The newest release, and every version released or reported against in the year before."""
        since, until = midnight(origin - LIVE_WEEKS * WEEK), midnight(origin + WEEK)
        # A list of tags may run on long after a file's last issue.
        out = [v for v in self.versions if v["is_release"] and (v["released_at"] or until) < until]
        newest = max((v["released_at"] for v in out if not v["is_backport"]), default=None)
        live = {
            v["version"] for v in out if v["released_at"] >= since or v["released_at"] == newest
        }
        live |= {name for name, own in self.faults.items() if own[0, -1] >= since.timestamp()}
        return [v["version"] for v in self.versions if v["version"] in live]

    def _select(self, query: str) -> list[rows.Row]:
        return rows.select(self._connection, query, self._project)

    def _by_version(self, query: str, sorted_by: int) -> Iterator[tuple[str | None, Floats]]:
        """A row for each of the query's other columns, in the order of the first few. NULL is NaN.

        NumPy groups and sorts these in a third of the time that DuckDB's lists take.
        """
        found = self._connection.execute(
            f"""
            SELECT coalesce(position, 0),
                coalesce(COLUMNS(* EXCLUDE (version, position))::DOUBLE, 'nan')
            FROM ({query})
            LEFT JOIN (SELECT version, position FROM internal.versions WHERE project = $project)
            USING (version)
            """,
            self._project,
        ).fetchnumpy()
        table = np.array([*found.values()])
        table = table.take(np.lexsort(table[sorted_by::-1]), axis=1)
        names = {0: None} | {v["position"]: v["version"] for v in self.versions}
        for start, end in pairwise(np.flatnonzero(np.diff(table[0], prepend=-1, append=-1))):
            yield names[table[0, start]], table[1:, start:end]


def _weeks(
    t: Floats, days: Floats, detected: Floats, corrected: Floats, still_open: Floats, whole: Floats
) -> Weeks:
    count = int(whole.sum())
    return Weeks(
        None if np.isnan(days[0]) else date.fromordinal(int(days[0])),
        t[:count],
        detected[:count],
        None if np.isnan(corrected).all() else np.nan_to_num(corrected[:count]),
        int(detected.sum()),
        None if np.isnan(still_open[-1]) else int(still_open[-1]),
    )
