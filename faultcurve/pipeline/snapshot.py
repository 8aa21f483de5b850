"""The stages that a release run adds: recording the tag, and freezing the project's figures."""

import logging
from datetime import UTC, datetime, time

from faultcurve import __version__
from faultcurve.pipeline.job import Job
from faultcurve.warehouse import rows

log = logging.getLogger(__name__)

_FROZEN_VIEWS = ("weekly_counts", "fits", "fit_parameters", "forecasts", "outlooks")
_THIS_TAG = "WHERE project = $project AND tag = $tag"


def record_tag(job: Job) -> None:
    """A tag keeps the time at which it was first seen, unless it is given a day."""
    day = job.request.released_on
    if day:
        job.connection.execute(f"DELETE FROM internal.tags {_THIS_TAG}", _key(job))
    if not _has_tag(job, "internal.tags"):
        tagged_at = datetime.combine(day, time(), UTC) if day else datetime.now(UTC)
        rows.insert(job.connection, "internal.tags", [_key(job) | {"tagged_at": tagged_at}])


def freeze(job: Job) -> None:
    """Copy the project's counts, fits, forecasts and outlooks under the tag, once."""
    project, tag = _key(job).values()
    if _has_tag(job, "internal.snapshots"):
        log.info("%s: %s already has a snapshot, which stays as it was.", project, tag)
        return
    for view in _FROZEN_VIEWS:
        table = f"internal.snapshot_{view}"
        columns = ", ".join(rows.column_types(job.connection, table))
        job.connection.execute(
            f"INSERT INTO {table} SELECT {columns} "
            f"FROM (SELECT *, $tag AS tag FROM {view} WHERE project = $project)",
            _key(job),
        )
    tagged = _tagged_version(job, tag)
    snapshot = {
        "taken_at": datetime.now(UTC),
        "run_id": job.run_id,
        "observed_until": _of_project(job, "projects")[0]["observed_until"],
        "faultcurve_version": __version__,
        "settings": job.project.model_dump_json(),
    }
    rows.insert(job.connection, "internal.snapshots", [tagged | snapshot | _key(job)])
    if tagged:
        log.info(
            "%s: snapshot of %s taken. It is version %s, %s.",
            project,
            tag,
            tagged["version"],
            f"released on {tagged['released_on']}" if tagged["released_on"] else "unreleased",
        )
    else:
        log.warning(
            "%s: snapshot of %s taken, but the tag stands for none of the versions in `releases`.",
            project,
            tag,
        )


def _tagged_version(job: Job, tag: str) -> rows.Row:
    """The tagged version with its date and verdict. Empty if the tag stands for none."""
    releases = {row["version"]: row for row in _of_project(job, "releases")}
    verdicts = {row["version"]: row for row in _of_project(job, "internal.verdicts")}
    version = job.project.version_of(tag, releases)
    found = verdicts.get(version, {}) | releases.get(version, {})
    return {n: found[n] for n in ("version", "released_on", "verdict", "reason") if n in found}


def _of_project(job: Job, table: str) -> list[rows.Row]:
    return rows.select(job.connection, f"FROM {table} WHERE project = ?", [job.project.name])


def _has_tag(job: Job, table: str) -> bool:
    return bool(job.connection.execute(f"FROM {table} {_THIS_TAG}", _key(job)).fetchall())


def _key(job: Job) -> dict[str, str]:
    assert job.request.tag, "only a release run has these stages"
    return {"project": job.project.name, "tag": job.request.tag}
