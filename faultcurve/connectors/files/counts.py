"""Count tables: faults per interval, running totals, or failure times."""

import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Literal

from faultcurve.connectors.files.tables import (
    Table,
    TableRow,
    column_name,
    open_table,
    quoted,
    version_text,
)
from faultcurve.decoding import checked_encoding
from faultcurve.errors import InputError
from faultcurve.records import CountRow

log = logging.getLogger(__name__)

Shape = Literal["counts", "cumulative", "times"]

MAX_ROWS = 1_000_000
MAX_COUNT = 10**12

# Each in order of preference. FC, CFC and FT are the names in SFRAT's workbooks.
_VERSION = ("version", "release")
_UNITS = ("week", "weeks", "day", "days", "hour", "hours", "month", "months")
_TIME = ("t", "time", *_UNITS, "interval", "period")
_FAILURE_TIME = ("ft", "failuretime", "failuretimes", "times", *_TIME)
_DETECTED = ("detected", "count", "counts", "faults", "fault", "failures", "defects", "bugs", "fc")
_RUNNING_TOTAL = ("cumulative", "cumulativecount", "cumulativefaults", "cumulativefailures", "cfc")
_CORRECTED = ("corrected", "fixed")

COUNT_NAMES = frozenset(_DETECTED + _RUNNING_TOTAL)
COUNT_TABLE_NAMES = COUNT_NAMES | {*_VERSION, *_FAILURE_TIME, *_CORRECTED}

_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
_WITH_DECIMAL_MARK = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class _NumberReader:
    """Reads the numbers of one table. Its other cells decide what 1,234 and 1.234 mean."""

    def __init__(self, cells: Iterable[str], separator: str | None) -> None:
        seen = {marks[0] for cell in cells if len(marks := _decimal_marks(_plain(cell))) == 1}
        self._mark = seen.pop() if len(seen) == 1 else "." if separator == "," else None
        self._separator = separator

    def read(self, cell: str) -> float:
        """A finite number. Raises ValueError with the reason."""
        text = _plain(cell)
        marks = _decimal_marks(text)
        if not marks:
            raise ValueError(f"{quoted(cell)} is not a number" if text else "the cell is empty")
        mark = marks[0]
        if unclear := _EITHER_WAY.fullmatch(text):
            # Semicolons are what spreadsheets write where the point groups thousands.
            if self._mark is None and (unclear[1] == "," or self._separator == ";"):
                raise ValueError(
                    f"{quoted(cell)} could have decimals or thousands; write it with no "
                    "thousands mark, or with a fourth decimal"
                )
            mark = self._mark or "."
        value = float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, "."))
        if not math.isfinite(value):
            raise ValueError(f"{quoted(cell)} is too large")
        return value


@dataclass(frozen=True)
class _Positions:
    version: int | None = None
    t: int | None = None
    detected: int | None = None
    corrected: int | None = None


def read_counts(
    path: Path, *, shape: Shape = "counts", encoding: str | None = None
) -> list[CountRow]:
    """Faults per interval. Each distinct failure time ends an interval of its own."""
    table = open_table(path, encoding and checked_encoding(encoding), COUNT_TABLE_NAMES)
    return counts_in(table, shape)


def counts_in(table: Table, shape: Shape = "counts") -> list[CountRow]:
    """Any bad row refuses the table: without it, every later total would be wrong."""
    rows = _data_rows(table)
    columns = _columns(table, shape, rows)
    gaps = (row.place for before, row in pairwise(rows) if row.line > before.line + 1)
    if columns.t is None and (gap := next(gaps, None)):
        log.warning("%s follows an empty row, which is no interval: write 0 for none.", gap)
    numeric = [n for n in (columns.t, columns.detected, columns.corrected) if n is not None]
    numbers = _NumberReader((row.cells[n] for row in rows for n in numeric), table.separator)
    stated = list(_stated(rows, columns, numbers))
    counts = _from_times(stated) if shape == "times" else list(_from_intervals(stated, shape))
    if not counts:
        raise InputError(f"{table.path} has no rows of counts. Add one for each interval.")
    return counts


