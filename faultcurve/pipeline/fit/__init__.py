"""The fit stage: growth models for each version and for the chain of releases."""

import logging
from functools import partial

from faultcurve.models.trend import laplace_trend
from faultcurve.pipeline.fit.rows import fit_batch
from faultcurve.pipeline.fit.series import ProjectSeries, gather_series
from faultcurve.pipeline.job import Job
from faultcurve.warehouse.rows import Row, insert

log = logging.getLogger(__name__)

# Enough work to outweigh the cost of sending it to another process.
_SERIES_PER_BATCH = 5
_TABLES = ("fits", "correction_fits")


def fit(job: Job) -> None:
    settings = job.project.fit
    wanted = {f"{series.scope} {series.version or ''}": series for series in gather_series(job)}
    how = settings.model_dump(include={"models", "methods", "delays"})
    kept = job.cache.renew(
        "series", {name: {"series": s, "how": how} for name, s in wanted.items()}
    )
    for table in ("series", *_TABLES):
        job.connection.execute(
            f"DELETE FROM internal.{table} WHERE project = ? "
            "AND NOT list_contains(?::VARCHAR[], concat(scope, ' ', version))",
            [job.project.name, list(kept)],
        )
    changed = [series for name, series in wanted.items() if name not in kept]
    fits = _fit_in_batches(job, changed)
    insert(job.connection, "internal.series", (_row(job, series) for series in changed))
    for table in _TABLES:
        made = ({"project": job.project.name} | row for each in fits for row in each[table])
        insert(job.connection, f"internal.{table}", made)
    log.info(
        "%s: %d series fitted (%d fits), %d unchanged",
        job.project.name,
        len(changed),
        sum(len(each["fits"]) for each in fits),
        len(kept),
    )


def _fit_in_batches(job: Job, series: list[ProjectSeries]) -> list[dict[str, list[Row]]]:
    series = sorted(series, key=lambda item: item.scope != "chain")  # the slowest goes first
    batches = [series[n : n + _SERIES_PER_BATCH] for n in range(0, len(series), _SERIES_PER_BATCH)]
    fits = []
    with job.progress.task(f"Fitting {job.project.name}", len(series)) as task:
        for done in job.parallel_map(partial(fit_batch, job.project.fit), batches):
            fits += done
            task.advance(len(done))
    return fits


def _row(job: Job, series: ProjectSeries) -> Row:
    corrected = series.corrected
    return {
        "project": job.project.name,
        "scope": series.scope,
        "version": series.version,
        "run_id": job.run_id,
        "clock_start": series.clock_start,
        "early_faults": series.early_faults,
        "is_resting": series.is_resting,
        "backlog": series.backlog,
        "t": series.t,
        "detected": series.detected.astype(int),
        "corrected": None if corrected is None else corrected.astype(int),
        "laplace": laplace_trend(series.detected, series.t),
    }
