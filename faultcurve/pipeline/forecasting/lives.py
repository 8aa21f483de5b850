"""Each version's detections in whole weeks, on a clock that all the project's versions share."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from faultcurve.models.series import Floats
from faultcurve.pipeline.fit.series import first_week
from faultcurve.pipeline.job import Job
from faultcurve.warehouse import rows


@dataclass(frozen=True, eq=False)
class Life:
    """Times are weeks from the origin, so negative; in a count table, the version's own t."""

    version: str
    position: int
    t: Floats  # each interval's end
    detected: Floats
    start: float  # of the first interval
    end: float  # of observation, or of its window
    released: float | None  # the start of its release's week
    successor: str | None  # the release that closed its window
    faults: int  # these two include the running week
    open_faults: int | None

    @cached_property
    def first(self) -> int:
        """The interval in which reports began in earnest."""
        return first_week(self.detected) if self.detected.any() else 0

    @property
    def began(self) -> float:
        return float(self.t[self.first - 1]) if self.first else self.start

    def born(self, since_release: bool) -> float | None:
        if since_release:
            return self.released
        return self.began if self.detected.any() else None

    def faults_by(self, time: float) -> int:
        return int(self.detected[self.t <= time].sum())


def read_lives(job: Job, origin: date | None) -> list[Life]:
    """In release order. `origin` is None for a count table."""
    found = rows.select(
        job.connection,
        """
        WITH counts AS (
            SELECT *, coalesce((week_start - $origin::DATE) // 7 + 1, t) AS ends
            FROM internal.weekly_counts WHERE project = $project
        ), totals AS (
            SELECT
                version,
                list(ends ORDER BY t) FILTER (is_complete) AS ends,
                list(detected ORDER BY t) FILTER (is_complete) AS detected,
                sum(detected) AS faults,
                arg_max(open_faults, t) AS open_faults
            FROM counts GROUP BY version
        )
        SELECT
            version, position, ends, detected,
            coalesce(faults, 0) AS faults,
            CASE WHEN has_fix_times THEN if(totals.faults IS NULL, 0, open_faults) END
                AS open_faults,
            CASE WHEN released_at::DATE < $origin::DATE + 7
                THEN floor((released_at::DATE - $origin::DATE) / 7) END AS released,
            CASE WHEN split = 'window' THEN lead(version) OVER by_release END AS successor,
            CASE WHEN split = 'window' THEN lead(released) OVER by_release END AS closed
        FROM internal.versions JOIN internal.observations USING (project)
        LEFT JOIN totals USING (version)
        WHERE project = $project
        WINDOW by_release AS (ORDER BY position)
        ORDER BY position
        """,
        {"project": job.project.name, "origin": origin},
    )
    return [_life(row, has_calendar=origin is not None) for row in found]


def _life(row: rows.Row, *, has_calendar: bool) -> Life:
    t, detected = (np.array(row[name] or [], dtype=float) for name in ("ends", "detected"))
    start, end = (t.min(initial=1) - 1, 0.0) if has_calendar else (0.0, t.max(initial=0))
    is_closed = row["closed"] is not None
    return Life(
        row["version"],
        row["position"],
        t,
        detected,
        start,
        min(row["closed"] + 1, end) if is_closed else end,
        row["released"],
        row["successor"] if is_closed else None,
        row["faults"],
        row["open_faults"],
    )
