"""All that a forecast may know: a project's reports and releases as they stood at its origin."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum
from functools import cache, cached_property, lru_cache
from typing import Literal, Self

import numpy as np
from scipy.ndimage import median_filter

from faultcurve.models.series import Flags, Floats, Ints, Values
from faultcurve.versions import is_patch, is_prerelease, version_number

HORIZONS = (4, 13, 26)
LIVE_WEEKS = 52  # a version is live for this long after its release, and after each report
NO_VERSION = -1
Days = Ints | Values  # from the origin
_MOST_WEEKS = 780  # older reports are gathered in the first week


class OutcomeCode(IntEnum):
    OPEN = 0
    FIXED = 1
    DISMISSED = 2
    REJECTED = 3  # counted as a fault until it was ruled a duplicate, or no fault at all


@dataclass(frozen=True, kw_only=True, eq=False)
class Ledger:
    """Time is in weeks from the origin: week −1 is the last whole week before it.

    The origin is the start of any day. `day`, `closed`, `outcome` and `version` have an entry per
    report. `closed` is 0 while it is open, and `version` is an index into `names`, or NO_VERSION.
    `released` has an entry per name: positive for a date that is taken as known beforehand, and
    infinite for a version that has no date yet.
    """

    day: Ints  # of the report; −1 is the day before the origin
    closed: Ints
    outcome: Ints
    version: Ints
    names: tuple[str, ...]
    released: Floats
    split: Literal["affected", "fixed", "window"] = "affected"
    has_fix_times: bool = True
    not_releases: frozenset[str] = frozenset()  # names such as Trunk and Sprint 12
    backports: frozenset[str] = frozenset()
    origin: date | None = None  # for the time of year

    @cached_property
    def reported(self) -> Ints:
        """The week of each report."""
        return self.day // 7

    @cached_property
    def release_day(self) -> Floats:
        return np.floor(np.round(7 * self.released, 9))

    @property
    def is_dated(self) -> Flags:
        return np.isfinite(self.released)

    def window_of(self, name: str) -> tuple[float, float]:
        """From when and until when it is the newest release. A backport never is."""
        own = self.names.index(name)
        return float(self.released[own]), self._window_ends[own]

    @cached_property
    def _window_ends(self) -> list[float]:
        ends: list[float] = self.released.tolist()
        next_opens = np.inf
        # Of releases made at the same moment, the last in order has the window.
        for n in self.released.argsort(kind="stable")[::-1].tolist():
            if self.names[n] not in self.backports:
                ends[n], next_opens = next_opens, ends[n]
        return ends

    @property
    def early_days(self) -> int:
        """How long a release's early days last."""
        return 28 if self.split == "window" else 91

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
            day=self.day[reports],
            closed=self.closed[reports],
            outcome=self.outcome[reports],
            version=self.version[reports],
        )

    def including(self, names: Iterable[str]) -> Self:
        """With any of these versions that it lacks, undated and without reports."""
        new = [name for name in names if name not in self.names]
        released = np.append(self.released, np.full(len(new), np.inf))
        return replace(self, names=(*self.names, *new), released=released)

    def dating(self, weeks: Mapping[str, float]) -> Self:
        """With these release dates taken as known."""
        wider = self.including(weeks)
        dates = zip(wider.names, wider.released, strict=True)
        return replace(wider, released=np.array([weeks.get(*each) for each in dates], dtype=float))


class Tally:
    """Counts of some reports between any two days, by version or in all."""

    def __init__(self, ledger: Ledger, chosen: Flags, weight: Floats | None = None) -> None:
        self._first = ledger.day.min(initial=0)
        self._span = 1 - self._first
        self._ledger, self._weight = ledger, chosen if weight is None else chosen * weight
        self._day = ledger.day - self._first

    def between(self, version: Ints | None, start: Days, end: Days) -> Floats:
        """From the start of one day to the start of another. None is the whole project."""
        return np.maximum(self._before(version, end) - self._before(version, start), 0)

    def _before(self, version: Ints | None, day: Days) -> Floats:
        day = np.minimum(np.maximum(day - self._first, 0), self._span - 1).astype(int)
        if version is None:
            return np.asarray(self._in_all[day])
        keys, running = self._by_version
        return np.asarray(running[keys.searchsorted(version * self._span + day)])

    @cached_property
    def _in_all(self) -> Floats:
        return np.bincount(self._day + 1, self._weight, self._span).cumsum(dtype=float)

    @cached_property
    def _by_version(self) -> tuple[Ints, Floats]:
        keys = self._ledger.version * self._span + self._day
        order = keys.argsort(kind="stable")
        return keys[order], np.append(0.0, self._weight[order].cumsum())


