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
from faultcurve.warehouse.draft import Draft
from faultcurve.warehouse.schema import literal, upgrade

_connect, _copy_published = connection._connect, Draft._copy_published
_idle = []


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
    """A connection whose instance outlives it. One thread is quickest for tiny tables."""

    def __init__(self, path, options, **config):
        try:
            self._instance = _idle.pop()
        except IndexError:
            self._instance = _connect(":memory:", "READ_WRITE", threads="1", async_threads="0")
            self._instance.execute("USE memory; DETACH warehouse")
        self._connection = self._instance.cursor()
        threshold = literal(config.get("checkpoint_threshold", "16MiB"))
        self._connection.execute(
            f"SET checkpoint_threshold = {threshold}; SET enable_progress_bar = false; "
            f"ATTACH {literal(path)} AS warehouse (TYPE duckdb, {options}); USE warehouse"
        )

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
        with suppress(duckdb.Error):  # as after a user's query, which locks the settings
            instance.execute(
                "SET lock_configuration = false; DETACH warehouse; "
                "DETACH DATABASE IF EXISTS compact; DETACH DATABASE IF EXISTS ours"
            )
            _idle.append(instance)
            return
        instance.close()


@cache
def _empty_warehouse():
    with TemporaryDirectory() as folder:
        with connection.attach(path := Path(folder, "empty.duckdb"), read_only=False) as new:
            upgrade(new)
            new.execute("CHECKPOINT")
        return path.read_bytes()
