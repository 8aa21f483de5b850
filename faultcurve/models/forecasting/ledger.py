"""All that a forecast may know: a project's reports and releases as they stood at its origin."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.ndimage import median_filter

from faultcurve.models.series import Flags, Floats, Ints
from faultcurve.versions import is_patch, version_number

HORIZONS = (4, 13, 26)
LIVE_WEEKS = 52  # a version is live for this long after its release, and after each report
NO_VERSION = -1
_MOST_WEEKS = 780  # older reports are gathered in the first week


class OutcomeCode(IntEnum):
    OPEN = 0
    FIXED = 1
    DISMISSED = 2
    REJECTED = 3  # counted as a fault until it was ruled a duplicate, or no fault at all


@dataclass(frozen=True, kw_only=True, eq=False)
class Ledger:
    """Time is in weeks from the origin: week −1 is the last whole week before it.

    `reported`, `closed`, `outcome` and `version` have an entry per report. `closed` is 0 while it
    is open, and `version` is an index into `names`, or NO_VERSION. `released` has an entry per
    name, infinite for a version that has no date yet.
    """

    reported: Ints
    closed: Ints
    outcome: Ints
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
        return self.belongs_to(name) & np.not_equal(self.outcome, OutcomeCode.REJECTED)

    def only(self, reports: Flags) -> Self:
        return replace(
            self,
            reported=self.reported[reports],
            closed=self.closed[reports],
            outcome=self.outcome[reports],
            version=self.version[reports],
        )

    def including(self, names: Iterable[str]) -> Self:
        """With any of these versions that it lacks, undated and without reports."""
        new = [name for name in names if name not in self.names]
        released = np.append(self.released, np.full(len(new), np.inf))
        return replace(self, names=(*self.names, *new), released=released)


def without_bursts(counts: Floats) -> Floats:
    """Weekly counts with a bulk import cut down to what a very busy week might bring."""
    # By its neighbours alone, a release's first week would look like one.
    usual = np.maximum(median_filter(counts, size=13, mode="mirror"), np.quantile(counts, 0.75))
    return np.asarray(np.minimum(counts, 5 * usual + 20))


class Panel:
    """Column t of a series is what was known on Monday t; the last column is the origin.

    Rows are versions, then one more for the reports that have none. Rates are made from every
    report, rejected or not, because that alone reads the same on the day and in hindsight.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.now = int(np.clip(-ledger.reported.min(initial=0), 1, _MOST_WEEKS))
        self.mondays: Ints = np.arange(self.now + 1)
        self.released = ledger.released + self.now

        all_reports = self._weekly(ledger.belongs_to(None))
        total = all_reports.sum(axis=0)
        self._burst_weight = np.append(1.0, without_bursts(total[1:]) / np.maximum(total[1:], 1))
        self.reports = all_reports * self._burst_weight  # in the week that ends on each Monday
        self.reports_so_far = self.reports.cumsum(axis=1)
        # Without the reports that had been rejected by the origin.
        faults = self._weekly(ledger.faults_of(None))
        self.faults_so_far = (faults * self._burst_weight).cumsum(axis=1)

        seen = self.reports[:-1] > 0
        # The week of each version's first report; infinite if it has none.
        self.first_report = np.where(seen.any(axis=1), seen.argmax(axis=1) - 1, np.inf)
        # Whole weeks since each version's last report; infinite before its first.
        latest = np.where(seen, self.mondays, -np.inf)
        self.weeks_quiet = self.mondays - np.maximum.accumulate(latest, axis=1)

    @cached_property
    def lineage(self) -> "Lineage":
        return Lineage(self.ledger.names)

    def fading(self, half_life: float, mondays: Ints) -> Floats:
        """[t, i]: the weight, on the i-th of those Mondays, of the week that ends on Monday t."""
        weights = np.append(0.5 ** (self.mondays / half_life), 0.0)
        return np.asarray(weights[np.maximum(mondays - self.mondays[:, None], -1)])

    def rate(self, weekly: Floats, half_life: float, mondays: Ints) -> Floats:
        """The weekly mean on those Mondays, recent weeks weighing most."""
        weights = self.fading(half_life, mondays)
        return np.asarray(weekly @ weights / weights[1:].sum(axis=0))

    def share_upheld(self, mondays: Ints) -> Floats:
        """The share of about the last year's reports that had not been rejected by each Monday."""
        half_life = 34
        rejected = self.ledger.outcome == OutcomeCode.REJECTED
        reported = self._column(self.ledger.reported[rejected])
        closed = self._column(self.ledger.closed[rejected])
        weight = self._burst_weight[reported] * 0.5 ** ((closed - reported) / half_life)
        rejections = np.bincount(closed, weight, self.now + 1)
        fading = self.fading(half_life, mondays)
        return np.asarray(1 - (rejections @ fading + 1) / (self.reports.sum(axis=0) @ fading + 10))

    def share_before_release(self) -> float:
        """Of the reports against versions now released, those from before the release's week."""
        is_out = np.isfinite(self.released)
        reports = self.reports[:-1][is_out]
        is_early = self.mondays <= self.released[is_out, None]
        return float((reports[is_early].sum() + 1) / (reports.sum() + 3))

    def _weekly(self, chosen: Flags) -> Floats:
        rows, columns = len(self.ledger.names) + 1, self.now + 1
        cells = self.ledger.version[chosen] % rows * columns
        cells += self._column(self.ledger.reported[chosen])
        return np.bincount(cells, minlength=rows * columns).reshape(rows, columns).astype(float)

    def _column(self, weeks: Ints) -> Ints:
        return np.maximum(weeks + self.now + 1, 1)


class Lineage:
    """In each matrix, [i, j] says how version j stands to version i."""

    def __init__(self, names: Sequence[str]) -> None:
        numbers = [version_number(name) for name in names]
        numbered = np.array([bool(number) for number in numbers], dtype=bool)
        comparable = numbered & numbered[:, None]
        rank = _ranks(numbers)
        line = _ranks([number[:2] for number in numbers])
        self.is_patch = np.array([is_patch(name) for name in names], dtype=bool)
        self.higher = comparable & (rank > rank[:, None])
        self.lower = comparable & (rank < rank[:, None])
        self.same_line = comparable & (line == line[:, None])  # the same major and minor number


def _ranks(numbers: Sequence[tuple[int, ...]]) -> Ints:
    place = {number: n for n, number in enumerate(sorted(set(numbers)))}
    return np.array([place[number] for number in numbers], dtype=int)
