"""What may be reused from the last run: a result whose inputs and code are both unchanged.

Results live in their own tables. The cache holds what each was made from, in the same transaction,
so the two cannot disagree.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec
from duckdb import DuckDBPyConnection
from pydantic import BaseModel

from faultcurve.warehouse import rows

_PACKAGE = Path(__file__).parents[1]
_NUMERICAL_LIBRARIES = ("duckdb", "numpy", "scipy")
_OF_STEP = "internal.cache WHERE project = ? AND step = ?"

# By name, all that a result depends on besides the code.
Inputs = Mapping[str, object]


def key(step: str, inputs: Inputs) -> tuple[str, str]:
    return digest([step, inputs]), code_digest()


def digest(inputs: object) -> str:
    """Of plain values, dataclasses, settings and arrays, however nested."""
    return hashlib.sha256(msgspec.json.encode(inputs, enc_hook=_plain)).hexdigest()[:32]


def _plain(value: Any) -> Any:
    return value.model_dump() if isinstance(value, BaseModel) else value.tolist()


@cache
def source_digest() -> str:
    """Of every file in the package, since people install from git between releases."""
    files = sorted(f for f in _PACKAGE.rglob("[!.]*.*") if "__pycache__" not in f.parts)
    return digest({file.relative_to(_PACKAGE).as_posix(): file.read_bytes() for file in files})


@cache
def code_digest() -> str:
    return digest([source_digest(), *map(version, _NUMERICAL_LIBRARIES)])


def stored_values(connection: DuckDBPyConnection, step: str, item: str) -> dict[str, bytes]:
    """By project, the item's values that this code has made."""
    found = connection.execute(
        "SELECT project, value FROM internal.cache "
        "WHERE step = ? AND item = ? AND code = ? AND value IS NOT NULL",
        [step, item, code_digest()],
    )
    return dict(found.fetchall())


@dataclass(frozen=True)
class Cache:
    """One project's entries. A step, such as fitting series, has an item for each result."""

    connection: DuckDBPyConnection
    project: str
    force: bool = False

    def renew(
        self, step: str, items: Mapping[str, Inputs], *, keep_others: bool = False
    ) -> set[str]:
        """Enter these items, and return those whose stored results may be reused.

        The caller makes the others afresh, or else forgets them.
        """
        wanted = {item: key(step, inputs) for item, inputs in items.items()}
        found = self.connection.execute(
            f"SELECT item, inputs, code FROM {_OF_STEP}", [self.project, step]
        )
        stored = {item: (inputs, code) for item, inputs, code in found.fetchall()}
        reusable = set() if self.force else {item for item, _ in wanted.items() & stored.items()}
        self.forget(step, [i for i in stored.keys() - reusable if i in wanted or not keep_others])
        entries = (
            {"project": self.project, "step": step, "item": item, "inputs": inputs, "code": code}
            for item, (inputs, code) in wanted.items()
            if item not in reusable
        )
        rows.insert(self.connection, "internal.cache", entries)
        return reusable

    def forget(self, step: str, items: Sequence[str]) -> None:
        if items:
            self.connection.execute(
                f"DELETE FROM {_OF_STEP} AND list_contains(?, item)", [self.project, step, items]
            )

    def store(self, step: str, item: str, value: bytes) -> None:
        """Keep the result of an item that has no table of its own."""
        self.connection.execute(
            "UPDATE internal.cache SET value = ? WHERE project = ? AND step = ? AND item = ?",
            [value, self.project, step, item],
        )

    def stored(self, step: str, item: str) -> bytes:
        """What was kept for an item that `renew` has found reusable."""
        found = self.connection.execute(
            f"SELECT value FROM {_OF_STEP} AND item = ?", [self.project, step, item]
        )
        return found.fetchall()[0][0] or b""
