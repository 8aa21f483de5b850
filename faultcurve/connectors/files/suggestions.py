"""Which of a table's unknown columns is which, by what they hold. Only advice rests on it."""

import re
from collections.abc import Collection, Set
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from faultcurve.config.settings import DateOrder, FileLayout, IssueField
from faultcurve.connectors.files.dates import DateReader
from faultcurve.connectors.files.tables import Table, cell_text, quoted
from faultcurve.errors import InputError
from faultcurve.vocabulary import Vocabulary, bug_types

_ROWS = 200
_FEW_VALUES = 12  # more than a tracker's stock types, statuses or resolutions
_SHOWN = 3
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
# Finds a date whose month is in a language that we lack.
_DATE_LIKE = re.compile(r"\d\d?[/ .-]+[^\W\d]+[/ .-]+\d{2,4}\b.{0,15}")


@dataclass(frozen=True)
class Suggestions:
    likely: dict[IssueField, str]
    words: dict[str, list[str]]  # the other columns that hold a few words, by title

    def advice(self, missing: Collection[IssueField]) -> str:
        entries = ", ".join(f'{field} = "{self.likely.get(field, "?")}"' for field in missing)
        advice = f"Name those that it has under other titles: columns = {{ {entries} }}."
        if not self.likely.keys().isdisjoint(missing):
            advice += " The titles there are guessed from what the columns hold."
        if self.words and not {"type", "status", "resolution"}.isdisjoint(missing):
            held = (f"{quoted(t)} ({', '.join(map(quoted, w))})" for t, w in self.words.items())
            advice += (
                f" A type, status or resolution may be in {', '.join(held)}. Words in another "
                "language also need `fault_types` and `outcomes`."
            )
        return advice


def suggestions(table: Table, taken: Set[int], found: Collection[IssueField]) -> Suggestions:
    """`taken` are the positions of the fields that were `found`."""
    rows = [[cell_text(cell) for cell in row.cells] for row in islice(table.rows(), _ROWS)]
    if not table.header and list(table.titles) in rows:
        del rows[: rows.index(list(table.titles)) + 1]
    likely: dict[IssueField, str] = {}
    words: dict[str, list[str]] = {}
    starts, vocabulary = {}, Vocabulary({})
    for position, title in enumerate(table.titles):
        values = [row[position] for row in rows if row[position:] and row[position]]
        if position in taken or not title or not values:
            continue
        distinct, is_full = list(dict.fromkeys(values)), len(values) == len(rows)
        if all(re.fullmatch(r"[A-Z][A-Z\d_]*-\d+", value) for value in distinct):
            if len(distinct) == len(rows):
                likely.setdefault("key", title)
        elif all(_moment(value) or _DATE_LIKE.fullmatch(value) for value in distinct):
            if is_full:
                starts[title] = sum(m.timestamp() if (m := _moment(v)) else 0 for v in values)
            else:
                likely.setdefault("resolved", title)
        elif all(re.fullmatch(r"\D{0,20}\d+\.\d.{0,20}", value) for value in distinct):
            likely.setdefault("affected_versions", title)
        elif len(distinct) <= _FEW_VALUES and not any(re.search(r"\d|.{40}", v) for v in distinct):
            if bug_types(distinct, ()):
                likely.setdefault("type", title)
            elif not is_full and any(map(vocabulary.resolution, distinct)):
                likely.setdefault("resolution", title)
            elif any(vocabulary.is_closed(value) is not None for value in distinct):
                likely.setdefault("status", title)
            elif (distinct[1:] or not is_full) and len(distinct) < len(rows):
                words[title] = distinct[:_SHOWN]
    if starts:
        likely["created"] = min(starts, key=starts.__getitem__)
    return Suggestions(
        {f: title for f, title in likely.items() if f not in found},
        dict(islice(words.items(), _FEW_VALUES)),
    )


def _moment(text: str) -> datetime | None:
    """Under either order of day and month. A number or a version is more likely no date."""
    for order in () if re.fullmatch(r"[\d,]*\.?\d*(\.\d{1,3})?", text) else _ORDERS:
        with suppress(ValueError, InputError):
            return DateReader(FileLayout(date_order=order)).read(text, "")
    return None
