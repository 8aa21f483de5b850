"""Lets a stage rest while nothing that it could depend on has changed."""

import hashlib
from functools import wraps

from faultcurve import __version__
from faultcurve.pipeline.job import Job, Stage
from faultcurve.warehouse import loading


def unless_unchanged(stage: Stage) -> Stage:
    """The stage, skipped if it last ran on the same data, settings and as-of date."""

    @wraps(stage)
    def rested(job: Job) -> None:
        if not job.cache.renew(stage.__name__, {"": _inputs_digest(job)}):
            stage(job)

    return rested


def _inputs_digest(job: Job) -> str:
    source = loading.source_state(job.connection, job.project.name)
    (issues,) = job.connection.execute(
        "SELECT bit_xor(hash(rulings)) FROM internal.rulings WHERE project = ?", [job.project.name]
    ).fetchall()
    inputs = (
        source and (source.fingerprint, source.observed_until),
        issues,
        job.given_releases,
        job.connection.execute(
            "FROM internal.tags WHERE project = ? ORDER BY ALL", [job.project.name]
        ).fetchall(),
        job.project.model_dump_json(),
        job.request.as_of,
        __version__,
    )
    return hashlib.sha256(repr(inputs).encode()).hexdigest()
