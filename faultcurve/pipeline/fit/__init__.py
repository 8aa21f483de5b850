"""The fit stage: growth models for each version and for the chain of releases."""

import logging
from functools import partial

from faultcurve.errors import InputError
from faultcurve.models.curves import unknown_model
from faultcurve.models.fitting import MODELS
from faultcurve.models.trend import laplace_trend
from faultcurve.pipeline.fit.rows import fit_batch
from faultcurve.pipeline.fit.series import ProjectSeries, gather_series
from faultcurve.pipeline.job import Job
from faultcurve.warehouse.rows import Row, insert

log = logging.getLogger(__name__)

# Enough work to outweigh the cost of sending it to another process.
_SERIES_PER_BATCH = 5


def fit(job: Job) -> None:
    settings = job.project.fit
    for model in settings.models or ():
        if model not in MODELS:
            raise InputError(f"Mend `fit.models`: {unknown_model(model, MODELS)}")
    wanted = {f"{series.scope} {series.version or ''}": series for series in gather_series(job)}
    how = settings.model_dump(include={"models", "methods", "delays"})
    kept = job.cache.renew(
        "series", {name: {"series": s, "how": how} for name, s in wanted.items()}
    )
    for table in ("series", "fits"):
        job.connection.execute(
            f"DELETE FROM internal.{table} WHERE project = ? "
            "AND NOT list_contains(?::VARCHAR[], concat(scope, ' ', version))",
            [job.project.name, list(kept)],
        )
    changed = [series for name, series in wanted.items() if name not in kept]
    fits = _fit_in_batches(job, changed)
    insert(job.connection, "internal.series", (_row(job, series) for series in changed))
    insert(job.connection, "internal.fits", ({"project": job.project.name} | f for f in fits))
    log.info(
        "%s: %d series fitted (%d fits), %d unchanged",
        job.project.name,
        len(changed),
        len(fits),
        len(kept),
    )


def _fit_in_batches(job: Job, series: list[ProjectSeries]) -> list[Row]:
    series = sorted(series, key=lambda item: item.scope != "chain")  # the slowest goes first
    batches = [series[n : n + _SERIES_PER_BATCH] for n in range(0, len(series), _SERIES_PER_BATCH)]
    fits: list[Row] = []
    with job.progress.task(f"Fitting {job.project.name}", len(series)) as task:
        for done in job.parallel_map(partial(fit_batch, job.project.fit), batches):
            fits += (row for of_one_series in done for row in of_one_series)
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
        "t": series.t,
        "detected": series.detected.astype(int),
        "corrected": None if corrected is None else corrected.astype(int),
        "laplace": laplace_trend(series.detected, series.t),
    }
