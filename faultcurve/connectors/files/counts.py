"""Count tables: faults per interval, running totals, failure times or the times between them."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice, pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from msgspec.structs import replace as changed

from faultcurve.connectors.files.number_files import NumberReader, is_number, open_numbers
from faultcurve.connectors.files.tables import Table, TableRow, column_name, version_text
from faultcurve.errors import InputError
from faultcurve.records import CountRow

log = logging.getLogger(__name__)

# `times` are since testing began, and `gaps` since the failure before.
Shape = Literal["counts", "cumulative", "times", "gaps"]

MAX_ROWS = 1_000_000
MAX_COUNT = 10**12

# Each in order of preference. FN, IF, FT, FC and CFC are SFRAT's names, and kVec is C-SFRAT's.
_VERSION = ("version", "release")
_UNITS = ("week", "weeks", "day", "days", "hour", "hours", "month", "months")
_TIME = ("t", "time", *_UNITS, "interval", "period")
_LENGTH = ("length", "intervallength", "duration")
_FAILURE_TIME = ("ft", "failuretime", "failuretimes", "times")
_INTERFAILURE = ("interfailure", "interfailuretime", "interfailuretimes")
_GAP = ("if", "tbf", "gap", "gaps", *_INTERFAILURE, "timebetweenfailures", "timesbetweenfailures")
_FAULTS = ("faults", "fault", "failures", "defects", "bugs")
_DETECTED = ("detected", "count", "counts", *_FAULTS, "fc", "kvec")
_RUNNING_TOTAL = ("cumulative", "cumulativecount", "cumulativefaults", "cumulativefailures", "cfc")
_CORRECTED = ("corrected", "fixed")
# In pysrat and Rsrat `time` is an interval's length, and this is 1 if a failure ends the interval.
_INDICATOR = ("indicator",)

COUNT_NAMES = frozenset(_DETECTED + _RUNNING_TOTAL)
COUNT_TABLE_NAMES = COUNT_NAMES | {*_VERSION, *_FAILURE_TIME, *_TIME, *_CORRECTED}
_FIT_NAMES = COUNT_TABLE_NAMES | {*_LENGTH, *_GAP, *_INDICATOR, "fn"}

_TIME_FLAGS = "--failure-times or --between-failures."
_NAME_THE_COLUMNS = "Use `t,count` or `version,t,detected,corrected`."
_MEANINGS = {"times": "failure times", "gaps": "times between failures"}

_Placed = tuple[str, CountRow]  # a row's place, for messages, and its figures


class Counts(NamedTuple):
    rows: list[CountRow]
    exact_times: bool  # each count came at its t, and no earlier


@dataclass(frozen=True)
class _Columns:
    """Where each figure stands, and how it is to be read."""

    version: int | None = None
    t: int | None = None
    detected: int | None = None  # None where each row is one failure
    corrected: int | None = None
    indicator: int | None = None
    are_lengths: bool = False  # t is the time since the row before
    are_totals: bool = False
    are_failures: bool = False


def read_counts(
    path: Path,
    *,
    shape: Shape = "counts",
    lengths: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Counts:
    """Faults per interval. Each distinct failure time ends an interval of its own.

    With `lengths`, the times are the intervals' lengths and not their ends.
    """
    table = open_numbers(path, sheet, encoding, _FIT_NAMES)
    counts = _read(table, shape, lengths)
    if not table.header and shape == "counts":
        log.warning(
            "%s has no titles that say what it holds, and was read as counts per interval: "
            "%s faults in %s intervals. If it holds something else, give --cumulative, %s",
            path,
            sum(row.detected for row in counts.rows),
            len(counts.rows),
            _TIME_FLAGS,
        )
    return counts


def counts_in(table: Table) -> list[CountRow]:
    """A project's table."""
    return _read(table, "counts", lengths=False).rows


def _read(table: Table, shape: Shape, lengths: bool) -> Counts:
    """Any bad row refuses the table: without it, every later total would be wrong."""
    if not (rows := _data_rows(table)):
        raise InputError(f"{table.path} has no rows of counts. Add one for each interval.")
    columns = _columns(table, shape, lengths, rows)
    gaps = (row.place for before, row in pairwise(rows) if row.line > before.line + 1)
    if columns.t is None and (gap := next(gaps, None)):
        log.warning("%s follows an empty row, which is no interval: write 0 for none.", gap)
    numeric = [n for n in (columns.t, columns.detected, columns.corrected) if n is not None]
    numbers = NumberReader((row.cells[n] for row in rows for n in numeric), table.separator)
    stated = list(_stated(rows, columns, numbers))
    if columns.are_lengths:
        stated = list(_added_up(stated))
    if columns.are_totals:
        stated = list(_increases(stated))
    counts = _from_times(stated) if columns.are_failures else list(_from_intervals(stated))
    if not counts:
        raise InputError(f"{table.path} has no rows of counts. Add one for each interval.")
    has_ties = any(row.detected > 1 for row in counts)
    if shape == "times" and has_ties and all(row.t == n for n, row in enumerate(counts, 1)):
        log.warning(
            "%s looks like counts per interval, but each count was taken to come at its t "
            "exactly. If they did not, leave out --failure-times.",
            table.path,
        )
    return Counts(counts, columns.are_failures)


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


