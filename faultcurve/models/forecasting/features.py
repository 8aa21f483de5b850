"""What is known about a series on a Monday, as the predictors of its coming faults.

There are three kinds of series: a released version, a version without a date (unreleased, or on a
tracker that keeps no dates), and the whole project. An outlook takes the same predictors, with a
horizon that ends when the release's early days do.

Most predictors are shares of the project's reports, so that what is learned on a small project
carries over to a large one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from faultcurve.models.forecasting.ledger import HORIZONS, LIVE_WEEKS, Panel
from faultcurve.models.forecasting.regression import BASELINE, Sample
from faultcurve.models.series import Flags, Floats, Ints, Values

Kind = Literal["released", "undated", "project", "early days", "early days of a window"]
_FULL_WEIGHT_REPORTS = 20

_FURTHEST_DAYS = 182  # a release that is planned for later is read as if it were this far off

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


def features(panel: Panel, kind: Kind, weeks: int) -> Features:
    """Every series of that kind at the origin, and the live ones over the weeks before it."""
    mondays = panel.mondays[1:][-weeks:]
    if kind == "project":
        return _project(panel, mondays)
    if kind == "early days of a window":
        return _early_window(panel, mondays)
    by_version = {"released": _released, "undated": _undated, "early days": _early_days}
    return by_version[kind](_Versions(panel, mondays))


def _by_horizon(
    faults_so_far: Floats,
    version: Ints,
    monday: Ints,
    predictors: Callable[[int], dict[str, Floats]],
    weekly_faults: Floats,
    weight: Floats,
) -> Features:
    unknown = np.pad(faults_so_far, ((0, 0), (0, max(HORIZONS))), constant_values=np.nan)
    samples = {}
    for weeks in HORIZONS:
        count = np.round(unknown[version, monday + weeks] - unknown[version, monday])
        samples[weeks] = Sample(predictors(weeks), weekly_faults * weeks, count, weight)
    return Features(version, monday, samples, {n: monday.astype(float) + n for n in HORIZONS})


class LocalCurve:
    """A Goel-Okumoto curve fitted afresh on each Monday, to the recent weeks above all.

    The rate k weeks after the last whole one is rate · exp(growth · k).
    """

    def __init__(self, weekly: Floats, mondays: Ints) -> None:
        """By weighted Poisson likelihood. `weekly[t]` is the week that ends on Monday t."""
        weeks = mondays[:, None] - _LAGS
        weights = (weeks > 0) * 0.5 ** (_LAGS / _CURVE_HALF_LIFE)
        counts = weights * weekly[weeks.clip(0)]
        total, growth = counts.sum(axis=1), np.zeros(len(mondays))
        for _ in range(5):
            shape = weights * np.exp(-growth[:, None] * _LAGS)
            mean, square = (shape @ _LAGS**power / shape.sum(axis=1) for power in (1, 2))
            score = total * mean - counts @ _LAGS - _GROWTH_PRIOR * growth
            step = score / (total * (square - mean**2) + _GROWTH_PRIOR)
            growth = np.clip(growth + step, *_GROWTH_RANGE)
        self.growth = growth
        self.rate = total / (weights * np.exp(-growth[:, None] * _LAGS)).sum(axis=1)

    def coming_count(self, weeks: int) -> Floats:
        ahead = np.exp(self.growth[:, None] * np.arange(1, weeks + 1))
        return np.asarray(self.rate * ahead.sum(axis=1))


class Peers:
    """Earlier versions' reports by age, in number and as a share of the project's. Each row is a
    version on a Monday, and has that curve as it was known then.

    Every week of every version counts, so a release informs the curve from its first week on,
    long before any horizon of its own has ended. Patches have a curve of their own.
    """

    def __init__(self, versions: "_Versions", born: Floats, version: Ints, column: Ints) -> None:
        """`born` is the week from which each version's age is counted."""
        panel, mondays, scale = versions.panel, versions.mondays, versions.scale
        self.panel, self.version, self.column, self.monday = panel, version, column, mondays[column]
        # As an index into _AGES.
        self.age = np.clip(self.monday - born[version], 0, _OLDEST).astype(int) - _AGES[0]
        total = panel.reports[:-1].sum(axis=0)
        ends = born[:, None] + _AGES + 1
        is_peer = np.isfinite(panel.first_report) & (born < panel.now)
        known = (ends >= 1) & (ends <= panel.now) & is_peer[:, None]
        peer, age = np.nonzero(known)
        end = ends[known].astype(int)
        cells = (panel.lineage.is_patch[peer] * len(_AGES) + age) * (panel.now + 1) + end

        def by_age(counts: Floats) -> Floats:
            weekly = np.bincount(cells, counts, 2 * len(_AGES) * (panel.now + 1))
            return panel.faded(
                np.asarray(weekly, float).reshape(2, -1, panel.now + 1), _PEER_HALF_LIFE, mondays
            )

        own, guess = by_age(panel.reports[peer, end]), _FIRST_GUESS[:, None]
        # [is_patch, age, column], summed over the younger ages.
        self._share = _running_ratio(own, by_age(total[end]), guess, _SHARE_GUESS_WEIGHT * scale)
        releases = by_age(np.ones(len(end)))
        self._count = _running_ratio(own, releases, guess * scale, _COUNT_GUESS_WEIGHT)

    def coming_share(self, weeks: int | Ints) -> Floats:
        """The mean share that earlier versions had in the weeks after this age."""
        return self._between(self._share, self.age, self.age + weeks) / weeks

    def coming_count(self, weeks: int | Ints) -> Floats:
        """Their reports in those weeks, scaled by how this version has compared with them."""
        start, own = self._lately(26, since_birth=True)
        usual = self._between(self._count, start, self.age)
        level = (own + _LEVEL_PRIOR) / (usual + _LEVEL_PRIOR)
        return np.asarray(level * self._between(self._count, self.age, self.age + weeks))

    def level(self, weeks: int, *, since_birth: bool) -> Floats:
        """The version's reports in its last weeks, over what their share would have given it."""
        start, own = self._lately(weeks, since_birth=since_birth)
        span = self.age - start
        total = self.panel.reports_so_far[:-1].sum(axis=0)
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
    either = (own.sum(axis=0) + weight * guess) / (base.sum(axis=0) + weight)
    ratio = (own + weight * either) / (base + weight)
    return np.pad(ratio.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))


