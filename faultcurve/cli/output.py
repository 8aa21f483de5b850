"""Rows on standard output, in the format that was asked for."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from faultcurve.cli.options import Format
from faultcurve.exporting import jsonable, printable, write_csv

_UNWRAPPED_WIDTH = 100_000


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
        objects = [dict(zip(columns, jsonable(row), strict=True)) for row in rows]
        print(json.dumps(objects, indent=2))
    elif form is Format.csv:
        write_csv(sys.stdout, columns, rows)
    else:
        _print_table(columns, rows, title)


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
