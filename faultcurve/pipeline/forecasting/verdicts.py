"""The judge stage: a verdict for each version, and what has changed since the last one."""

from dataclasses import asdict
from datetime import UTC, datetime

from faultcurve.models.forecasting.verdict import LEAST_INTERVALS, Judgement, judge
from faultcurve.pipeline.forecasting.comparison import compare
from faultcurve.pipeline.forecasting.lives import Life, read_lives
from faultcurve.pipeline.forecasting.origins import latest_origin, live_versions
from faultcurve.pipeline.job import Job
from faultcurve.plurals import counted
from faultcurve.warehouse import rows


def judge_versions(job: Job) -> None:
    origin = latest_origin(job)
    lives = read_lives(job, origin)
    # A count table has no calendar by which a version could grow old.
    live = live_versions(job, origin) if origin else [life.version for life in lives]
    unit = "week" if origin else "interval"
    comparisons = {version: asdict(found) for version, found in compare(lives, unit)}
    previous = _previous(job)
    shared = {"origin": origin, "judged_at": datetime.now(UTC)}
    verdicts = (
        shared
        | asdict(_judgement(life, job.project.fit.min_faults, unit))
        | comparisons.get(life.version, {})
        | previous.get(life.version, {})
        | {
            "version": life.version,
            "is_live": life.version in live,
            "age_weeks": None if life.released is None else int(-life.released),
            "early_weeks": life.first,
            "faults": life.faults,
            "open_faults": life.open_faults,
        }
        for life in lives
    )
    rows.replace(job.connection, "internal.verdicts", job.project.name, verdicts)


def _judgement(life: Life, least_faults: int, unit: str) -> Judgement:
    if life.successor is not None:
        # Its weeks of zeros come from the split, and say nothing of its quality.
        return Judgement(
            "superseded",
            f"{counted(life.faults, 'fault')} came in until {life.successor} was released; "
            "later reports count for later releases.",
        )
    faults, intervals = int(life.detected.sum()), len(life.t) - life.first
    if faults < least_faults or intervals < LEAST_INTERVALS:
        running = life.faults - faults
        return Judgement(
            "too little data",
            f"A verdict needs {counted(least_faults, 'fault')} and {LEAST_INTERVALS} whole {unit}s "
            f"of reports; it has {counted(faults, 'fault')} and {counted(intervals, unit)}"
            + (f", not counting {running:,} in the running week." if running else "."),
        )
    return judge(life.detected[life.first :], life.t[life.first :] - life.began, unit)


def _previous(job: Job) -> dict[str, rows.Row]:
    found = rows.select(
        job.connection,
        """
        SELECT version, judged_at AS previous_at, verdict AS previous_verdict,
            faults AS previous_faults, open_faults AS previous_open_faults
        FROM internal.verdicts WHERE project = ?
        """,
        [job.project.name],
    )
    return {row["version"]: row for row in found}
