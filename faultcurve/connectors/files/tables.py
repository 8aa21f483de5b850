"""Finding the table in a CSV file or a workbook, whatever stands around it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

from faultcurve.connectors.files import workbooks
from faultcurve.decoding import TextFile, text_file
from faultcurve.errors import InputError

MAX_LINE_CHARACTERS = 16 << 20
HEADER_WITHIN_ROWS = 50
_TITLES_SHOWN = 500  # more than Jira's "all fields" has
_SEPARATORS = ",;\t|"
# A flattened reply of Jira's, or Azure DevOps's own names: fields.status.name, System.CreatedDate.
_FIELD_PATH = re.compile(r"(?:fields\.|system\.|microsoft\.vsts\.\w+\.)+(?P<field>\w+)(?:\.name)?")

# The number of a row's first line, its cells, and whether the file stops without ending it.
RawRow = tuple[int, list[str], bool]


class TableRow(NamedTuple):
    place: str  # for messages: "bugs.csv, line 7"
    line: int
    header: Sequence[str]  # as `column_name` spells them; empty if the table has none
    cells: list[str]  # untrimmed, and at least as many as the header has
    flaw: str | None  # why the cells may be in the wrong columns
    unended: bool  # the file stops in this row, with no line end


@dataclass(frozen=True)
class Table:
    path: Path
    titles: Sequence[str]  # the header as written; the first row if no name in it is known
    header: Sequence[str]
    header_line: int
    separator: str | None  # None for a sheet
    doubt: str | None  # about the encoding
    raw_rows: Callable[[], Iterator[RawRow]]
    sheet: str | None = None
    unit: str = "line"  # what a text file's rows are called

    def rows(self) -> Iterator[TableRow]:
        """The rows below the header, blank ones aside. Each call reads the file again."""
        header, width = self.header, len(self.titles)
        where = f"{self.path}, " + (f"sheet {self.sheet!r}, row" if self.sheet else self.unit)
        for line, cells, unended in self.raw_rows():
            if line <= self.header_line or not any(map(str.strip, cells)):
                continue
            if cells[0].startswith("```") and not cells[1:]:  # pasted with its code fence
                continue
            # Exports joined end to end repeat their header, and Jira's differ in width.
            if header and cells[0].strip('\ufeff" ') == self.titles[0]:
                names = [column_name(cell) for cell in cells]
                if 2 * len(set(names) & set(header)) > len(set(header)):
                    header, width = names, len(names)
                    continue
            flaw = None
            if any(map(str.strip, cells[width:])):
                flaw = f"it has {len(cells)} cells, but the header has {width}"
            elif self.separator and len(cells) < width and any(header[len(cells) :]):
                if unended:
                    raise cut_short(f"{where} {line}")
                flaw = f"it has only {len(cells)} of the header's {width} cells"
            cells += [""] * (width - len(cells))
            yield TableRow(f"{where} {line}", line, header, cells, flaw, unended)

    def lacks(self, what: str, advice: str, refusal: type[InputError] = InputError) -> InputError:
        titles = list(dict.fromkeys(filter(None, self.titles)))
        listed = ", ".join(map(quoted, titles[:_TITLES_SHOWN])) + ", ..." * bool(
            titles[_TITLES_SHOWN:]
        )
        return refusal(f"{self.path} has no {what}; it has {listed}. {advice}")


def open_table(path: Path, encoding: str | None, known: Set[str]) -> Table:
    """The table whose header holds the most `known` column names."""
    if workbooks.is_workbook(path):
        return sheet_table(path, None, known)
    file = text_file(path, encoding)
    file.warn_of_doubt()
    return text_table(file, known)


def text_table(file: TextFile, known: Set[str]) -> Table:
    readings = {(mark, None): partial(_csv_rows, file, mark) for mark in _SEPARATORS}
    return _best_table(file.path, readings, known, file.doubt)


def sheet_table(path: Path, sheet: str | None, known: Set[str]) -> Table:
    names = workbooks.sheet_names(path, sheet)
    readings = {(None, name): partial(workbooks.sheet_rows, path, name) for name in names}
    return _best_table(path, readings, known, None)


def other_sheets(table: Table, known: Set[str]) -> Iterator[Table]:
    """The tables on the visible sheets beside this one."""
    for name in workbooks.sheet_names(table.path, None):
        if name != table.sheet:
            with suppress(_Empty):
                yield sheet_table(table.path, name, known)


def column_name(title: str) -> str:
    """A title without its case, spaces and punctuation: "Fix Version/s" is fixversions."""
    plain = unicodedata.normalize("NFKC", title[:200]).casefold().strip()
    if path := _FIELD_PATH.fullmatch(plain):
        plain = path["field"]
    return re.sub(r"[\W_]+", "", plain) or ("#" if plain == "#" else "")


def cell_text(cell: str) -> str:
    """A cell without padding, with one spelling for each accented letter."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip("\ufeff\u200b ")
    cell = cell.replace("\0", "").strip()
    # ="3.10" is how exporters stop a spreadsheet from making a number of it.
    return cell[2:-1] if cell.startswith('="') and cell.find('"', 2) == len(cell) - 1 else cell


