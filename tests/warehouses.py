"""DuckDB's fixed costs, paid once for the whole suite.

Creating the tables and views, and starting an instance, take longer than a small sync does. The
files, transactions and queries stay the product's own.
"""

from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from faultcurve.warehouse import connection
from faultcurve.warehouse.draft import Draft, _identity
from faultcurve.warehouse.schema import literal, upgrade

_connect, _copy_published = connection._connect, Draft._copy_published
_idle, _attached = [], {}


def start_warehouse(warehouse=Path("faultcurve.duckdb")):
    if not warehouse.exists():
        warehouse.write_bytes(_empty_warehouse())


def share_fixed_costs(patch, folder):
    """In this process, a first draft is a copy of one empty file, and instances are used again."""

    def copy_published_or_empty(draft):
        if (published := draft._published).exists():
            _copy_published(draft)
        else:
            start_warehouse(empty := folder / "empty.duckdb")
            draft._published = empty
            _copy_published(draft)
            draft._published, draft._copied = published, None

    patch.setattr(Draft, "_copy_published", copy_published_or_empty)
    patch.setattr(connection, "_connect", Borrowed)


class Borrowed:
    """A connection whose instance outlives it. One thread is quickest for tiny tables.

    A file that was only read stays attached, for as long as the next reader finds it unchanged.
    """

    def __init__(self, path, options, **config):
        self._read = (path, _identity(Path(path))) if options == "READ_ONLY" else None
        self._instance = _attached.pop(self._read, None)
        if not self._instance:
            self._instance = _free_instance()
            threshold = literal(config.get("checkpoint_threshold", "16MiB"))
            self._instance.execute(
                f"SET checkpoint_threshold = {threshold}; "
                f"ATTACH {literal(path)} AS warehouse (TYPE duckdb, {options})"
            )
        self._connection = self._instance.cursor()
        self._connection.execute("SET enable_progress_bar = false; USE warehouse")

    def __getattr__(self, name):
        return getattr(self._connection, name)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.close()

    def close(self):
        self._connection.close()
        instance, self._instance = self._instance, None
        if instance is None:
            return
        try:
            instance.execute("SET lock_configuration = false")
        except duckdb.Error:  # as after a user's query, which locks the settings
            instance.close()
            return
        if not self._read or _attached.setdefault(self._read, instance) is not instance:
            _release(instance)


def _free_instance():
    with suppress(KeyError):
        while True:
            _release(_attached.popitem()[1])
    with suppress(IndexError):
        return _idle.pop()
    instance = _connect(":memory:", "READ_WRITE", threads="1", async_threads="0")
    return instance.execute("USE memory; DETACH warehouse")


def _release(instance):
    try:
        instance.execute(
            "DETACH warehouse; DETACH DATABASE IF EXISTS compact; DETACH DATABASE IF EXISTS ours"
        )
        _idle.append(instance)
    except duckdb.Error:
        instance.close()


@cache
def _empty_warehouse():
    with TemporaryDirectory() as folder:
        with connection.attach(path := Path(folder, "empty.duckdb"), read_only=False) as new:
            upgrade(new)
            new.execute("CHECKPOINT")
        return path.read_bytes()
