"""Removing and renaming a project, in the settings and the warehouse together.

Either leaves a `remove` run under the name that has gone. A run that overlaps finds it as it would
any other change, and then drops the project or follows it to its new name.
"""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from duckdb import DuckDBPyConnection

from faultcurve.config import Project, Settings, load_settings
from faultcurve.config.file import replacing, save_text, with_project_renamed, without_project
from faultcurve.errors import InputError
from faultcurve.pipeline.job import new_run_id, run_row
from faultcurve.pipeline.sync import discard_download
from faultcurve.plurals import counted, some
from faultcurve.warehouse import schema
from faultcurve.warehouse.draft import Draft, exclusive, open_draft, work_folder
from faultcurve.warehouse.rows import Row, select

log = logging.getLogger(__name__)

_COUNTED = {"issues": "issue", "source_counts": "count", "runs": "run"}


def remove_project(file: Path, name: str, dry_run: bool) -> tuple[str, list[str]]:
    """Returns its name as it was spelt, and what it had."""
    with _alone(file) as (settings, draft):
        name = _spelt(settings, draft, name)
        held = [f"its entry in {file}"] if name in settings.projects else []
        held += _holdings(draft, name)
        if dry_run:
            return name, held
        if draft:
            _delete(draft.connection, name)
        text = without_project(file, name) if name in settings.projects else None
        _commit(file, text, draft, [run_row(new_run_id(), "remove", name)])
    discard_download(settings, name)
    return name, held


def rename_project(file: Path, old: str, new: str) -> tuple[str, list[str]]:
    """Returns the old name as it was spelt, and what has moved.

    If the settings have been given the new name by hand, this moves the rows after it.
    """
    if not new.strip() or not new.isprintable():
        raise InputError(f"{new!r} cannot be a project's name.")
    with _alone(file) as (settings, draft):
        old = _spelt(settings, draft, old)
        is_listed = old in settings.projects
        rivals = {*_stored(draft), *(settings.projects if is_listed else ())} - {old}
        if new == old or new.casefold() in map(str.casefold, rivals):
            raise InputError(
                f"There is already a project {new!r}. Choose another name, or remove that one."
            )
        moved = [f"its entry in {file}"] if is_listed else []
        moved += _holdings(draft, old)
        run_id, runs = new_run_id(), []
        if draft:
            _move(draft.connection, old, new)
            runs = [run_row(run_id, "remove", old), run_row(run_id, "rename", new)]
        _commit(file, with_project_renamed(file, old, new) if is_listed else None, draft, runs)
    discard_download(settings, old, keep_as=new)
    return old, moved


def still_wanted(
    connection: DuckDBPyConnection, settings: Settings, projects: Mapping[str, Project]
) -> dict[str, Project]:
    """Those projects as they are now, if any has been removed or renamed meanwhile."""
    query = """
        SELECT gone.project, arg_max_null(renamed.project, run_id)
        FROM (FROM internal.runs WHERE command = 'remove') gone
        LEFT JOIN (FROM internal.runs WHERE command = 'rename') renamed USING (run_id)
        GROUP BY ALL
    """
    successors = dict(connection.execute(query).fetchall())
    if not any(project.name in successors for project in projects.values()):
        return dict(projects)
    now, wanted = load_settings(settings.file).without_secrets().projects, {}
    for key, project in projects.items():
        if (name := project.name) not in successors:
            wanted[key] = project
        elif current := now.get(name) or now.get(successors[name]):
            wanted[key] = current
        else:
            log.warning("%s has been removed meanwhile, so this run leaves it out.", name)
    return wanted


def alerts_lock(settings: Settings) -> Path:
    """Held from reading the record of alerts until writing it."""
    return work_folder(settings.warehouse) / "alerts.lock"


@contextmanager
def _alone(file: Path) -> Iterator[tuple[Settings, Draft | None]]:
    settings = load_settings(file)
    if not settings.warehouse.exists() and not work_folder(settings.warehouse).exists():
        yield settings, None  # nothing has run, and nothing is running
        return
    with (
        exclusive(alerts_lock(settings), "sending alerts"),
        open_draft(settings.warehouse, alone=True) as draft,
    ):
        yield load_settings(file), draft


def _commit(file: Path, text: str | None, draft: Draft | None, runs: list[Row]) -> None:
    """The settings go first, so a run that sees the new warehouse sees them too. After a kill
    between the two, the same command finishes the job."""
    before = None if text is None else file.read_bytes()
    if text is not None:
        save_text(file, text)
    try:
        if draft:
            draft.publish(runs, compact=True)
    except Exception:
        if before is not None:
            with replacing(file.resolve()) as restored:
                restored.write_bytes(before)
        raise


def _stored(draft: Draft | None) -> list[str]:
    query = "SELECT project FROM projects ORDER BY project"
    return [row["project"] for row in select(draft.connection, query)] if draft else []


def _spelt(settings: Settings, draft: Draft | None, name: str) -> str:
    """A project that was taken out of the settings by hand is still in the warehouse."""
    known = list(dict.fromkeys([*settings.projects, *_stored(draft)]))
    alike = [each for each in known if each.casefold() == name.casefold()]
    if not alike:
        have = f"There are {some(known, 20)}" if known else "There are none"
        raise InputError(
            f"There is no project {name!r} in {settings.file} or its warehouse. {have}."
        )
    return name if name in alike else alike[0]


def _holdings(draft: Draft | None, name: str) -> list[str]:
    if draft is None or name not in _stored(draft):
        return []
    held = []
    for table, thing in _COUNTED.items():
        query = f"SELECT count(*) AS n FROM internal.{table} WHERE project = ?"
        if number := select(draft.connection, query, [name])[0]["n"]:
            held.append(counted(number, thing))
    held[-1] += " with their fits and forecasts"
    query = "SELECT tag FROM internal.snapshots WHERE project = ? ORDER BY taken_at DESC"
    if tags := [row["tag"] for row in select(draft.connection, query, [name])]:
        held.append(f"{counted(len(tags), 'snapshot')} ({some(tags)})")
    return held


def _tables(connection: DuckDBPyConnection) -> list[str]:
    return [f"internal.{table}" for table in (*schema.project_tables(connection), "runs", "alerts")]


def _delete(connection: DuckDBPyConnection, name: str) -> None:
    for table in _tables(connection):
        connection.execute(f"DELETE FROM {table} WHERE project = ?", [name])


def _move(connection: DuckDBPyConnection, old: str, new: str) -> None:
    _delete(connection, new)  # the record of an earlier removal
    # Its charts bear the old name.
    query = "DELETE FROM internal.cache WHERE project = ? AND step = 'stages' AND item = 'render'"
    connection.execute(query, [old])
    for table in _tables(connection):
        connection.execute(f"UPDATE {table} SET project = ? WHERE project = ?", [new, old])
