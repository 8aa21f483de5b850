"""The cells of an xlsx workbook, as the text that a CSV file would hold."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultcurve.decoding import check_unpacked_size, readable, stored_size
from faultcurve.errors import InputError

if TYPE_CHECKING:
    from openpyxl import Workbook

MAX_UNPACKED_BYTES = 2 << 30
# A sheet's own bounds.
MAX_COLUMNS = 16_384
MAX_ROWS = 1_048_576

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FIXED_DECIMALS = re.compile(r"0\.(0+)")
# openpyxl lets through whatever its zip and XML readers raise.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def is_workbook(path: Path) -> bool:
    with readable(path) as stream:
        magic = stream.read(4)
    if magic == _OLD_OFFICE:
        raise InputError(
            f"{path} is an old or password-protected Excel file. Save it as plain xlsx or CSV."
        )
    return magic == _ZIP


def sheet_names(path: Path, wanted: str | None) -> list[str]:
    """The wanted sheet, or else all the visible ones."""
    with _workbook(path) as book:
        states = {sheet.title: sheet.sheet_state for sheet in book.worksheets}
    if wanted is None:
        return [name for name, state in states.items() if state == "visible"]
    if found := [name for name in states if name.strip().casefold() == wanted.strip().casefold()]:
        return found
    raise InputError(f"{path} has no sheet {wanted!r}. Set `sheet` to one of {list(states)}.")


def sheet_rows(path: Path, name: str) -> Iterator[tuple[int, list[str], bool]]:
    """The rows that hold anything, with their numbers. Unlike a CSV's, none is unended."""
    with _workbook(path) as book:
        sheet: Any = book[name]
        sheet.reset_dimensions()  # some writers declare too few rows, which would be dropped
        for number, row in enumerate(sheet.iter_rows(), 1):
            if number > MAX_ROWS:
                raise ValueError("too many rows")
            if any(cells := [_text(cell) for cell in row]):
                yield number, cells, False


@contextmanager
def _workbook(path: Path) -> Iterator["Workbook"]:
    import openpyxl  # slow to import; parses with defusedxml, which refuses entities

    with readable(path) as stream:
        try:
            parts = zipfile.ZipFile(stream).infolist()
            if not any(part.filename.startswith("xl/") for part in parts):
                raise InputError(
                    f"{path} is an archive, not an xlsx workbook. Unpack it and give the folder, "
                    "or save the spreadsheet as xlsx or CSV."
                )
            size = sum(part.file_size for part in parts)
            check_unpacked_size(path, stored_size(path), size, MAX_UNPACKED_BYTES)
            with warnings.catch_warnings(action="ignore"):  # about styles, which we do not use
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            with closing(book):
                yield book
        except _DAMAGE:
            raise InputError(
                f"{path} is cut short, damaged or declares XML entities. "
                "Save it again as xlsx or CSV."
            ) from None


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):  # stored as a fraction of a day, so a little off the second
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    # A version typed as 3.10 is stored as 3.1; only the cell's format keeps the zero.
    if cell.data_type == "n" and (fixed := _FIXED_DECIMALS.fullmatch(cell.number_format)):
        shown = f"{value:.{len(fixed[1])}f}"
        if float(shown) == value:
            return shown
    return str(value)
