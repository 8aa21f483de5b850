"""All that a forecast may know: a project's reports and releases as they stood at its origin."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from faultcurve.models.series import Floats

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

HORIZONS = (4, 13, 26)
LIVE_WEEKS = 52  # a version is live for this long after its release, and after each report
NO_VERSION = -1


class Fate(IntEnum):
    OPEN = 0
    FIXED = 1
    DISMISSED = 2
    REJECTED = 3  # counted as a fault until it was ruled a duplicate, or no fault at all


@dataclass(frozen=True, kw_only=True, eq=False)
class Ledger:
    """Time is in weeks from the origin: week −1 is the last whole week before it.

    `reported`, `closed`, `fate` and `version` have an entry per report. `closed` is 0 while it is
    open, and `version` is an index into `names`, or NO_VERSION. `released` has an entry per name,
    infinite for a version that has no date yet.
    """

    reported: Ints
    closed: Ints
    fate: Ints
    version: Ints
    names: tuple[str, ...]
    released: Floats
    split: Literal["affected", "fixed", "window"] = "affected"
    has_fix_times: bool = True

    def belongs_to(self, name: str | None) -> Flags:
        """Which reports are that version's. None stands for the whole project."""
        if name is None:
            return np.ones(len(self.version), dtype=bool)
        return np.equal(self.version, self.names.index(name))

    def faults_of(self, name: str | None) -> Flags:
        return self.belongs_to(name) & np.not_equal(self.fate, Fate.REJECTED)

    def only(self, reports: Flags) -> Self:
        return replace(
            self,
            reported=self.reported[reports],
            closed=self.closed[reports],
            fate=self.fate[reports],
            version=self.version[reports],
        )

    def including(self, names: Iterable[str]) -> Self:
        """With any of these versions that it lacks, undated and without reports."""
        new = [name for name in names if name not in self.names]
        released = np.append(self.released, np.full(len(new), np.inf))
        return replace(self, names=(*self.names, *new), released=released)