class _Versions:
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
        return _by_horizon(panel.faults_so_far, version, monday, predictors, weekly_faults, weight)


def _released(versions: _Versions) -> Features:
    born = np.floor(versions.panel.released)
    whole_weeks = np.clip(versions.mondays - born[:, None], 1, 10_000)
    is_imminent = np.isfinite(born)[:, None] & (versions.mondays == versions.panel.now)
    # A young release changes from week to week; later on, every third week says as much.
    is_sampled = (whole_weeks < 5) | (whole_weeks % 3 == 1)
    version, column = versions.rows(versions.is_out | is_imminent, is_sampled)
    peers = Peers(versions, born, version, column)
    known = _release_predictors(versions, version, column, peers)
    weeks = whole_weeks[version, column]
    weight = (np.exp(-weeks / 26) + 0.05) * (1 + 2 / weeks) * np.where(weeks < 5, 1, 3)
    return versions.features(version, column, peers, known, weight)


def _release_predictors(
    versions: _Versions, version: Ints, column: Ints, peers: Peers
) -> dict[str, Floats]:
    panel, lineage = versions.panel, versions.panel.lineage
    known = versions.shared_predictors(version, column, peers)
    successor = (panel.released > panel.released[:, None]) & ~lineage.lower
    out = (versions.is_out & versions.is_seen).astype(float)
    taken = successor @ (versions.rates[4] * out) / versions.scale
    unreleased = versions.rates[4] * ~versions.is_out / versions.scale
    earlier = panel.released < panel.released[:, None]
    age = np.maximum(versions.age[version, column], 0)
    youth = np.exp(-age / 6)
    return known | {
        "age": np.log1p(age),
        "youth": youth,
        # Reports from before the release say less about what follows than later ones do.
        "youth_by_share": youth * known["share_13"],
        "successors": np.log1p((successor @ out)[version, column]),
        "is_patched": np.minimum(((successor & lineage.same_line) @ out)[version, column], 1),
        "successors_share": taken[version, column],
        "next_patch_share": ((lineage.higher & lineage.same_line) @ unreleased)[version, column],
        "is_backport": np.minimum(((lineage.higher & earlier) @ out)[version, column], 1),
    }


