"""Writing: each run works on a private copy, which then replaces the published file.

Runs overlap freely, and take the writer's lock only to publish. Readers keep the snapshot that they
opened, and a crash at any point leaves the last one whole.
"""

import logging
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from faultcurve.errors import WarehouseError
from faultcurve.warehouse import rows, schema
from faultcurve.warehouse.connection import STORAGE_VERSION, attach
from faultcurve.warehouse.reading import unreadable

log = logging.getLogger(__name__)

LOCK_PATIENCE_SECONDS = 6 * 3600
_COMPACT_ABOVE_BYTES = 32 * 2**20


def work_folder(warehouse: Path) -> Path:
    """Where the locks, the drafts and the pages of unfinished syncs live."""
    warehouse = warehouse.resolve()
    return warehouse.with_name(warehouse.name + ".work")


@contextmanager
def exclusive(lock_file: Path, activity: str) -> Iterator[None]:
    """Wait for any other run that is at the same activity. A process's locks die with it."""
    lock = FileLock(lock_file)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        log.warning("Another run is %s: waiting for it to finish.", activity)
        try:
            lock.acquire(timeout=LOCK_PATIENCE_SECONDS)
        except Timeout:
            raise WarehouseError(
                f"Another run is still {activity}. Let it finish or stop it, then run again."
            ) from None
    try:
        yield
    finally:
        lock.release()


def _writing(published: Path) -> AbstractContextManager[None]:
    return exclusive(work_folder(published) / "lock", f"writing {published.name}")


class Draft:
    """A copy of the warehouse, seen by nobody else until it is published."""

    def __init__(self, published: Path, folder: Path, has_lock: bool, threads: int | None) -> None:
        self._published = published
        self._has_lock = has_lock
        self._threads = threads
        self._file = folder / "draft.duckdb"
        self._copy_published()

    def publish(
        self,
        runs: Sequence[rows.Row] = (),
        retention_days: int | None = None,
        *,
        compact: bool = False,
    ) -> set[str]:
        """Close the draft and publish it, with these rows of `runs`: one for each project.

        What other runs have published meanwhile is kept. Returns the projects that one of them
        has changed too, which are left as it left them and must be done again.
        `compact` leaves no trace of deleted rows in the file.
        """
        with nullcontext() if self._has_lock else _writing(self._published):
            overtaken: set[str] = set()
            if self._copied != _identity(self._published):
                overtaken = self._rebase(runs)
            kept = (run for run in runs if run["project"] not in overtaken)
            rows.insert(self.connection, "internal.runs", kept)
            if retention_days:
                self._forget_old_history(retention_days)
            self._replace_published(compact)
        return overtaken

    def _copy_published(self) -> None:
        self._copied = _identity(self._published)  # first: a later change then shows as one
        if self._copied:
            shutil.copyfile(self._published, self._file)
        try:
            self.connection = attach(
                self._file, read_only=False, is_scratch=True, threads=self._threads
            )
        except duckdb.Error as error:
            if not self._copied:
                raise
            raise unreadable(self._published, error) from None
        with ExitStack() as unless_done:
            unless_done.callback(self.connection.close)
            if not (self._copied and schema.is_current(self.connection, self._published)):
                schema.upgrade(self.connection)
            unless_done.pop_all()

    def _rebase(self, runs: Sequence[rows.Row]) -> set[str]:
        """Move these projects' rows to a new copy, but for those with a run that we do not know."""
        self.connection.execute("CHECKPOINT warehouse")
        self.connection.close()
        ours = self._file.rename(self._file.with_name("ours.duckdb"))
        self._copy_published()
        self.connection.execute(f"ATTACH {schema.literal(str(ours))} AS ours (READ_ONLY)")
        changed = self.connection.execute("""
            SELECT project, command
            FROM internal.runs ANTI JOIN ours.internal.runs USING (project, run_id)
            WHERE status = 'ok'
        """).fetchall()
        projects = {run["project"] for run in runs if run["status"] == "ok"}
        # Even a failure's record would bring a removed project back.
        overtaken = {run["project"] for run in runs} & {
            project for project, command in changed if project in projects or command == "remove"
        }
        moved = [sorted(projects - overtaken)]
        for table in schema.project_tables(self.connection):
            of_moved = f"internal.{table} WHERE project IN (SELECT unnest(?::VARCHAR[]))"
            self.connection.execute(f"DELETE FROM {of_moved}", moved)
            self.connection.execute(f"INSERT INTO internal.{table} FROM ours.{of_moved}", moved)
        self.connection.execute("DETACH ours")
        ours.unlink()
        return overtaken

    def _forget_old_history(self, days: int) -> None:
        """Drop runs older than that, but never a project's latest of each kind and outcome.

        Forecasts go with the runs that made them, unless they are still the latest.
        """
        self.connection.execute(
            """
            DELETE FROM internal.runs
            WHERE started_at < now() - to_days(?::INTEGER) AND (project, run_id) NOT IN (
                SELECT project, arg_max(run_id, started_at) FROM internal.runs
                GROUP BY project, command, status
            )
            """,
            [days],
        )
        self.connection.execute("""
            DELETE FROM internal.forecast_history
            WHERE (project, run_id) NOT IN (
                SELECT project, run_id FROM internal.runs
                UNION SELECT project, run_id FROM internal.forecasts
            )
        """)

    def _replace_published(self, compact: bool) -> None:
        self.connection.execute("CHECKPOINT warehouse")
        file = self._compacted() if compact or self._is_mostly_free_space() else self._file
        self.connection.close()
        _flush(file)
        if self._published.exists():
            shutil.copymode(self._published, file)
        self._set_aside_foreign_log()
        file.replace(self._published)
        if os.name == "posix":
            _flush(self._published.parent)

    def _is_mostly_free_space(self) -> bool:
        block_size, used, free = self.connection.execute("""
            SELECT block_size, used_blocks, free_blocks FROM pragma_database_size()
            WHERE database_name = 'warehouse'
        """).fetchall()[0]
        return bool(free > used and free * block_size > _COMPACT_ABOVE_BYTES)

    def _compacted(self) -> Path:
        file = self._file.with_name("compact.duckdb")
        self.connection.execute(
            f"ATTACH {schema.literal(str(file))} AS compact ({STORAGE_VERSION}); "
            "COPY FROM DATABASE warehouse TO compact; CHECKPOINT compact"
        )
        return file

    def _set_aside_foreign_log(self) -> None:
        """Someone who wrote to the snapshot left a log that must not be replayed on the new one."""
        foreign = self._published.with_name(self._published.name + ".wal")
        if foreign.exists():
            kept = work_folder(self._published) / f"foreign-{int(time.time())}.wal"
            foreign.replace(kept)
            log.warning(
                "Another program has unsaved changes to %s; its log was moved to %s. "
                "Open the warehouse read-only, and keep your own tables in another file.",
                self._published,
                kept,
            )


