"""What is known about a series on a Monday, as the predictors of its coming faults.

There are three kinds of series: a released version, a version without a date (unreleased, or on a
tracker that keeps no dates), and the whole project. An outlook takes the same predictors, with a
horizon that ends when the release's early days do.

Most predictors are shares of the project's reports, so that what is learned on a small project
carries over to a large one.

Besides a version's own share, age and peers, they are how long it has been reported against, the
share that its successors and its next patch take, the project's size, and how long its versions
tend to keep their share. A bulk import counts as no more than a very busy week.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from faultcurve.models.forecasting.ledger import HORIZONS, LIVE_WEEKS, Panel
from faultcurve.models.forecasting.regression import BASELINE, Sample
from faultcurve.models.series import Flags, Floats, Ints, Values

_FULL_WEIGHT_REPORTS = 20

_LAGS = np.arange(78)
_CURVE_HALF_LIFE = 20
_GROWTH_PRIOR = 0.03**-2  # a normal prior about no growth, in units of log-likelihood
_GROWTH_RANGE = (-0.2, 0.01)  # a week; no rise goes on for long

_AGES = np.arange(-8, 130)
_OLDEST = 92  # older versions are read at this age, which leaves room for any horizon
_PEER_HALF_LIFE = 78
# Until a project has releases of its own: a share that halves in about six weeks, with a long tail.
_FIRST_GUESS = 0.2 / (1 + np.maximum(_AGES, 0) / 8) ** 1.3
# In releases. Counts are judged on their own record, so they can afford to lean on less.
_SHARE_GUESS_WEIGHT = 2
_COUNT_GUESS_WEIGHT = 0.1
_LEVEL_PRIOR = 10  # the reports after which a version's own level weighs as much as its peers'


@dataclass(frozen=True, eq=False)
class Features:
    """A row per series and Monday. A sample's count is NaN until its horizon has ended."""

    version: Ints
    monday: Ints
    samples: dict[int, Sample]  # by horizon
    ends: dict[int, Floats]  # the column in which each row's horizon ends


def _by_horizon(
    faults_so_far: Floats,
    version: Ints,
    monday: Ints,
    predictors: Callable[[int], dict[str, Floats]],
    weekly_faults: Floats,
    weight: Floats,
) -> Features:
    samples, now, before = {}, faults_so_far.shape[1] - 1, faults_so_far[version, monday]
    for weeks in HORIZONS:
        count = np.rint(faults_so_far[version, np.minimum(monday + weeks, now)] - before)
        count[monday + weeks > now] = np.nan
        samples[weeks] = Sample(predictors(weeks), weekly_faults * weeks, count, weight)
    return Features(version, monday, samples, {n: monday.astype(float) + n for n in HORIZONS})


class LocalCurve:
    """A Goel-Okumoto curve fitted afresh on each Monday, to the recent weeks above all.

    The rate k weeks after the last whole one is rate · exp(growth · k).
    """

    def __init__(self, weekly: Floats, mondays: Ints) -> None:
        """By weighted Poisson likelihood. `weekly[t]` is the week that ends on Monday t."""
        fading = np.log(2) / _CURVE_HALF_LIFE
        weights, lags = np.exp(-fading * _LAGS), np.minimum(mondays, len(_LAGS))
        total, moment = (np.convolve(weekly, w)[mondays] for w in (weights, weights * _LAGS))
        growth = np.zeros(len(mondays))
        for _ in range(5):
            _, mean, variance = _geometric(growth + fading, lags)
            score = total * mean - moment - _GROWTH_PRIOR * growth
            growth += score / (total * variance + _GROWTH_PRIOR)
            growth = np.minimum(np.maximum(growth, _GROWTH_RANGE[0]), _GROWTH_RANGE[1])
        self.growth = growth
        self.rate = total / _geometric(growth + fading, lags)[0]

    def coming_count(self, weeks: int) -> Floats:
        return np.asarray(self.rate * np.exp(self.growth) * _geometric(-self.growth, weeks)[0])


def _geometric(decay: Floats, terms: int | Ints) -> tuple[Floats, Floats, Floats]:
    """The sum of exp(−decay · k) over so many k from 0, and k's mean and variance by them."""
    decay = np.where(np.abs(decay) < 1e-6, 1e-6, decay)
    one, every = np.expm1(decay), np.expm1(decay * terms)
    endless, beyond = 1 / one, terms / every  # the mean if k had no end, and what the end takes
    total = (1 + endless) * every / (every + 1)
    return total, endless - beyond, endless * (endless + 1) - beyond * (beyond + terms)


