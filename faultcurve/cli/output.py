"""Rows as a table, CSV or JSON. Tracker text stays text in a terminal and in a spreadsheet."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any, TextIO

from faultcurve.cli.options import Format

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_UNWRAPPED_WIDTH = 100_000
# GitHub Actions obeys a line that starts with ::, blanks aside, and ##[ anywhere in one. Azure
# Pipelines and TeamCity have ##vso[ and ##teamcity[.
_CI_COMMAND = re.compile(
    r"(?m)^[^\w!-~\n]*:(?=[^\w!-~\n]*:)|#(?=#(?:vso|teamcity)?\[)", re.IGNORECASE
)


class Inert:
    """A stream through which no text can give a CI runner a command, wherever a line was wrapped.

    One character is spelt as in JSON, which therefore keeps its value.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(_CI_COMMAND.sub(lambda m: f"{m[0][:-1]}\\u{ord(m[0][-1]):04x}", text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def printable(text: str) -> str:
    """The text with control characters spelt out, and its further lines marked as its own."""
    return _spelt_out(text).replace("\n", "\n| ")


def _spelt_out(text: str) -> str:
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def print_objects(
    objects: Sequence[Mapping[str, Any]], form: Format, title: str | None = None
) -> None:
    """Print mappings as rows, with a column for every key that any of them has."""
    columns = list(dict.fromkeys(key for item in objects for key in item))
    print_rows(columns, ([item.get(key) for key in columns] for item in objects), form, title)


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], form: Format, title: str | None = None
) -> None:
    """Print rows. Only a table shows the title."""
    if form is Format.json:
        objects = [dict(zip(columns, _jsonable(row), strict=True)) for row in rows]
        print(json.dumps(objects, indent=2))
    elif form is Format.csv:
        write_csv(sys.stdout, columns, rows)
    else:
        _print_table(columns, rows, title)


def write_csv(stream: TextIO, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)


def _jsonable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return _spelt_out("'" + value if value.startswith(_FORMULA_STARTS) else value)
    value = _jsonable(value)
    return json.dumps(value) if isinstance(value, list | dict) else value


def _table_cell(value: Any) -> str:
    if isinstance(value, Mapping):
        return " ".join(f"{_table_cell(key)}={_table_cell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_table_cell, value))
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    return "" if value is None else printable(str(value))


def _print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    console = Console(width=None if sys.stdout.isatty() else _UNWRAPPED_WIDTH)
    if title:
        console.print(Text(printable(title), style="bold"))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(columns):
        numeric = any(isinstance(row[index], int | float | Decimal) for row in rows)
        table.add_column(
            Text(printable(name)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(_table_cell(value)) for value in row))
    console.print(table)