def version_text(cell: str) -> str:
    """3,1 is a version that a spreadsheet took for a number."""
    text = cell_text(cell)
    return text.replace(",", ".") if re.fullmatch(r"\d+,\d+", text) else text


def quoted(value: str) -> str:
    """A value from a file, short and harmless enough for a message."""
    return repr(value if len(value) <= 60 else value[:57] + "...")


def cut_short(place: str) -> InputError:
    return InputError(f"{place}: the file stops in the middle. Copy or export it again.")


def _best_table(
    path: Path,
    readings: dict[tuple[str, None], partial[Iterator[RawRow]]]
    | dict[tuple[None, str], partial[Iterator[RawRow]]],
    known: Set[str],
    doubt: str | None,
) -> Table:
    """Of the ways to read a file (by separator or by sheet), the one with the best header."""
    best, best_score, failure = None, (0, 0), None
    for (separator, sheet), raw_rows in readings.items():
        try:
            for line, cells, _ in islice(raw_rows(), HEADER_WITHIN_ROWS):
                names = [column_name(cell) for cell in cells[: workbooks.MAX_COLUMNS]]
                found = len(known & set(names))
                score = (found, sum(map(bool, names)))
                if score > best_score and not cells[0].startswith(("sep=", "# ", "```")):
                    titles = [cell_text(cell) for cell in cells]
                    header, above = (names, line) if found else ([], 0)
                    best = Table(path, titles, header, above, separator, doubt, raw_rows, sheet)
                    best_score = score
        except _Misquoted as error:  # under a wrong separator, or found again when read in full
            failure = failure or error
    if best is None:
        raise failure or _Empty(f"{path} is empty. Export it again.")
    return best


class _Empty(InputError):
    """No row has a word or a number."""


class _Misquoted(InputError):
    """Rows cannot be told apart from here on."""


def _csv_rows(file: TextFile, separator: str) -> Iterator[RawRow]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))
    ended = True
    padding = re.compile(rf'(?<=") +(?=[{separator}\n]|$)')  # after a closing quote

    def lines(stream: TextIO) -> Iterator[str]:
        nonlocal ended
        while line := stream.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{file.path} has a line longer than the limit of "
                    f"{MAX_LINE_CHARACTERS >> 20} MB. Check that it is the right file."
                )
            ended = line.endswith("\n")
            yield padding.sub("", line) if '" ' in line else line

    with file.open() as stream:
        # Strict, because a stray quote would otherwise swallow the rows after it.
        reader = csv.reader(lines(stream), delimiter=separator, skipinitialspace=True, strict=True)
        start = 1
        try:
            for cells in reader:
                yield start, cells, not ended
                start = reader.line_num + 1
        except csv.Error:
            raise _Misquoted(
                f"{file.path}, line {start}: a quoted cell is not closed properly. If the file is "
                'cut short, export it again; otherwise write each " inside a cell as "".'
            ) from None