class Peers:
    """Earlier versions' reports by age, in number and as a share of the project's. Each row is a
    version on a Monday, and has that curve as it was known then.

    Every week of every version counts, so a release informs the curve from its first week on,
    long before any horizon of its own has ended. Patches have a curve of their own.
    """

    def __init__(self, versions: "Versions", born: Floats, version: Ints, column: Ints) -> None:
        """`born` is the week from which each version's age is counted."""
        panel, mondays, scale = versions.panel, versions.mondays, versions.scale
        self.panel, self.version, self.monday = panel, version, mondays[column]
        # As an index into _AGES.
        self.age = np.clip(self.monday - born[version], 0, _OLDEST).astype(int) - _AGES[0]
        total = panel.versioned_reports
        ages = _AGES[: self.age.max(initial=0) + max(HORIZONS) + 1]
        ends = born[:, None] + ages + 1
        is_peer = np.isfinite(panel.first_report) & (born < panel.now)
        known = (ends >= 1) & (ends <= panel.now) & is_peer[:, None]
        peer, age = np.nonzero(known)
        end = ends[known].astype(int)
        # Each week is entered on the first of the rows' Mondays that knew it, and fades from there.
        mondays, self.column = np.unique(np.append(self.monday, panel.now), return_inverse=True)
        self.column, scale = self.column[:-1], scale[mondays - versions.mondays[0]]
        shape = (2, len(ages), len(mondays))
        place = (panel.lineage.is_patch[peer].astype(int), age, np.searchsorted(mondays, end))
        cells = np.ravel_multi_index(place, shape)
        growth = 2.0 ** (panel.mondays / _PEER_HALF_LIFE)

        def by_age(counts: Values) -> Floats:
            """Not yet divided by each Monday's growth, which the guess's weight takes instead."""
            entered = np.bincount(cells, counts * growth[end], math.prod(shape)).reshape(shape)
            return entered.cumsum(axis=2, dtype=float)

        own, guess = by_age(panel.reports[peer, end]), _FIRST_GUESS[: len(ages), None]
        grown = growth[mondays]
        # [is_patch, age, column], summed over the younger ages.
        weight = _SHARE_GUESS_WEIGHT * scale * grown
        self._share = _running_ratio(own, by_age(total[end]), guess, weight)
        self._count = _running_ratio(own, by_age(1.0), guess * scale, _COUNT_GUESS_WEIGHT * grown)

    def coming_share(self, weeks: int | Ints) -> Floats:
        """The mean share that earlier versions had in the weeks after this age."""
        return self._between(self._share, self.age, self.age + weeks) / weeks

    def coming_count(self, weeks: int) -> Floats:
        """Their reports in those weeks, scaled by how this version has compared with them."""
        start, own = self._lately(26, since_birth=True)
        usual = self._between(self._count, start, self.age)
        level = (own + _LEVEL_PRIOR) / (usual + _LEVEL_PRIOR)
        return np.asarray(level * self._between(self._count, self.age, self.age + weeks))

    def level(self, weeks: int, *, since_birth: bool) -> Floats:
        """The version's reports in its last weeks, over what their share would have given it."""
        start, own = self._lately(weeks, since_birth=since_birth)
        span = self.age - start
        total = self.panel.versioned_reports.cumsum()
        weekly = (total[self.monday] - total[np.maximum(self.monday - span, 0)]) / span.clip(1)
        usual = self._between(self._share, start, self.age) * weekly
        return np.asarray((own + 2) / (usual + 2))

    def _lately(self, weeks: int, *, since_birth: bool) -> tuple[Ints, Floats]:
        """The age at which those last weeks began, and the version's reports in them."""
        earliest = np.minimum(1 - _AGES[0], self.age) if since_birth else 0
        start = np.maximum(self.age - weeks, earliest)
        before = np.maximum(self.monday - (self.age - start), 0)
        so_far = self.panel.reports_so_far
        return start, so_far[self.version, self.monday] - so_far[self.version, before]

    def _between(self, running: Floats, start: Ints, end: Ints) -> Floats:
        kind = self.panel.lineage.is_patch[self.version].astype(int)
        return np.asarray(running[kind, end, self.column] - running[kind, start, self.column])


def _running_ratio(own: Floats, base: Floats, guess: Floats, weight: Values) -> Floats:
    """Each kind of version leans on both kinds together, and they on the guess."""
    either = (own[0] + own[1] + weight * guess) / (base[0] + base[1] + weight)
    ratio = (own + weight * either) / (base + weight)
    return np.asarray(np.tri(len(guess), k=-1) @ ratio)  # far quicker than a cumsum down columns


