"""What versions' names say about how they are related."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from faultcurve.models.forecasting.ledger import Flags, Ints

_NUMBER = re.compile(r"[0-9]{1,18}(\.[0-9]{1,18})*")


@dataclass(frozen=True, eq=False)
class Lineage:
    """In each matrix, [i, j] says how version j stands to version i."""

    is_patch: Flags
    higher: Flags
    lower: Flags
    same_line: Flags  # the same major and minor number

    @classmethod
    def of(cls, names: Sequence[str]) -> Self:
        numbers = [_number(name) for name in names]
        numbered = np.array([bool(number) for number in numbers], dtype=bool)
        comparable = numbered & numbered[:, None]
        rank = _ranks(numbers)
        line = _ranks([number[:2] for number in numbers])
        return cls(
            is_patch=np.array([is_patch(name) for name in names], dtype=bool),
            higher=comparable & (rank > rank[:, None]),
            lower=comparable & (rank < rank[:, None]),
            same_line=comparable & (line == line[:, None]),
        )


def is_patch(name: str) -> bool:
    return any(_number(name)[2:])


@lru_cache(maxsize=4096)
def _number(name: str) -> tuple[int, ...]:
    """The longest dotted number in the name, padded so that 3.4 equals 3.4.0."""
    found = [match[0].split(".") for match in _NUMBER.finditer(name)]
    if not found:
        return ()
    parts = [int(part) for part in max(found, key=len)]
    return (*parts, *[0] * (4 - len(parts)))


def _ranks(numbers: Sequence[tuple[int, ...]]) -> Ints:
    place = {number: n for n, number in enumerate(sorted(set(numbers)))}
    return np.array([place[number] for number in numbers], dtype=int)
