"""What may be reused from the last run: a result whose inputs and code are both unchanged.

Results live in their own tables. The cache holds what each was made from, in the same transaction,
so the two cannot disagree.
"""

import hashlib
from collections.abc import Mapping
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


def digest(inputs: object) -> str:
    """Of plain values, dataclasses, settings and arrays, however nested."""
    return hashlib.sha256(msgspec.json.encode(inputs, enc_hook=_plain)).hexdigest()[:32]


def _plain(value: Any) -> Any:
    return value.model_dump() if isinstance(value, BaseModel) else value.tolist()


@cache
def source_digest() -> str:
    """Of every file in the package, since people install from git between releases."""
    files = (path for path in _PACKAGE.rglob("*.*") if "__pycache__" not in path.parts)
    return digest({f.relative_to(_PACKAGE).as_posix(): f.read_bytes() for f in sorted(files)})


@cache
def code_digest() -> str:
    return digest([source_digest(), *map(version, _NUMERICAL_LIBRARIES)])


@dataclass(frozen=True)
class Cache:
    """One project's entries."""

    connection: DuckDBPyConnection
    project: str
    force: bool = False

    def renew(self, step: str, inputs: Mapping[str, object]) -> set[str]:
        """Make these the step's items, and return those whose stored results may be reused.

        The caller drops the results of all other items, and makes those that are missing.
        """
        wanted = {item: (digest(given), code_digest()) for item, given in inputs.items()}
        where = "internal.cache WHERE project = ? AND step = ?"
        found = self.connection.execute(
            f"SELECT item, inputs, code FROM {where}", [self.project, step]
        )
        stored = {item: (given, code) for item, given, code in found.fetchall()}
        if stored != wanted:
            self.connection.execute(f"DELETE FROM {where}", [self.project, step])
            entries = (
                {"project": self.project, "step": step, "item": item, "inputs": i, "code": c}
                for item, (i, c) in wanted.items()
            )
            rows.insert(self.connection, "internal.cache", entries)
        return (
            set() if self.force else {item for item in wanted if stored.get(item) == wanted[item]}
        )
