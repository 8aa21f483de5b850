"""A release's early days as a horizon: the weekly predictors, and its comparable releases.

The further predictors are what the comparable releases got from the same age on, how this one
stands against them, how soon they were followed, and how busy its predecessor is. Under `window`
they are the last days' reports, the time since its own and other releases, the same weeks a year
before, and the turn of the year.
"""

from datetime import date

import numpy as np

from faultcurve.models.forecasting.features import (
    Features,
    Peers,
    Versions,
    project_predictors,
    release_predictors,
    sum_among,
)
from faultcurve.models.forecasting.ledger import Ledger, Panel
from faultcurve.models.forecasting.regression import BASELINE, Sample
from faultcurve.models.series import Flags, Floats, Ints, Values

_FURTHEST_DAYS = 182  # a release that is planned for later is read as if it were this far off
_GUESS_WEIGHT = 0.5  # in comparable releases
_LONG_AGO = 400  # days
_STIRRED = 0.25  # faults a week that a release brings even to a project that has been silent
_HOLIDAYS_START, _HOLIDAY_DAYS, _YEAR_DAYS = date(2019, 12, 21), 14, 365.2425


class _Rows:
    """Each release on the Mondays before its early days end. Times are days from the origin."""

    def __init__(self, panel: Panel, mondays: Ints) -> None:
        self.panel, self.span = panel, panel.ledger.early_days
        today = 7 * (mondays - panel.now)
        day = panel.ledger.release_day
        recent = np.flatnonzero(np.isfinite(day) & (day > today[0] - self.span))
        age = (today - day[recent, None]).astype(int)
        weeks = age // 7
        # The weeks about the release matter most, and change most.
        is_near = (weeks >= -1) & (weeks < 5)
        is_sampled = (is_near | (weeks % 3 == 0)) & (age >= -_FURTHEST_DAYS)
        is_sampled &= panel.comparables.is_on_record[recent, None]
        row, self.column = np.nonzero((age < self.span) & (is_sampled | (today == 0)))
        self.version = recent[row]
        self.monday, self.today = mondays[self.column], today[self.column]
        self.age = np.maximum(age[row, self.column], -_FURTHEST_DAYS)
        self.days_past = np.maximum(self.age, 0)
        self.weeks_left = (self.span - self.days_past) / 7
        self.released = panel.ledger.release_day[self.version]

    def days_since_release(self, of_kind: Flags, day: Floats) -> Floats:
        """From the last final release of that kind before each day, to that day."""
        is_final = self.panel.comparables.is_release & ~self.panel.lineage.is_prerelease
        days = np.append(-np.inf, np.sort(self.panel.ledger.release_day[is_final & of_kind]))
        return np.asarray(np.minimum(day - days[np.searchsorted(days, day) - 1], _LONG_AGO))

    def features(self, known: dict[str, Floats], weekly_faults: Floats) -> Features:
        ledger, end = self.panel.ledger, self.released + self.span
        whose = None if ledger.split == "window" else self.version
        faults = self.panel.tally(ledger.faults_of(None))
        count = np.round(faults.between(whose, self.released + self.days_past, end))
        sample = Sample(
            known
            | {
                "weeks_to_go": np.log1p(np.maximum(-self.age, 0) / 7),
                "weeks_left": np.log(self.weeks_left),
            },
            weekly_faults * self.weeks_left,
            np.where(end <= 0, count, np.nan),
            np.select([self.age < -21, (self.age < -7) | (self.age >= 35)], [0.25, 0.5], 1.0),
        )
        weeks, ends = self.span // 7, self.panel.now + end / 7
        return Features(self.version, self.monday, {weeks: sample}, {weeks: ends})


class _Comparables:
    """[row, comparable release]: its day, and the part of its early days that is still ahead."""

    def __init__(self, rows: _Rows) -> None:
        self.version = rows.panel.comparables.of(rows.version, rows.today)
        self.is_there = self.version >= 0
        self.day = np.where(self.is_there, rows.panel.ledger.release_day[self.version], 0)
        self.ahead = self.day + rows.days_past[:, None], self.day + rows.span

    def mean_log(self, values: Floats, guess: Values) -> Floats:
        """For each row. Few releases lean on the guess at it."""
        total = np.sum(np.log(values) * self.is_there, axis=1) + _GUESS_WEIGHT * guess
        return np.asarray(total / (self.is_there.sum(axis=1) + _GUESS_WEIGHT))


