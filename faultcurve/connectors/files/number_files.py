"""Tables of numbers: finding one among sheets or below a preamble, and reading its cells."""

import logging
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence, Set
from functools import partial
from itertools import islice
from pathlib import Path

from faultcurve.connectors.files import tables, workbooks
from faultcurve.connectors.files.tables import (
    HEADER_WITHIN_ROWS,
    RawRow,
    Table,
    column_name,
    quoted,
)
from faultcurve.decoding import TextFile, checked_encoding, text_file
from faultcurve.errors import InputError

log = logging.getLogger(__name__)

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_LETTER = re.compile(r"[^\W\d_]")
_COMMENTS = ("#", "%")
_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
_WITH_DECIMAL_MARK = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class NumberReader:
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


def open_numbers(path: Path, sheet: str | None, encoding: str | None, known: Set[str]) -> Table:
    """The table whose titles are among the `known` ones, or else the rows of numbers."""
    if workbooks.is_workbook(path):
        return tables.sheet_table(path, _chosen_sheet(path, sheet), known)
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheets. Leave out --sheet.")
    file = text_file(path, encoding and checked_encoding(encoding))
    file.warn_of_doubt()
    spaced = _spaced_table(file, known)
    try:
        table = tables.text_table(file, known)
    except InputError:  # such as a stray quote in a preamble
        if spaced is None:
            raise
        return spaced
    return table if spaced is None or _is_titled(table, len(spaced.titles)) else spaced


def _chosen_sheet(path: Path, wanted: str | None) -> str | None:
    names = workbooks.sheet_names(path, wanted)
    if wanted is not None or len(names) < 2:
        return wanted
    with_numbers = list(islice(filter(partial(_has_numbers, path), names), 2))
    if len(with_numbers) != 1:
        raise InputError(
            f"{path} has several sheets: {', '.join(map(quoted, names))}. Choose one with --sheet."
        )
    log.info("Read the sheet %r of %s, as no other holds numbers.", with_numbers[0], path)
    return with_numbers[0]


def _has_numbers(path: Path, sheet: str) -> bool:
    rows = islice(workbooks.sheet_rows(path, sheet), HEADER_WITHIN_ROWS + 1)
    return any(_NUMBER.fullmatch(cell.strip()) for _, cells, _ in rows for cell in cells)


def _is_titled(table: Table, columns: int) -> bool:
    """Whether its header is one, and not a line of prose that has a known word in it."""
    if not table.header or (first := next(table.rows(), None)) is None:
        return False
    has_number = any(map(is_number, first.cells))
    return (len(table.titles) == columns == 1) or (has_number and not first.flaw)


def _spaced_table(file: TextFile, known: Set[str]) -> Table | None:
    """Columns apart by spaces or tabs, from the first line that holds only numbers."""
    above: list[tuple[int, str]] = []
    for line, text in islice(_lines(file), HEADER_WITHIN_ROWS + 1):
        if (cells := text.split()) and all(map(_NUMBER.fullmatch, cells)):
            break
        if re.search(r"\d", text) and not _LETTER.search(text) and re.search(r"[,;|]", text):
            return None  # a row of a CSV file
        if re.search(r"\w", text):
            above.append((line, text))
    else:
        return None
    raw_rows = partial(_spaced_rows, file)
    # A damaged first row must be refused as one, and not passed over as the preamble's end.
    while above and above[-1][0] == line - 1 and _is_damaged_row(above[-1][1].split(), cells):
        line, _ = above.pop()
    if above and (titles := _titles(above[-1][1], len(cells), known)):
        return Table(file.path, titles, [*map(column_name, titles)], line - 1, " ", None, raw_rows)
    return Table(file.path, cells, [], line - 1, " ", None, raw_rows)


def _is_damaged_row(cells: Sequence[str], below: Sequence[str]) -> bool:
    """A heading such as "System 1" has a number too, but then row 1 follows it."""
    if len(cells) != len(below) or cells[0].startswith(_COMMENTS):
        return False
    return any(map(_NUMBER.match, cells[:1] if below[0] == "1" else cells))


def _titles(text: str, columns: int, known: Set[str]) -> Sequence[str]:
    """Those of a line, if it has one for each column. One known word could be prose."""
    text = text.lstrip("".join(_COMMENTS)).strip()
    for titles in (re.split(r"\s*\t\s*|\s{2,}", text), text.split()):
        if len(titles) == columns and len(known & set(map(column_name, titles))) >= min(columns, 2):
            return titles
    return ()


def _spaced_rows(file: TextFile) -> Iterator[RawRow]:
    for line, text in _lines(file):
        if not text.startswith(_COMMENTS):
            yield line, text.split(), False


def _lines(file: TextFile) -> Iterator[tuple[int, str]]:
    with file.open() as stream:
        texts = iter(partial(stream.readline, tables.MAX_LINE_CHARACTERS), "")
        for line, text in enumerate(texts, 1):
            yield line, text.replace("\x1a", "").strip()  # DOS ended a file with Ctrl-Z


def is_number(cell: str) -> bool:
    return bool(_decimal_marks(_plain(cell)))


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip()


def _decimal_marks(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    if not re.match(r"[+-]?[.,]?\d", text):
        return []
    return [mark for mark, pattern in _WITH_DECIMAL_MARK.items() if pattern.fullmatch(text)]