def _data_rows(table: Table) -> list[TableRow]:
    rows = list(islice(table.rows(), MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"{table.path} has more than {MAX_ROWS:,} rows. Use longer intervals.")
    if rows and {"total", "totals", "sum", "grandtotal"} & set(map(column_name, rows[-1].cells)):
        log.warning("%s is a row of totals, and was left out.", rows.pop().place)
    # A lone column needs no known name.
    if not table.header and len(table.titles) == 1 and table.titles[0][:1].isalpha():
        del rows[:1]
    for row in rows:
        if row.flaw or row.header != table.header:
            raise InputError(f"{row.place}: {row.flaw or 'the columns change'}. Mend that row.")
    return rows


def _columns(table: Table, shape: Shape, rows: Sequence[TableRow]) -> _Positions:
    def find(names: Sequence[str]) -> int | None:
        name = next((name for name in names if name in table.header), None)
        if name and table.header.count(name) > 1:
            raise InputError(f"{table.path} has two columns named {name}. Remove one.")
        return table.header.index(name) if name else None

    filled = [n for n, title in enumerate(table.titles) if title]
    lone = filled[0] if len(filled) == 1 else None
    if shape == "times":
        if (t := find(_FAILURE_TIME) if lone is None else lone) is None:
            raise table.lacks("column of failure times", "Name it `t`.")
        return _Positions(find(_VERSION), t)
    if not table.header and len(filled) == 2 and table.titles[filled[0]][0].isdigit():
        return _Positions(t=filled[0], detected=filled[1])
    detected = find(_RUNNING_TOTAL + _DETECTED if shape == "cumulative" else _DETECTED)
    if detected is None and find(_RUNNING_TOTAL) is not None:
        advice = "`faultcurve fit` takes totals when told so."
        raise table.lacks("column of counts per interval", advice)
    if detected is None and (lone is None or table.header):
        raise table.lacks("column of counts", "Use `t,count` or `version,t,detected,corrected`.")
    if lone is not None:
        return _Positions(detected=lone)
    if (t := find(_TIME)) is None:
        log.warning("%s has no column t: each row is taken as one unit of time.", table.path)
    corrected = find(_CORRECTED)
    if corrected is not None and not any(row.cells[corrected].strip() for row in rows):
        corrected = None
    return _Positions(find(_VERSION), t, detected, corrected)


def _stated(
    rows: Sequence[TableRow], columns: _Positions, numbers: _NumberReader
) -> Iterator[tuple[str, CountRow]]:
    """Each row's place, and its figures as written."""

    def number(row: TableRow, column: int, name: str, *, whole: bool) -> float:
        try:
            value = numbers.read(row.cells[column])
        except ValueError as error:
            raise InputError(f"{row.place}, {name}: {error}. Mend that cell.") from None
        if value < 0 or (whole and not (value.is_integer() and value <= MAX_COUNT)):
            flaw = "negative" if value < 0 else "too large" if value > MAX_COUNT else "fractional"
            rule = "A count is a whole number of faults" if whole else "Time runs from 0"
            raise InputError(f"{row.place}, {name}: {value:g} is {flaw}. {rule}: mend that cell.")
        return value

    def count(row: TableRow, column: int, name: str) -> int:
        return int(number(row, column, row.header[column] if row.header else name, whole=True))

    versions = [
        None if columns.version is None else version_text(row.cells[columns.version]) or None
        for row in rows
    ]
    if None in versions and any(versions):
        place = rows[versions.index(None)].place
        raise InputError(f"{place}: the version is empty. Write it in every row.")
    seen: Counter[str | None] = Counter()
    for row, version in zip(rows, versions, strict=True):
        seen[version] += 1
        t = float(seen[version]) if columns.t is None else number(row, columns.t, "t", whole=False)
        detected = 1 if columns.detected is None else count(row, columns.detected, "count")
        corrected = None if columns.corrected is None else count(row, columns.corrected, "count")
        yield row.place, CountRow(version=version, t=t, detected=detected, corrected=corrected)


def _from_intervals(stated: Sequence[tuple[str, CountRow]], shape: Shape) -> Iterator[CountRow]:
    previous: dict[str | None, CountRow] = {}
    for place, row in stated:
        before = previous.get(row.version)
        if before is None and row.t == 0 and not row.detected and not row.corrected:
            continue  # the origin, which plotted tables often include
        before = before or CountRow(version=row.version, t=0, detected=0)
        if row.t <= before.t:
            raise InputError(
                f"{place}: t is {row.t:g}, which is not after {before.t:g}. It is the end of an "
                "interval, so it must start above 0 and increase within each version."
            )
        previous[row.version] = row
        yield _increase(before, row, place) if shape == "cumulative" else row


def _increase(before: CountRow, row: CountRow, place: str) -> CountRow:
    detected = row.detected - before.detected
    corrected = None if row.corrected is None else row.corrected - (before.corrected or 0)
    if min(detected, corrected or 0) < 0:
        raise InputError(
            f"{place}: a cumulative count is lower than in the row before. Mend it, or read the "
            "file as counts per interval."
        )
    return CountRow(version=row.version, t=row.t, detected=detected, corrected=corrected)


def _from_times(stated: Sequence[tuple[str, CountRow]]) -> list[CountRow]:
    latest: dict[str | None, float] = {}
    for place, row in stated:
        if row.t == 0 or row.t < latest.get(row.version, 0):
            raise InputError(
                f"{place}: the failure time {row.t:g} is not after {latest.get(row.version, 0):g}. "
                "Give times since testing began, in order; add up times between failures first."
            )
        latest[row.version] = row.t
    failures = Counter((row.version, row.t) for _, row in stated)
    return [CountRow(version=version, t=t, detected=n) for (version, t), n in failures.items()]


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip()


def _decimal_marks(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    if not re.match(r"[+-]?[.,]?\d", text):
        return []
    return [mark for mark, pattern in _WITH_DECIMAL_MARK.items() if pattern.fullmatch(text)]