class Versions:
    """Matrices with a row per version and a column per Monday."""

    def __init__(self, panel: Panel, mondays: Ints) -> None:
        self.panel, self.mondays = panel, mondays
        self.rates = {h: panel.rate(panel.reports[:-1], h, mondays) for h in (1.5, 4, 13)}
        # The project's weekly reports.
        self.scale = (self.rates[4] + self.rates[13]).sum(axis=0) / 2 + 0.1
        self.age = mondays - panel.released[:, None]
        self.is_out = self.age > 0
        # A version that no report names yet may be missing from a file, so it sways no other.
        self.is_seen = mondays > panel.first_report[:, None]
        self.out = (self.is_out & self.is_seen).astype(float)
        self.share = self.rates[4] / self.scale
        self.quiet = panel.weeks_quiet[:, mondays]
        self.life = np.maximum(mondays - panel.first_report[:, None], 0)

    def rows(self, of_kind: Flags, is_sampled: Flags) -> tuple[Ints, Ints]:
        is_live = (self.quiet < LIVE_WEEKS) | (self.is_out & (self.age <= LIVE_WEEKS))
        has_reports = np.isfinite(self.panel.first_report)[:, None]
        is_now = self.mondays == self.panel.now
        version, column = np.nonzero(of_kind & (is_now | is_live & has_reports & is_sampled))
        return version, column

    def persistence(self) -> Floats:
        """How much of the versions' shares of the reports has tended to last half a year."""
        so_far, mondays = self.panel.reports_so_far[:-1], self.panel.mondays
        quarter = so_far - so_far[:, np.maximum(mondays - 13, 0)]
        share = quarter / np.maximum(quarter.sum(axis=0), 1)
        before = share[:, np.maximum(mondays - 26, 0)]
        weekly = np.stack([np.minimum(share, before).sum(axis=0), before.sum(axis=0)])
        lasted, had = self.panel.faded(weekly, 52, self.mondays)
        return np.asarray((lasted + 0.4 * 8) / (had + 8))

    def shared_predictors(self, version: Ints, column: Ints, peers: Peers) -> dict[str, Floats]:
        scale = self.scale[column]
        return {
            "project_rate": np.log(scale),
            "persistence": np.log(self.persistence()[column] + 0.1),
            "share_4": np.log(self.rates[4][version, column] / scale + 0.02),
            "share_13": np.log(self.rates[13][version, column] / scale + 0.02),
            "level_4": np.log(peers.level(4, since_birth=True)),
            "level_26": np.log(peers.level(26, since_birth=True)),
            "level_13": np.log(peers.level(13, since_birth=False)),
            "weeks_reported": np.log1p(self.life[version, column]),
            "weeks_quiet": np.log1p(np.minimum(self.quiet[version, column], 2 * LIVE_WEEKS)),
            "is_patch": self.panel.lineage.is_patch[version].astype(float),
        }

    def features(
        self, version: Ints, column: Ints, peers: Peers, known: dict[str, Floats], weight: Floats
    ) -> Features:
        panel, monday = self.panel, self.mondays[column]
        size = (panel.reports_so_far[version, monday] + 1) / _FULL_WEIGHT_REPORTS
        scale = self.scale[column]

        def predictors(weeks: int) -> dict[str, Floats]:
            return known | {
                "peers_share": np.log(peers.coming_share(weeks) + 0.003),
                BASELINE: np.log((peers.coming_count(weeks) + 0.3) / (scale * weeks)),
            }

        weekly_faults = scale * panel.share_upheld(self.mondays)[column]
        weight = weight * np.minimum(size, 1) ** 2
        faults = panel.faults_so_far(by_version=True)
        return _by_horizon(faults, version, monday, predictors, weekly_faults, weight)


def of_releases(panel: Panel, mondays: Ints) -> Features:
    versions = Versions(panel, mondays)
    born = np.floor(panel.released)
    whole_weeks = np.clip(versions.mondays - born[:, None], 1, 10_000).astype(np.int16)
    is_imminent = np.isfinite(born)[:, None] & (versions.mondays == panel.now)
    # A young release changes from week to week; later on, every third week says as much.
    is_sampled = (whole_weeks < 5) | (whole_weeks % 3 == 1)
    version, column = versions.rows(versions.is_out | is_imminent, is_sampled)
    peers = Peers(versions, born, version, column)
    known = release_predictors(versions, version, column, peers)
    weeks = whole_weeks[version, column]
    weight = (np.exp(-weeks / 26) + 0.05) * (1 + 2 / weeks) * np.where(weeks < 5, 1, 3)
    return versions.features(version, column, peers, known, weight)