def of_versions(panel: Panel, mondays: Ints) -> Features:
    versions, rows = Versions(panel, mondays), _Rows(panel, mondays)
    version, column, count = rows.version, rows.column, panel.daily_reports.between
    peers = Peers(versions, np.floor(panel.released), version, column)
    known = release_predictors(versions, version, column, peers)
    scale = versions.scale[column]
    peers_share = np.log(peers.coming_share(np.ceil(rows.weeks_left).astype(int)) + 0.003)

    alike = _Comparables(rows)
    theirs = count(alike.version, *alike.ahead) + 0.5
    usual = alike.mean_log(theirs / (scale * rows.weeks_left)[:, None], peers_share)
    shares = theirs / (count(None, *alike.ahead) + 1)
    usual_share = alike.mean_log(shares, peers_share)
    own = np.log1p(count(version, rows.released, rows.today))
    lead = own - alike.mean_log(count(alike.version, alike.day, alike.ahead[0]) + 1, own)
    # A release loses its users to the next one, so it matters how soon that has tended to come.
    usual_life = alike.mean_log(_share_as_newest(panel)[alike.version], -0.5)
    # It takes its users from the release before it.
    before, month = _predecessors(panel)[version], (rows.today - 28, rows.today)
    inherited = (count(before, *month) * (before >= 0) + 0.5) / (count(None, *month) + 2)
    wait = rows.days_since_release(panel.ledger.is_dated, np.minimum(rows.released, rows.today))
    line = panel.lineage.same_line & ~np.eye(len(versions.share), dtype=bool)
    fresh, released_share = known["fresh"], (versions.share * versions.out).sum(axis=0)[column]
    known |= {
        BASELINE: usual + 0.7 * lead,
        "peers_share": peers_share,
        "usual_share": usual_share,
        "fresh_usual_share": fresh * usual_share,
        "usual_life": (known["successors"] == 0) * usual_life,
        "last_share": np.where(alike.is_there[:, 0], np.log(shares[:, 0]), usual_share),
        "fresh_inherited": fresh * np.log(inherited),
        "wait": np.log(wait + 3),
        "line_share": fresh * np.log(sum_among(version, column, line, versions.share) + 0.03),
        "released_share": fresh * np.log(released_share + 0.05),
        "recent_releases": np.log1p((versions.out * (versions.age < 26)).sum(axis=0)[column]),
        "fresh_patch": fresh * known["is_patch"],
        "fresh_backport": fresh * known["is_backport"],
    }
    return rows.features(known, scale * panel.share_upheld(mondays)[column])


def _predecessors(panel: Panel) -> Ints:
    """For each version, the last final release before it with a lower number, or NO_VERSION."""
    lineage, day = panel.lineage, panel.ledger.release_day
    precedes = lineage.lower & ~lineage.is_prerelease & (day < np.minimum(day, 0)[:, None])
    days = np.pad(np.where(precedes, day, -np.inf), ((0, 0), (1, 0)), constant_values=-np.inf)
    return np.asarray(days.argmax(axis=1) - 1)


def _share_as_newest(panel: Panel) -> Floats:
    """The share of each release's early days that passed before a higher one came out."""
    ledger, lineage = panel.ledger, panel.lineage
    day = np.minimum(ledger.release_day, 0)
    follows = lineage.higher & ~lineage.is_prerelease & (day >= day[:, None]) & (day < 0)
    days = np.where(follows, day - day[:, None], np.inf).min(axis=1, initial=np.inf)
    return np.asarray(np.clip(days, 3, ledger.early_days) / ledger.early_days)


def of_windows(panel: Panel, mondays: Ints) -> Features:
    rows, count = _Rows(panel, mondays), panel.daily_reports.between
    scale, by_horizon = project_predictors(panel, mondays)
    known = {name: values[rows.column] for name, values in by_horizon(rows.span // 7).items()}
    del known["rate_52"]  # a year is too long ago to bear on four weeks
    rate, year_ago = scale[rows.column], rows.today - 364
    then = count(None, year_ago, year_ago + 7 * rows.weeks_left) / rows.weeks_left
    is_imminent = rows.age > -8
    known |= {
        "season": np.log((then + 3) / (count(None, year_ago - 56, year_ago + 84) / 20 + 3)),
        "holidays_ahead": _holidays(panel.ledger, rows.released + rows.days_past, rows.weeks_left),
        "holidays_past": _holidays(panel.ledger, rows.today - 28, 4),
        "fresh": np.exp(-rows.days_past / 10) * is_imminent,
        # A week on, the recent rates hold most of its own rush, and little of that is to come.
        "own_wake": rows.days_past / 8 * np.exp(-rows.days_past / 8),
    }
    for days in (3, 7, 14, 28):
        lately = count(None, rows.today - days, rows.today)
        known[f"last_{days}_days"] = np.log((lately + 3) / (rate * days / 7 + 3))
    # A large release brings a rush of reports, which then swells the recent rates for some weeks.
    lineage = panel.lineage
    for name, of_kind in {"feature": ~lineage.is_patch, "major": lineage.is_major}.items():
        is_own = is_imminent & (of_kind & ~lineage.is_prerelease)[rows.version]
        since = rows.days_since_release(of_kind, rows.today.astype(float))
        since = np.where(is_own, np.minimum(since, rows.days_past), since)
        known |= {f"rush_of_{name}": np.exp(-since / 7), f"wake_of_{name}": np.exp(-since / 45)}
    return rows.features(known, rate * panel.share_upheld(mondays)[rows.column] + _STIRRED)


def _holidays(ledger: Ledger, start: Floats | Ints, weeks: Values) -> Floats:
    """The share of those weeks that lies in the fortnight about the turn of a year."""
    if ledger.origin is None:
        return np.zeros(len(start))
    since = np.array([start, start + 7 * weeks]) + (ledger.origin - _HOLIDAYS_START).days
    years, days = np.divmod(since, _YEAR_DAYS)
    before, by_then = years * _HOLIDAY_DAYS + np.minimum(days, _HOLIDAY_DAYS)
    return np.asarray((by_then - before) / (7 * weeks))
