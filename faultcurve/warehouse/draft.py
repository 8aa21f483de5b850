"""Writing: one writer at a time works on a private copy, which then replaces the published file.

Readers keep the snapshot that they opened, and a crash at any point leaves the last one whole.
"""

import logging
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from faultcurve.errors import WarehouseError
from faultcurve.warehouse import schema
from faultcurve.warehouse.connection import STORAGE_VERSION, attach
from faultcurve.warehouse.reading import unreadable

log = logging.getLogger(__name__)

LOCK_PATIENCE_SECONDS = 6 * 3600
_COMPACT_ABOVE_BYTES = 32 * 2**20


def work_folder(warehouse: Path) -> Path:
    """Where the lock, the draft and the pages of unfinished syncs live."""
    warehouse = warehouse.resolve()
    return warehouse.with_name(warehouse.name + ".work")


class Draft:
    """The next snapshot, seen by nobody else until it is published."""

    def __init__(self, connection: DuckDBPyConnection, file: Path, published: Path) -> None:
        self.connection = connection
        self._file = file
        self._published = published

    def publish(self) -> None:
        """Close the draft and make it the published warehouse."""
        self.connection.execute("CHECKPOINT warehouse")
        file = self._compacted() if self._is_mostly_free_space() else self._file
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
def open_draft(warehouse: Path) -> Iterator[Draft]:
    """Take the writer's lock and a copy of the warehouse. Unless published, it is thrown away."""
    published = warehouse.resolve()
    scratch = work_folder(published) / "draft"
    try:
        with _writer_lock(published):
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
            try:
                file = scratch / "draft.duckdb"
                with _open_copy(published, file) as connection:
                    yield Draft(connection, file, published)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise WarehouseError(
            f"Cannot write the warehouse {warehouse}: {str(error).splitlines()[0]}. The published "
            "file is as it was. Check the free space and the permissions of its folder."
        ) from None


@contextmanager
def _writer_lock(published: Path) -> Iterator[None]:
    """The operating system drops this lock when its process dies."""
    work_folder(published).mkdir(parents=True, exist_ok=True)
    lock = FileLock(work_folder(published) / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        log.warning("Another run is writing %s: waiting for it to finish.", published.name)
        try:
            lock.acquire(timeout=LOCK_PATIENCE_SECONDS, poll_interval=0.2)
        except Timeout:
            raise WarehouseError(
                f"Another run is still writing {published}. Let it finish or stop it, "
                "then run again."
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _open_copy(published: Path, file: Path) -> Iterator[DuckDBPyConnection]:
    is_new = not published.exists()
    if not is_new:
        shutil.copyfile(published, file)
    try:
        connection = attach(file, read_only=False, spill_to=file.parent / "spill")
    except duckdb.Error as error:
        if is_new:
            raise
        raise unreadable(published, error) from None
    with connection:
        if is_new or not schema.is_current(connection, published):
            schema.upgrade(connection)
        yield connection


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
