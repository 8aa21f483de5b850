"""A project's versions as they were known at any moment: their order, and which are backports.

A backtest asks at hundreds of moments, so this works on arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec
import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from faultcurve.warehouse.rows import Row
from faultcurve.warehouse.schema import literal

# Times are microseconds since 1970.
NEVER = 2**62
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)

_NAMES = f"""
    SELECT
        version, natural_order, is_release, is_final, opens_window, package, line,
        coalesce(epoch_us(COLUMNS(['released_at', 'planned_at', 'known_from'])), {NEVER})
    FROM version_names ORDER BY natural_order, released_at NULLS LAST, rowid
"""
_COLUMNS = """
    version VARCHAR, released_at TIMESTAMPTZ, position INTEGER, is_release BOOLEAN,
    is_backport BOOLEAN, planned_at TIMESTAMPTZ
"""


@dataclass(frozen=True)
class KnownVersions:
    """In release order, undated ones last."""

    natural_order: NDArray[np.int64]
    names: NDArray[np.object_]
    released_at: NDArray[np.int64]
    planned_at: NDArray[np.int64]
    is_release: NDArray[np.bool_]
    is_backport: NDArray[np.bool_]

    @property
    def is_dated(self) -> NDArray[np.bool_]:
        return self.released_at < NEVER

    def rows(self) -> list[Row]:
        """With the columns of `internal.versions`."""
        columns = {
            "version": self.names,
            "released_at": map(_as_time, self.released_at.tolist()),
            "position": range(1, len(self.names) + 1),
            "is_release": self.is_release.tolist(),
            "is_backport": self.is_backport.tolist(),
            "planned_at": map(_as_time, self.planned_at.tolist()),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def dated_releases(self) -> list[Row]:
        return [row for row in self.rows() if row["is_release"] and row["released_at"]]

    def query(self) -> str:
        listed = literal(msgspec.json.encode(self.rows()).decode())
        return f"FROM (SELECT unnest({listed}::JSON::STRUCT({_COLUMNS})[], max_depth := 2))"


class VersionNames:
    """The table `version_names`. With `group`, several names make up one version."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        found = connection.execute(_NAMES).fetchall()
        columns = list(zip(*found, strict=True)) or [()] * 10
        self._version = np.array(columns[0], dtype=object)
        self._order = np.array(columns[1], dtype=np.int64)
        self._is_release, self._is_final, self._opens_window = np.array(columns[2:5], dtype=bool)
        self._package = _ranks(columns[5])
        self._line = _ranks([line and tuple(line) for line in columns[6]])
        self._released, self._planned, self._known_from = np.array(columns[7:], dtype=np.int64)

    def __len__(self) -> int:
        """More than any `natural_order`."""
        return int(self._order.max(initial=-1)) + 1

    def at(self, moment: int) -> KnownVersions:
        """What was known before it. At NEVER, also what is on record since no known moment."""
        known = np.flatnonzero((self._known_from < moment) | (moment == NEVER))
        # Each version's names are together, the earliest release first.
        order, starts = np.unique(self._order[known], return_index=True)
        dates = self._released[known]
        released = np.where(dates[starts] < moment, dates[starts], NEVER)
        is_release = np.logical_or.reduceat(self._is_release[known], starts)
        is_final = np.logical_or.reduceat(self._is_final[known], starts)
        was_newest = np.logical_or.reduceat(self._opens_window[known] & (dates < moment), starts)
        planned = np.minimum.reduceat(self._planned[known], starts)
        package = np.minimum.reduceat(self._package[known], starts)
        line = self._line[known[starts]]

        # A backport is on a lower line than a final release of its package that is no later.
        final_line, step = np.where(is_final, line, -1), len(self._line) + 1
        by_date = np.lexsort((-final_line, released, package))
        highest = np.empty_like(line)
        highest[by_date] = np.maximum.accumulate((step * package + final_line)[by_date])
        is_behind = (line >= 0) & (step * package + line < highest)
        is_backport = is_behind & is_release & ~was_newest & (released < NEVER)

        places = np.argsort(released, kind="stable")
        return KnownVersions(
            order[places],
            self._version[known[starts]][places],
            released[places],
            np.where(released < NEVER, NEVER, planned)[places],
            is_release[places],
            is_backport[places],
        )

    def windows(self, moment: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """When each release that was known before it became the newest, and its `natural_order`."""
        opens = self._opens_window & (self._known_from < moment) & (self._released < NEVER)
        by_date = np.argsort(self._released[opens], kind="stable")
        return self._released[opens][by_date], self._order[opens][by_date]


def microseconds(moment: datetime | None) -> int:
    return (moment - _EPOCH) // _MICROSECOND if moment else NEVER


def _as_time(moment: int) -> datetime | None:
    return _EPOCH + moment * _MICROSECOND if moment < NEVER else None


def _ranks(values: Sequence[Any]) -> NDArray[np.int64]:
    """From 0, and -1 for None."""
    rank = {value: n for n, value in enumerate(sorted(set(values) - {None}))}
    return np.array([rank.get(value, -1) for value in values], dtype=np.int64)