def without_bursts(counts: Floats) -> Floats:
    """Weekly counts with a bulk import cut down to what a very busy week might bring."""
    # The upper quartile, in a fraction of np.quantile's time.
    busy = np.interp(0.75 * (len(counts) - 1), np.arange(len(counts)), np.sort(counts))
    if counts.max() <= 5 * busy + 20:
        return counts
    # By its neighbours alone, a release's first week would look like one.
    usual = np.maximum(median_filter(counts, size=13, mode="mirror"), busy)
    return np.asarray(np.minimum(counts, 5 * usual + 20))


class Panel:
    """Column t of a series is what was known on Monday t; the last column is the origin. (For an
    outlook, "Monday" is whichever day of the week the origin is.)

    Rows are versions, then one more for the reports that have none. Rates are made from every
    report, rejected or not, because that alone reads the same on the day and in hindsight.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.now = min(max(-int(ledger.reported.min(initial=0)), 1), _MOST_WEEKS)
        self.mondays: Ints = np.arange(self.now + 1)
        self.released = ledger.released + self.now
        self._columns = self._column(ledger.reported)

        total = self._in_all(None)
        self._burst_weight = np.append(1.0, without_bursts(total[1:]) / np.maximum(total[1:], 1))
        self.all_reports = total * self._burst_weight  # in the week that ends on each Monday

    # What goes by version is worked out only if it is asked for: it is most of the cost.
    @cached_property
    def reports(self) -> Floats:
        return np.asarray(self._by_version(None) * self._burst_weight)

    @cached_property
    def reports_so_far(self) -> Floats:
        return np.cumsum(self.reports, axis=1)

    @cached_property
    def versioned_reports(self) -> Floats:
        return np.asarray(self.reports[:-1].sum(axis=0))

    def faults_so_far(self, *, by_version: bool) -> Floats:
        """Without the reports that had been rejected by the origin. Else one row, the project's."""
        chosen = self.ledger.faults_of(None)
        faults = self._by_version(chosen) if by_version else self._in_all(chosen)[None]
        return np.asarray((faults * self._burst_weight).cumsum(axis=1))

    @cached_property
    def first_report(self) -> Floats:
        """The week of each version's first report; infinite if it has none."""
        seen = self.reports[:-1] > 0
        return np.where(seen.any(axis=1), seen.argmax(axis=1) - 1, np.inf)

    @cached_property
    def weeks_quiet(self) -> Floats:
        """Whole weeks since each version's last report; infinite before its first."""
        latest = np.where(self.reports[:-1] > 0, self.mondays, -np.inf)
        return np.asarray(self.mondays - np.maximum.accumulate(latest, axis=1))

    @cached_property
    def lineage(self) -> "Lineage":
        return Lineage.of(self.ledger.names)

    @cached_property
    def comparables(self) -> "Comparables":
        return Comparables(self.ledger, self.lineage)

    @cached_property
    def daily_reports(self) -> Tally:
        return self.tally(self.ledger.belongs_to(None))

    def tally(self, chosen: Flags) -> Tally:
        return Tally(self.ledger, chosen, self._burst_weight[self._columns])

    def faded(self, weekly: Floats, half_life: float, mondays: Ints) -> Floats:
        """The sum of the weeks up to each of those Mondays, their weight halving with age."""
        growth = _doubling(half_life)[0][: self.now + 1]
        return np.asarray((weekly * growth).cumsum(axis=-1)[..., mondays] / growth[mondays])

    def rate(self, weekly: Floats, half_life: float, mondays: Ints) -> Floats:
        """The weekly mean on those Mondays, recent weeks weighing most."""
        growth, so_far = _doubling(half_life)
        running = (weekly * growth[: self.now + 1]).cumsum(axis=-1)
        return np.asarray(running[..., mondays] / so_far[mondays])

    def share_upheld(self, mondays: Ints) -> Floats:
        """The share of about the last year's reports that had not been rejected by each Monday."""
        half_life = 34
        rejected = self.ledger.outcome == OutcomeCode.REJECTED
        reported = self._columns[rejected]
        closed = self._column(self.ledger.closed[rejected])
        weight = self._burst_weight[reported] * 0.5 ** ((closed - reported) / half_life)
        weekly = np.stack([np.bincount(closed, weight, self.now + 1), self.all_reports])
        rejections, reports = self.faded(weekly, half_life, mondays)
        return np.asarray(1 - (rejections + 1) / (reports + 10))

    def _in_all(self, chosen: Flags | None) -> Floats:
        return np.bincount(self._columns, chosen, self.now + 1).astype(float)

    def _by_version(self, chosen: Flags | None) -> Floats:
        rows, columns = len(self.ledger.names) + 1, self.now + 1
        version = self.ledger.version
        cells = np.where(version == NO_VERSION, rows - 1, version) * columns + self._columns
        counts = np.bincount(cells, chosen, rows * columns).reshape(rows, columns)
        return np.asarray(counts, dtype=float)

    def _column(self, weeks: Ints) -> Ints:
        return np.maximum(weeks + self.now + 1, 1)


