"""What a release run adds: recording the tag and freezing the project's figures; and undoing it."""

import logging
import shlex
from collections.abc import Iterable
from datetime import UTC, datetime, time

from duckdb import DuckDBPyConnection

from faultcurve import __version__
from faultcurve.connectors.address import parse_address
from faultcurve.errors import InputError, TrackerError
from faultcurve.pipeline.job import Job
from faultcurve.plurals import some
from faultcurve.warehouse import loading, rows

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
    project, tag = _key(job).values()
    if not _is_known(job, tag):
        log.warning(
            "%s: neither the tracker nor the settings know %s. If it is mistyped, it may take a "
            "real release's faults: use `%s`.",
            project,
            tag,
            shlex.join(["faultcurve", "release", project, tag, "--undo"]),
        )


def check_recorded(connection: DuckDBPyConnection, project: str, tag: str) -> None:
    """Only its exact spelling undoes a tag, as v1.2 and v1.2.0 may both have been recorded."""
    query = "SELECT tag FROM internal.tags WHERE project = ? ORDER BY tagged_at DESC"
    tags = [row["tag"] for row in rows.select(connection, query, [project])]
    if tag not in tags:
        known = f"The latest are {some(tags)}" if tags else "It has had none"
        raise InputError(f"{project} has had no release run for {tag!r}. {known}.")


def forget_tag(job: Job) -> None:
    """The stages that follow give the version's faults back to where they belong."""
    project, tag = _key(job).values()
    query = f"SELECT taken_at::DATE AS day FROM internal.snapshots {_THIS_TAG}"
    taken = rows.select(job.connection, query, _key(job))
    for table in ("tags", "snapshots", *(f"snapshot_{view}" for view in _FROZEN_VIEWS)):
        job.connection.execute(f"DELETE FROM internal.{table} {_THIS_TAG}", _key(job))
    snapshot = f", and its snapshot of {taken[0]['day']}" if taken else ""
    log.info("%s: deleting the tag %s, the date that it gave%s.", project, tag, snapshot)
    if _is_among(job, tag, _stored_names(job)):
        log.info("%s: the tracker or the settings know %s too, so its version stays.", project, tag)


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


def _is_known(job: Job, tag: str) -> bool:
    if _is_among(job, tag, _stored_names(job)):
        return True
    if not job.project.source_is_tracker:
        return False
    address = parse_address(job.project.source, job.project.tracker)
    if not address.traits.dates_releases:
        return False
    # A sync may pass over tags that have no release, and a new one seldom has it yet.
    from faultcurve.pipeline.sync.live import list_releases, site_turn

    stored = loading.stored_releases(job.connection, job.project.name)
    try:
        listed = list_releases(job.project, stored, site_turn(job.settings, address))
    except TrackerError:
        return False
    return _is_among(job, tag, (release.name for release in listed))


def _stored_names(job: Job) -> list[str]:
    """Of versions and releases, from anywhere but our own record of tags."""
    found = job.connection.execute(
        """
        SELECT name FROM internal.source_releases WHERE project = $1
        UNION SELECT version FROM internal.source_counts WHERE project = $1
        UNION SELECT unnest(affected_versions || fixed_versions) FROM internal.issues
        WHERE project = $1
        UNION SELECT reported_version FROM internal.issues WHERE project = $1
        UNION SELECT version FROM internal.rulings WHERE project = $1 AND version_source = 'stated'
        """,
        [job.project.name],
    ).fetchall()
    given = [*(release.name for release in job.given_releases), *job.project.planned_dates]
    return [*(name for (name,) in found if name), *given]


def _is_among(job: Job, tag: str, names: Iterable[str]) -> bool:
    names = set(names)
    aliases = job.project.version_aliases
    return bool(job.project.version_of(tag, names | {aliases[n] for n in names if n in aliases}))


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
