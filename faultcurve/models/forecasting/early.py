"""A release's early days as a horizon: the weekly predictors, and its comparable releases."""

import numpy as np

from faultcurve.models.forecasting.features import (
    Features,
    Peers,
    Versions,
    project_predictors,
    release_predictors,
)
from faultcurve.models.forecasting.ledger import Panel
from faultcurve.models.forecasting.regression import BASELINE, Sample
from faultcurve.models.series import Floats, Ints, Values

_FURTHEST_DAYS = 182  # a release that is planned for later is read as if it were this far off
_GUESS_WEIGHT = 0.5  # in comparable releases


class _Rows:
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

        # [row, comparable release]: its day, and the part of its early days that is still ahead.
        self.comparables = panel.comparables.of(self.version, self.today)
        self._is_there = self.comparables >= 0
        self.their_day = np.where(self._is_there, panel.ledger.release_day[self.comparables], 0)
        self.ahead = self.their_day + self.days_past[:, None], self.their_day + self.span

    def usual_log(self, values: Floats, guess: Values) -> Floats:
        """The mean logarithm over each row's comparable releases. Few lean on the guess at it."""
        total = np.sum(np.log(values) * self._is_there, axis=1) + _GUESS_WEIGHT * guess
        return np.asarray(total / (self._is_there.sum(axis=1) + _GUESS_WEIGHT))

    def features(self, known: dict[str, Floats], weekly_faults: Floats) -> Features:
        ledger, end = self.panel.ledger, self.released + self.span
        whose = None if ledger.split == "window" else self.version
        faults = self.panel.tally(ledger.faults_of(None))
        count = np.round(faults.between(whose, self.released + self.days_past, end))
        sample = Sample(
            known | {"weeks_to_go": np.log1p(np.maximum(-self.age, 0) / 7)},
            weekly_faults * self.weeks_left,
            np.where(end <= 0, count, np.nan),
            np.select([self.age < -21, (self.age < -7) | (self.age >= 35)], [0.25, 0.5], 1.0),
        )
        weeks, ends = self.span // 7, self.panel.now + end / 7
        return Features(self.version, self.monday, {weeks: sample}, {weeks: ends})


def of_versions(panel: Panel, mondays: Ints) -> Features:
    versions, rows = Versions(panel, mondays), _Rows(panel, mondays)
    version, column, count = rows.version, rows.column, panel.daily_reports.between
    peers = Peers(versions, np.floor(panel.released), version, column)
    known = release_predictors(versions, version, column, peers)
    scale = versions.scale[column]
    peers_share = np.log(peers.coming_share(np.ceil(rows.weeks_left).astype(int)) + 0.003)

    theirs = count(rows.comparables, *rows.ahead) + 0.5
    usual = rows.usual_log(theirs / (scale * rows.weeks_left)[:, None], peers_share)
    usual_share = rows.usual_log(theirs / (count(None, *rows.ahead) + 1), peers_share)
    own = np.log1p(count(version, rows.released, rows.today))
    lead = own - rows.usual_log(count(rows.comparables, rows.their_day, rows.ahead[0]) + 1, own)
    # A release loses its users to the next one, so it matters how soon that has tended to come.
    usual_life = rows.usual_log(_share_as_newest(panel)[rows.comparables], -0.5)
    known |= {
        BASELINE: usual + 0.7 * lead,
        "peers_share": peers_share,
        "usual_share": usual_share,
        "fresh_usual_share": known["fresh"] * usual_share,
        "usual_life": (known["successors"] == 0) * usual_life,
    }
    return rows.features(known, scale * panel.share_upheld(mondays)[column])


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
    rate, start, year_ago = scale[rows.column], rows.ahead[0], rows.today - 364
    after = (count(None, *rows.ahead) + 2) / rows.weeks_left[:, None]
    then = count(None, year_ago, year_ago + 7 * rows.weeks_left) / rows.weeks_left
    own = count(None, rows.released, rows.today)
    fresh = np.exp(-rows.days_past / 10) * (rows.age > -8)
    known |= {
        "usual_rise": rows.usual_log(after / (count(None, start - 56, start) / 8 + 0.5), 0.0),
        "rise_so_far": np.log((own + 5) / (rate * rows.days_past / 7 + 5)),
        "season": np.log((then + 3) / (count(None, year_ago - 56, year_ago + 84) / 20 + 3)),
        "fresh": fresh,
        "fresh_feature": fresh * ~panel.lineage.is_patch[rows.version],
        "fresh_major": fresh * panel.lineage.is_major[rows.version],
    }
    return rows.features(known, rate * panel.share_upheld(mondays)[rows.column])