def _columns(table: Table, shape: Shape, lengths: bool, rows: Sequence[TableRow]) -> _Columns:
    """What the user said of the table, and beyond that what its titles say."""
    if not table.header:
        return _untitled_columns(table, shape, lengths, rows)
    counted, totals = _find(table, _DETECTED), _find(table, _RUNNING_TOTAL)
    are_totals = shape == "cumulative" or (counted is None and totals is not None)
    found = _Columns(
        version=_find(table, _VERSION),
        detected=totals if are_totals and totals is not None else counted,
        indicator=_find(table, _INDICATOR),
        are_lengths=lengths,
        are_totals=are_totals,
    )
    if found.indicator is not None and any(
        row.cells[found.indicator].strip() not in ("0", "1") for row in rows
    ):
        raise InputError(f"{table.path} has an indicator that is neither 0 nor 1. Mend it.")
    if shape in ("times", "gaps") or (found.detected is None and not lengths):
        return _failure_columns(table, shape, found, rows)
    if found.detected is None:
        raise table.lacks("column of counts", _NAME_THE_COLUMNS)
    t = _find(table, _LENGTH + _TIME if lengths else _TIME)
    if t is None and (lengths or _find(table, _LENGTH + _GAP + _FAILURE_TIME) is not None):
        advice = "Name it `t`, or say what the times are: --interval-lengths, " + _TIME_FLAGS
        raise table.lacks("column of the intervals' " + ("lengths" if lengths else "ends"), advice)
    if t is None and sum(map(bool, table.titles)) > 1:
        log.warning("%s has no column t: each row is taken as one unit of time.", table.path)
    if found.indicator is not None:
        log.info("%s has pysrat's columns, so its times are the intervals' lengths.", table.path)
        are_failures = all(row.cells[found.detected].strip() == "0" for row in rows)
        return replace(found, t=t, are_lengths=t is not None, are_failures=are_failures)
    corrected = _find(table, _CORRECTED)
    if corrected is not None and not any(row.cells[corrected].strip() for row in rows):
        corrected = None
    return replace(found, t=t, corrected=corrected)


def _failure_columns(
    table: Table, shape: Shape, found: _Columns, rows: Sequence[TableRow]
) -> _Columns:
    times, gaps = _find(table, _FAILURE_TIME), _find(table, _GAP)
    if shape not in ("times", "gaps"):
        if shape == "cumulative" or (times is None and gaps is None):
            raise table.lacks(
                "column of counts", f"{_NAME_THE_COLUMNS} For times, give {_TIME_FLAGS}"
            )
        shape = "gaps" if times is None else "times"
        log.info("%s was read as %s.", table.path, _MEANINGS[shape])
    t, other = (times, gaps) if shape == "times" else (gaps, times)
    if t is None:
        t = _find(table, _TIME + _LENGTH if shape == "gaps" else _TIME)
    filled = [n for n, title in enumerate(table.titles) if title]
    if t is None and other is None and len(filled) == 1:
        return _Columns(t=filled[0], are_lengths=shape == "gaps", are_failures=True)
    if t is None:
        raise table.lacks(
            f"column of {_MEANINGS[shape]}", f"Name it `t`, or choose between {_TIME_FLAGS}"
        )
    if (
        found.detected is not None
        and not found.are_totals
        and _numbers_rows(rows, found.detected, found.version)
    ):
        found = replace(found, detected=None)
    if (
        found.indicator is not None
        and found.detected is not None
        and any(row.cells[found.detected].strip() != "0" for row in rows)
    ):
        raise InputError(
            f"{table.path} counts faults within its intervals, whose times are not known. "
            "Read it with --interval-lengths."
        )
    return replace(found, t=t, are_lengths=shape == "gaps", are_failures=True)


def _untitled_columns(
    table: Table, shape: Shape, lengths: bool, rows: Sequence[TableRow]
) -> _Columns:
    """One column, or the time and then the count. A row's number may come before either."""
    filled = [n for n, title in enumerate(table.titles) if title]
    are_failures = shape in ("times", "gaps")
    found = _Columns(
        are_lengths=lengths or shape == "gaps",
        are_totals=shape == "cumulative",
        are_failures=are_failures,
    )
    if len(filled) == 1 and not lengths:
        return replace(found, t=filled[0]) if are_failures else replace(found, detected=filled[0])
    is_numbered = _numbers_rows(rows, filled[0])
    if len(filled) == 1 or not (
        is_numbered or (len(filled) == 2 and is_number(table.titles[filled[0]]))
    ):
        if are_failures:
            raise table.lacks(f"column of {_MEANINGS[shape]}", "Name it `t`.")
        raise table.lacks("column of counts", _NAME_THE_COLUMNS)
    if len(filled) > 2:
        log.warning("%s has no titles, and only its first two columns were read.", table.path)
    if is_numbered and are_failures:
        return replace(found, t=filled[1])
    if is_numbered and lengths:
        raise table.lacks("titles, and its first column numbers the rows", _NAME_THE_COLUMNS)
    return replace(found, t=filled[0], detected=filled[1])