class _EarlyRows:
    """Each release on the Mondays before its early days end. Times are days from the origin."""

    def __init__(self, panel: Panel, mondays: Ints) -> None:
        self.panel, self.span = panel, panel.ledger.early_days
        today = 7 * (mondays - panel.now)
        age = today - panel.ledger.release_day[:, None]
        weeks = np.clip(age, -10_000, 10_000) // 7
        # The weeks about the release matter most, and change most.
        is_near = (weeks >= -1) & (weeks < 5)
        is_sampled = (is_near | (weeks % 3 == 0)) & (age >= -_FURTHEST_DAYS)
        is_sampled &= panel.comparables.is_on_record[:, None]
        is_due = np.isfinite(age) & (age < self.span)
        self.version, self.column = np.nonzero(is_due & (is_sampled | (today == 0)))
        self.monday, self.today = mondays[self.column], today[self.column]
        self.age = np.maximum(age[self.version, self.column], -_FURTHEST_DAYS)
        self.days_past = np.maximum(self.age, 0)
        self.weeks_left = (self.span - self.days_past) / 7
        self.released = panel.ledger.release_day[self.version]
        self.weight = np.where(self.age < -7, 0.5, 1.0)
        self.reports = panel.tally(panel.ledger.belongs_to(None))
        self.comparables = panel.comparables.of(self.version, self.today)
        self.is_there = self.comparables >= 0
        self.their_day = np.where(self.is_there, panel.ledger.release_day[self.comparables], 0)

    def of_comparables(self, logs: Floats, otherwise: Values) -> Floats:
        """The mean over each row's comparable releases, leaning on a guess where they are few."""
        total = np.sum(logs * self.is_there, axis=1) + 0.5 * otherwise
        return np.asarray(total / (self.is_there.sum(axis=1) + 0.5))

    def features(self, known: dict[str, Floats], weekly_faults: Floats) -> Features:
        ledger, end = self.panel.ledger, self.released + self.span
        counted = None if ledger.split == "window" else self.version
        faults = self.panel.tally(ledger.faults_of(None))
        count = np.round(faults.between(counted, self.released + self.days_past, end))
        known = known | {"weeks_to_go": np.log1p(np.maximum(-self.age, 0) / 7)}
        count = np.where(end <= 0, count, np.nan)
        sample = Sample(known, weekly_faults * self.weeks_left, count, self.weight)
        weeks, ends = self.span // 7, self.panel.now + end / 7
        return Features(self.version, self.monday, {weeks: sample}, {weeks: ends})