@contextmanager
def open_draft(
    warehouse: Path, *, alone: bool = False, threads: int | None = None
) -> Iterator[Draft]:
    """A copy of the warehouse as it is now. Unless published, it is thrown away.

    `alone` keeps others from publishing meanwhile, for a short change that may touch any table.
    """
    published = warehouse.resolve()
    try:
        with (
            _draft_folder(work_folder(published) / "drafts") as folder,
            _writing(published) if alone else nullcontext(),
        ):
            draft = Draft(published, folder, alone, threads)
            try:
                yield draft
            finally:
                draft.connection.close()
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise WarehouseError(
            f"Cannot write the warehouse {warehouse}: {str(error).splitlines()[0]}. The published "
            "file is as it was. Check the free space and the permissions of its folder."
        ) from None


def scratch_folder(connection: DuckDBPyConnection) -> Path:
    """Room beside a draft, which is cleared with it."""
    query = "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
    return Path(connection.execute(query).fetchall()[0][0]).parent


@contextmanager
def _draft_folder(parent: Path) -> Iterator[Path]:
    """Each is in use while its lock is held. Those that killed runs left behind are cleared."""
    parent.mkdir(parents=True, exist_ok=True)
    for left in filter(Path.is_dir, parent.iterdir()):
        with suppress(Timeout), FileLock(left.with_suffix(".lock"), blocking=False):
            shutil.rmtree(left, ignore_errors=True)
    with ExitStack() as stack:
        for folder in (parent / str(number) for number in count()):
            with suppress(Timeout):
                stack.enter_context(FileLock(folder.with_suffix(".lock"), blocking=False))
                break
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


def _identity(file: Path) -> tuple[int, int, int] | None:
    """Changes when the file is replaced or written to."""
    try:
        status = file.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