def _find(table: Table, names: Sequence[str]) -> int | None:
    name = next((name for name in names if name in table.header), None)
    if name and table.header.count(name) > 1:
        raise InputError(f"{table.path} has two columns named {name}. Remove one.")
    return table.header.index(name) if name else None


def _numbers_rows(rows: Sequence[TableRow], column: int, version: int | None = None) -> bool:
    """Whether a column holds 1, 2, 3, ..., through the table or within each version."""
    seen: Counter[str] = Counter()
    for number, row in enumerate(rows, 1):
        seen[own := "" if version is None else row.cells[version]] += 1
        if row.cells[column].strip() not in (str(number), str(seen[own])):
            return False
    return len(rows) > 2


def _stated(
    rows: Sequence[TableRow], columns: _Columns, numbers: NumberReader
) -> Iterator[_Placed]:
    """Each row's place, and its figures as written."""

    def number(row: TableRow, column: int, name: str, *, whole: bool) -> float:
        try:
            value = numbers.read(row.cells[column])
        except ValueError as error:
            raise InputError(f"{row.place}, {name}: {error}. Mend that cell.") from None
        # Musa's data ends with the time that passed with no failure, written as negative.
        may_be_negative = not whole and ends_as_musas and row is rows[-1]
        if (value < 0 and not may_be_negative) or (
            whole and not (value.is_integer() and value <= MAX_COUNT)
        ):
            flaw = "negative" if value < 0 else "too large" if value > MAX_COUNT else "fractional"
            rule = "A count is a whole number of faults" if whole else "Time runs from 0"
            raise InputError(f"{row.place}, {name}: {value:g} is {flaw}. {rule}: mend that cell.")
        return value

    def count(row: TableRow, column: int | None) -> int:
        if column is None:
            return 0
        return int(number(row, column, row.header[column] if row.header else "count", whole=True))

    is_one_each = columns.detected is None and columns.indicator is None
    ends_as_musas = is_one_each and columns.are_lengths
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
        detected = count(row, columns.detected) + count(row, columns.indicator)
        detected += is_one_each and t >= 0
        corrected = None if columns.corrected is None else count(row, columns.corrected)
        yield row.place, CountRow(version=version, t=abs(t), detected=detected, corrected=corrected)


def _added_up(stated: Iterable[_Placed]) -> Iterator[_Placed]:
    """Lengths as ends. In decimals, so that they are those that a table of ends would hold."""
    elapsed: dict[str | None, Decimal] = {}
    for place, row in stated:
        elapsed[row.version] = elapsed.get(row.version, 0) + Decimal(repr(row.t))
        yield place, changed(row, t=float(elapsed[row.version]))


def _increases(stated: Iterable[_Placed]) -> Iterator[_Placed]:
    previous: dict[str | None, CountRow] = {}
    for place, row in stated:
        before = previous.get(row.version) or CountRow(version=row.version, t=0, detected=0)
        detected = row.detected - before.detected
        corrected = None if row.corrected is None else row.corrected - (before.corrected or 0)
        if min(detected, corrected or 0) < 0:
            raise InputError(
                f"{place}: a cumulative count is lower than in the row before. Mend it, or read "
                "the file as counts per interval."
            )
        previous[row.version] = row
        yield place, changed(row, detected=detected, corrected=corrected)


def _from_intervals(stated: Iterable[_Placed]) -> Iterator[CountRow]:
    latest: dict[str | None, float] = {}
    for place, row in stated:
        if row.version not in latest and row.t == 0 and not row.detected and not row.corrected:
            continue  # the origin, which plotted tables often include
        if row.t <= (before := latest.get(row.version, 0)):
            raise InputError(
                f"{place}: t is {row.t:g}, which is not after {before:g}. It is the end of an "
                "interval, so it must start above 0 and increase within each version. For the "
                "intervals' lengths, use `faultcurve fit --interval-lengths`."
            )
        latest[row.version] = row.t
        yield row


def _from_times(stated: Iterable[_Placed]) -> list[CountRow]:
    """Failures at one time are one row. A last row with none is the end of observation."""
    latest: dict[str | None, float] = {}
    failures: Counter[tuple[str | None, float]] = Counter()
    for place, row in stated:
        if (row.t == 0 and row.detected) or row.t < latest.get(row.version, 0):
            raise InputError(
                f"{place}: the failure time {row.t:g} is not after {latest.get(row.version, 0):g}. "
                "Give times since testing began, in order, or use --between-failures."
            )
        latest[row.version] = row.t
        failures[row.version, row.t] += row.detected
    return [CountRow(version=v, t=t, detected=n) for (v, t), n in failures.items() if t]