def _early_days(versions: _Versions) -> Features:
    panel, lineage = versions.panel, versions.panel.lineage
    rows = _EarlyRows(panel, versions.mondays)
    version, column, reports = rows.version, rows.column, rows.reports
    peers = Peers(versions, np.floor(panel.released), version, column)
    known = _release_predictors(versions, version, column, peers)
    scale = versions.scale[column]
    inflow = scale * rows.weeks_left
    weeks = np.ceil(rows.weeks_left).astype(int)
    known["peers_share"] = np.log(peers.coming_share(weeks) + 0.003)
    known["peers_count"] = np.log((peers.coming_count(weeks) + 0.3) / (scale * weeks))

    start, end = rows.their_day + rows.days_past[:, None], rows.their_day + rows.span
    theirs = reports.between(rows.comparables, start, end) + 0.5
    everyone = reports.between(None, start, end) + 1
    usual = rows.of_comparables(np.log(theirs / inflow[:, None]), known["peers_share"])
    own = reports.between(version, rows.released, rows.today)
    their_own = reports.between(rows.comparables, rows.their_day, start)
    since = np.log(own + 1) - rows.of_comparables(np.log(their_own + 1), np.log(own + 1))
    then = rows.their_day + np.minimum(rows.age, 0)[:, None]
    upto = np.minimum(rows.released, rows.today)
    before = reports.between(version, upto - 56, upto)
    their_before = reports.between(rows.comparables, then - 56, then)
    lately = np.maximum(rows.today - 14, rows.released)
    fresh = np.exp(-rows.days_past / 10)
    share = versions.rates[4] / versions.scale
    others = lineage.same_line & ~np.eye(len(lineage.same_line), dtype=bool)
    out = versions.is_out & versions.is_seen
    line = np.log((others @ share)[version, column] + 0.03)
    own_share = np.log((own + 0.5) / (reports.between(None, rows.released, rows.today) + 3))
    dated = np.sort(panel.ledger.release_day[np.isfinite(panel.released)])
    n = np.searchsorted(dated, upto)
    known |= {
        BASELINE: usual + 0.7 * since,
        "usual": usual,
        "usual_share": rows.of_comparables(np.log(theirs / everyone), known["peers_share"]),
        "last_share": np.where(
            rows.is_there[:, 0], np.log(theirs / everyone)[:, 0], known["peers_share"]
        ),
        "since": since,
        "fresh": fresh,
        "own_share": own_share * (1 - fresh),
        "own_lately": (1 - fresh)
        * np.log(
            (reports.between(version, lately, rows.today) + 0.5)
            / (np.maximum(rows.today - lately, 0) / 7 + 0.3)
            / scale
        ),
        "before": fresh
        * (np.log(before + 1) - rows.of_comparables(np.log(their_before + 1), np.log(before + 1))),
        "before_share": fresh * np.log((before + 0.5) / (8 * scale + 2)),
        "line_share": line * fresh,
        "line_patch": line * fresh * known["is_patch"],
        "out_share": fresh * np.log((share * out).sum(axis=0)[column] + 0.05),
        "pace": np.log1p(n - np.searchsorted(dated, upto - 182)),
        "gap": fresh * np.log1p(np.clip(rows.released - dated[np.maximum(n - 1, 0)], 0, 365) / 7),
        "is_major": lineage.is_major[version] * fresh,
        "is_prerelease": lineage.is_prerelease[version].astype(float),
        "fresh_patch": fresh * known["is_patch"],
        "fresh_backport": fresh * known["is_backport"],
        "higher_share": (lineage.higher @ share)[version, column],
        "ahead_share": ((lineage.higher & ~lineage.same_line) @ share)[version, column],
        "lower_share": (lineage.lower @ share)[version, column],
        "trend": np.log(
            (versions.rates[4].sum(axis=0) + 0.1) / (versions.rates[13].sum(axis=0) + 0.1)
        )[column],
    }
    known["fresh_usual"] = fresh * known["usual_share"]
    known["fresh_count"] = fresh * usual
    known["fresh_rate"] = fresh * known["project_rate"]
    return rows.features(known, scale * panel.share_upheld(versions.mondays)[column])


