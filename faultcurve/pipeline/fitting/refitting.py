"""Keeps a project's stored fits in step with its series."""

import logging
from functools import partial

from faultcurve.errors import InputError
from faultcurve.models import laplace_trend
from faultcurve.models.catalogue import unknown_model
from faultcurve.models.fitting import MODELS
from faultcurve.pipeline.fitting.gathering import gather_series
from faultcurve.pipeline.fitting.series import Series
from faultcurve.pipeline.fitting.work import fit_batch
from faultcurve.pipeline.job import Job
from faultcurve.warehouse import rows
from faultcurve.warehouse.rows import Row

log = logging.getLogger(__name__)

# Enough work to outweigh the cost of sending it to another process.
_SERIES_PER_BATCH = 5


def refit_changed_series(job: Job) -> None:
    for model in job.project.fit.models or ():
        if model not in MODELS:
            raise InputError(f"Mend `fit.models`: {unknown_model(model, MODELS)}")
    wanted = {series.digest(job.project.fit): series for series in gather_series(job)}
    kept = _forget_all_but(job, list(wanted))
    changed = {digest: series for digest, series in wanted.items() if digest not in kept}
    fits = _fit_in_batches(job, list(changed.values()))
    rows.insert(job.connection, "internal.series", (_row(job, *item) for item in changed.items()))
    rows.insert(job.connection, "internal.fits", ({"project": job.project.name} | f for f in fits))
    log.info(
        "%s: %d series fitted (%d fits), %d unchanged",
        job.project.name,
        len(changed),
        len(fits),
        len(kept),
    )


def _forget_all_but(job: Job, digests: list[str]) -> set[str]:
    """Drop the stored series that are not among these, and return the digests of the rest."""
    project = [job.project.name]
    job.connection.execute(
        "DELETE FROM internal.series WHERE project = ? AND NOT list_contains(?::VARCHAR[], digest)",
        [*project, digests],
    )
    job.connection.execute(
        """
        DELETE FROM internal.fits f WHERE project = ? AND NOT EXISTS (
            FROM internal.series s WHERE s.project = f.project AND s.scope = f.scope
                AND s.version IS NOT DISTINCT FROM f.version
        )
        """,
        project,
    )
    kept = job.connection.execute("SELECT digest FROM internal.series WHERE project = ?", project)
    return {digest for (digest,) in kept.fetchall()}


def _fit_in_batches(job: Job, series: list[Series]) -> list[Row]:
    series = sorted(series, key=lambda item: item.scope != "chain")  # the slowest goes first
    batches = [series[n : n + _SERIES_PER_BATCH] for n in range(0, len(series), _SERIES_PER_BATCH)]
    fits: list[Row] = []
    with job.progress.task(f"Fitting {job.project.name}", len(series)) as task:
        for done in job.spread(partial(fit_batch, job.project.fit), batches):
            fits += (row for of_one_series in done for row in of_one_series)
            task.advance(len(done))
    return fits


def _row(job: Job, digest: str, series: Series) -> Row:
    corrected = series.corrected
    return {
        "project": job.project.name,
        "scope": series.scope,
        "version": series.version,
        "digest": digest,
        "run_id": job.run_id,
        "clock_start": series.clock_start,
        "early_faults": series.early_faults,
        "is_resting": series.is_resting,
        "t": series.t,
        "detected": series.detected.astype(int),
        "corrected": None if corrected is None else corrected.astype(int),
        "laplace": laplace_trend(series.detected, series.t),
    }
