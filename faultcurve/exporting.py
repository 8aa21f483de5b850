"""Rows as CSV, JSON or Parquet. Tracker text stays text in a terminal and in a spreadsheet."""

import csv
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from faultcurve.errors import InputError

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def export_query(warehouse: Path, query: str, file: Path) -> None:
    """Replace the file, in one step, with a view or with a query's result."""
    from faultcurve.warehouse.querying import user_query, write_parquet  # slow for --help

    ending = file.suffix.lower()
    if ending not in (".parquet", ".csv"):
        raise InputError(f"Cannot tell the format of {file}: end its name with .parquet or .csv.")
    if re.fullmatch(r"\w+", query):
        query = f"SELECT * FROM {query}"
    draft = file.absolute().with_name(file.name + ".tmp")
    try:
        with draft.open("w", encoding="utf-8", newline="") as stream:
            if ending == ".csv":
                with user_query(warehouse, query) as answer:
                    write_csv(stream, answer.columns, answer.rows)
        if ending == ".parquet":
            write_parquet(warehouse, query, draft)
        draft.replace(file)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    finally:
        if draft.is_file():
            draft.unlink()


def write_csv(stream: TextIO, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)


def printable(text: str) -> str:
    """The text with terminal control characters spelt out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def jsonable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return printable("'" + value if value.startswith(_FORMULA_STARTS) else value)
    value = jsonable(value)
    return json.dumps(value) if isinstance(value, list | dict) else value