def _early_window(panel: Panel, mondays: Ints) -> Features:
    rows = _EarlyRows(panel, mondays)
    scale, weekly = _project_predictors(panel, mondays)
    known = {name: values[rows.column] for name, values in weekly(4).items()}
    reports, lineage = rows.reports, panel.lineage
    rate = scale[rows.column]
    start, end = rows.their_day + rows.days_past[:, None], rows.their_day + rows.span
    after = (reports.between(None, start, end) + 2) / rows.weeks_left[:, None]
    rise = np.log(after / (reports.between(None, start - 56, start) / 8 + 0.5))
    fresh = np.exp(-rows.days_past / 10) * (rows.age > -8)
    own = reports.between(None, rows.released, rows.today)
    year = rows.today - 364
    a = reports.between(None, year, year + 7 * rows.weeks_left) / rows.weeks_left
    b = reports.between(None, year - 56, year + 84) / 20
    feature = ~lineage.is_patch[rows.version]
    days = np.sort(panel.ledger.release_day[panel.comparables.is_release & ~lineage.is_patch])
    last = np.append(-9999, days)[np.searchsorted(days, np.minimum(rows.today, rows.released))]
    known |= {
        "usual_rise": rows.of_comparables(rise, 0.0),
        "feature_rise": feature * rows.of_comparables(rise, 0.0),
        "fresh": fresh,
        "is_feature": feature * fresh,
        "is_major": lineage.is_major[rows.version] * fresh,
        "since": np.log((own + 5) / (rate * rows.days_past / 7 + 5)),
        "last_year": np.log((a + 3) / (b + 3)),
        "after_feature": np.exp((last - rows.today) / 21),
        "median_26": np.log(
            (
                np.median(
                    reports.between(
                        None,
                        rows.today[:, None] - 14 * np.arange(1, 9),
                        rows.today[:, None] - 14 * np.arange(8),
                    ),
                    axis=1,
                )
                / 2
                + 0.3
            )
            / (rate + 0.3)
        ),
    }
    return rows.features(known, rate * panel.share_upheld(mondays)[rows.column])


def _undated(versions: _Versions) -> Features:
    panel, lineage = versions.panel, versions.panel.lineage
    version, column = versions.rows(~versions.is_out, (panel.now - versions.mondays) % 3 == 1)
    peers = Peers(versions, panel.first_report, version, column)
    known = versions.shared_predictors(version, column, peers)

    successor = (panel.first_report > panel.first_report[:, None]) & ~lineage.lower
    out = (versions.is_out & versions.is_seen).astype(float)
    has_dates = np.minimum(out.sum(axis=0), 1)[column]
    is_overtaken = np.minimum((lineage.higher @ out)[version, column], 1)
    share = versions.rates[4] / versions.scale
    known |= {
        "share_1": np.log(versions.rates[1.5][version, column] / versions.scale[column] + 0.02),
        "youth": np.exp(-versions.life[version, column] / 13),
        "is_upcoming": has_dates * (1 - is_overtaken),
        "successors": np.log1p((successor @ versions.is_seen.astype(float))[version, column]),
        "successors_share": (successor @ share)[version, column],
        "lower_share": (lineage.lower @ share)[version, column],
    }
    return versions.features(version, column, peers, known, np.ones(len(version)))


def _project(panel: Panel, mondays: Ints) -> Features:
    scale, predictors = _project_predictors(panel, mondays)
    return _by_horizon(
        panel.faults_so_far.sum(axis=0, keepdims=True),
        np.zeros_like(mondays),
        mondays,
        predictors,
        scale * panel.share_upheld(mondays),
        np.ones(len(mondays)),
    )


def _project_predictors(
    panel: Panel, mondays: Ints
) -> tuple[Floats, Callable[[int], dict[str, Floats]]]:
    """Its weekly reports, and the predictors for a horizon."""
    weekly = panel.reports.sum(axis=0)
    rates = {h: panel.rate(weekly, h, mondays) + 0.02 for h in (1.5, 4, 13, 52)}
    scale = (rates[4] + rates[13]) / 2
    known = {f"rate_{int(h)}": np.log(rates[h] / scale) for h in (1.5, 13, 52)}
    known |= {"project_rate": np.log(scale), "youth": np.exp(-mondays / 26)}
    curve = LocalCurve(weekly, mondays)
    return (
        scale,
        lambda weeks: (
            known | {BASELINE: np.log((curve.coming_count(weeks) + 0.3) / (scale * weeks))}
        ),
    )
