"""Numbers in a table, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

from faultcurve.connectors.files.tables import quoted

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


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip()


def _decimal_marks(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    if not re.match(r"[+-]?[.,]?\d", text):
        return []
    return [mark for mark, pattern in _WITH_DECIMAL_MARK.items() if pattern.fullmatch(text)]