def release_predictors(
    versions: Versions, version: Ints, column: Ints, peers: Peers
) -> dict[str, Floats]:
    panel, lineage = versions.panel, versions.panel.lineage
    known = versions.shared_predictors(version, column, peers)
    successor = (panel.released > panel.released[:, None]) & ~lineage.lower
    earlier = panel.released < panel.released[:, None]
    out, share, among = versions.out, versions.share, partial(sum_among, version, column)
    age = np.maximum(versions.age[version, column], 0)
    youth, fresh = np.exp(-age / 6), np.exp(-age / 1.5)
    # By the day, as a release's first days are too few to be told by whole weeks.
    today, scale = 7 * (versions.mondays[column] - panel.now), versions.scale[column]
    start = np.minimum(panel.ledger.release_day[version], today)
    lately, count = np.maximum(today - 14, start), panel.daily_reports.between
    since = (count(version, start, today) + 0.5) / (count(None, start, today) + 3)
    rate = (count(version, lately, today) + 0.5) / ((today - lately) / 7 + 0.3)
    before = (count(version, start - 56, start) + 0.5) / (8 * scale + 2)
    return known | {
        "age": np.log1p(age),
        "youth": youth,
        "fresh": fresh,
        # Reports from before the release say less about what follows than later ones do.
        "youth_by_share": youth * known["share_13"],
        "share_before": fresh * np.log(before),
        "share_since": (1 - fresh) * np.log(since),
        "share_lately": (1 - fresh) * np.log(rate / scale),
        "successors": np.log1p(among(successor, out)),
        "is_patched": np.minimum(among(successor & lineage.same_line, out), 1),
        "successors_share": among(successor, share * out),
        "next_patch_share": among(lineage.higher & lineage.same_line, share * ~versions.is_out),
        "higher_share": among(lineage.higher, share),
        "newer_lines_share": among(lineage.higher & ~lineage.same_line, share),
        "is_major": lineage.is_major[version].astype(float),
        "is_backport": np.minimum(among(lineage.higher & earlier, out), 1),
        "is_prerelease": lineage.is_prerelease[version].astype(float),
    }


def sum_among(version: Ints, column: Ints, related: Flags, values: Floats) -> Floats:
    """For each row, the sum of the values of the versions that are so related to its own."""
    is_first = np.diff(version, prepend=-1) != 0  # a version's rows lie together
    return np.asarray((related[version[is_first]] @ values)[is_first.cumsum() - 1, column])


def of_undated(panel: Panel, mondays: Ints) -> Features:
    versions, lineage = Versions(panel, mondays), panel.lineage
    version, column = versions.rows(~versions.is_out, (panel.now - versions.mondays) % 3 == 1)
    peers = Peers(versions, panel.first_report, version, column)
    known = versions.shared_predictors(version, column, peers)

    successor = (panel.first_report > panel.first_report[:, None]) & ~lineage.lower
    out, share = versions.out, versions.share
    has_dates = np.minimum(out.sum(axis=0), 1)[column]
    is_overtaken = np.minimum((lineage.higher @ out)[version, column], 1)
    known |= {
        "share_1": np.log(versions.rates[1.5][version, column] / versions.scale[column] + 0.02),
        "youth": np.exp(-versions.life[version, column] / 13),
        "is_upcoming": has_dates * (1 - is_overtaken),
        "successors": np.log1p((successor @ versions.is_seen.astype(float))[version, column]),
        "successors_share": (successor @ share)[version, column],
        "lower_share": (lineage.lower @ share)[version, column],
    }
    return versions.features(version, column, peers, known, np.ones(len(version)))


def of_project(panel: Panel, mondays: Ints) -> Features:
    scale, predictors = project_predictors(panel, mondays)
    return _by_horizon(
        panel.faults_so_far(by_version=False),
        np.zeros_like(mondays),
        mondays,
        predictors,
        scale * panel.share_upheld(mondays),
        np.ones(len(mondays)),
    )


def project_predictors(
    panel: Panel, mondays: Ints
) -> tuple[Floats, Callable[[int], dict[str, Floats]]]:
    """Its weekly reports, and the predictors for a horizon."""
    weekly = panel.all_reports
    rates = {h: panel.rate(weekly, h, mondays) + 0.02 for h in (1.5, 4, 13, 52)}
    scale = (rates[4] + rates[13]) / 2
    known = {f"rate_{int(h)}": np.log(rates[h] / scale) for h in (1.5, 13, 52)}
    known["youth"] = np.exp(-mondays / 26)
    curve = LocalCurve(weekly, mondays)
    return (
        scale,
        lambda weeks: (
            known | {BASELINE: np.log((curve.coming_count(weeks) + 0.3) / (scale * weeks))}
        ),
    )