@cache
def _doubling(half_life: float) -> tuple[Floats, Floats]:
    """Each column's weight, and their running sum. _MOST_WEEKS keeps them in a double's range."""
    growth = 2.0 ** (np.arange(_MOST_WEEKS + 1) / half_life)
    return growth, growth.cumsum() - 1  # no week ends on the first Monday


class Lineage:
    """In each matrix, [i, j] says how version j stands to version i."""

    def __init__(self, names: Sequence[str]) -> None:
        self._numbers = numbers = [version_number(name) for name in names]
        self.is_patch = np.array([is_patch(name) for name in names], dtype=bool)
        self.is_prerelease = np.array([is_prerelease(name) for name in names], dtype=bool)
        self.is_major = np.array([bool(n) and not any(n[1:]) for n in numbers], dtype=bool)

    @staticmethod
    @lru_cache(maxsize=8)  # neighbouring origins know the same names
    def of(names: tuple[str, ...]) -> "Lineage":
        return Lineage(names)

    @cached_property
    def higher(self) -> Flags:
        rank = _ranks(self._numbers)
        return np.greater(rank, rank[:, None])

    @property
    def lower(self) -> Flags:
        return self.higher.T

    @cached_property
    def same_line(self) -> Flags:
        """With the same major and minor number."""
        line = _ranks([number[:2] for number in self._numbers])
        return np.equal(line, line[:, None])


class Comparables:
    """Which releases each is compared with: patches with patches, pre-releases with pre-releases,
    and feature releases with feature releases."""

    MOST = 5

    def __init__(self, ledger: Ledger, lineage: Lineage) -> None:
        self._ledger = ledger
        self._kind = np.where(lineage.is_prerelease, 2, lineage.is_patch)
        aside = ledger.not_releases | (ledger.backports if ledger.split == "window" else set())
        self.is_release = np.array([name not in aside for name in ledger.names], dtype=bool)
        self.is_release &= ledger.is_dated
        # A release from before the tracker's time would pass for one without faults.
        self.is_on_record = self.is_release & (ledger.release_day >= ledger.day.min(initial=0) - 7)

    def of(self, version: Ints, day: Days) -> Ints:
        """[row, MOST]: the last earlier ones whose early days had ended by that day, newest first,
        and then NO_VERSION."""
        release_day = self._ledger.release_day
        latest = np.minimum(day - self._ledger.early_days, release_day[version] - 1)
        found = np.full((len(version), self.MOST), NO_VERSION)
        by_date = np.argsort(self._ledger.released, kind="stable")
        for kind in np.unique(self._kind[version]):
            alike = by_date[(self.is_on_record & (self._kind == kind))[by_date]]
            rows = self._kind[version] == kind
            ended = np.searchsorted(release_day[alike], latest[rows], side="right")
            places = np.maximum(ended[:, None] - np.arange(self.MOST), 0)
            found[rows] = np.append(NO_VERSION, alike)[places]
        return found


def _ranks(numbers: Sequence[tuple[int, ...]]) -> Floats:
    """NaN, which compares with nothing, for a name that has no number."""
    place = {number: n for n, number in enumerate(sorted(set(numbers))) if number}
    return np.array([place.get(number, np.nan) for number in numbers], dtype=float)
