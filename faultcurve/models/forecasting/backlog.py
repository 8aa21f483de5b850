"""How faults leave the backlog, as whole paths, on which the three metrics agree.

Fixing, dismissal and rejection compete, each with a weekly chance that depends on the fault's age.
Open faults are censored at the origin, and a fault may meet none of the three.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.special import ndtri

from faultcurve.models.forecasting.ledger import HORIZONS, NO_VERSION, Ledger, OutcomeCode
from faultcurve.models.series import Flags, Floats, Ints, Values

PATHS = 1001
# Each path stands for one quantile of the inflow, so the inflow's own quantiles are exact.
LEVELS = (np.arange(PATHS) + 0.5) / PATHS
_BANDS = np.array([0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233, 10**6])  # ages in weeks
_OLDEST = int(_BANDS[-2])
_EXITS = (OutcomeCode.FIXED, OutcomeCode.DISMISSED, OutcomeCode.REJECTED)
_HALF_LIFE = 39
_PRIOR_EXITS = 4.0  # the wider estimate weighs as much as this many exits
_MOST_CHANCE = 0.9  # of leaving within a week, by all outcomes together
_REJECTION_WEEKS = 260  # how far ahead a rejection is still expected
_MOST_REJECTIONS = 20  # for each report that is upheld, where nearly none has been
_BAND_AT = _BANDS[:-1].searchsorted(np.arange(_OLDEST + _REJECTION_WEEKS), side="right") - 1
_AHEAD = np.array([*HORIZONS, _REJECTION_WEEKS])
# For each cohort of new faults, [horizon, week of report]: the weeks that it has until then.
_WEEKS_OF_COMING = [
    np.maximum(_AHEAD[:, None] - np.outer(_AHEAD < _REJECTION_WEEKS, range(start, end)), 0)
    for start, end in pairwise((0, *HORIZONS))
]
# Fixed seeds: a forecast depends on its own inputs and nothing else.
_FIXING, _DISMISSAL, _REJECTION = np.random.default_rng(2).permuted(
    np.tile(ndtri(LEVELS), (3, 1)), axis=1
)


def exits_by_age(ledger: Ledger, chosen: Flags, half_life: float) -> tuple[Floats, Floats]:
    """The reports' exits [outcome, band] and weeks at risk [band]. Recent weeks weigh most."""
    reported, last = ledger.reported[chosen], np.minimum(ledger.closed[chosen], -1)
    age = last - reported
    decay = np.log(2) / half_life
    ages = np.minimum(age, _OLDEST)
    at_first, at_last = np.exp(decay * reported), np.exp(decay * last)
    bands = len(_BANDS) - 1
    cells = ledger.outcome[chosen] * bands + _BAND_AT[ages]
    exits = np.bincount(cells, at_last, len(OutcomeCode) * bands).reshape(-1, bands)
    reaching = np.bincount(ages, at_first, _OLDEST + 1)[::-1].cumsum()[::-1]
    by_age = reaching * np.exp(decay * np.arange(_OLDEST + 1))
    # In the last band, which has no end, the weights are summed as a geometric series.
    by_age[-1] = (at_last[ages == _OLDEST].sum() * np.exp(decay) - by_age[-1]) / np.expm1(decay)
    return exits[list(_EXITS)].astype(float), np.add.reduceat(by_age, _BANDS[:-1])


class Prospects:
    """For a group of faults: the share that will never be rejected, and of those the share
    fixed, and the share dismissed, by each horizon. Of the others, the share rejected by then."""

    def __init__(self, incidence: Floats) -> None:
        """[outcome, horizon]: the chance of each by then, and last of all in the long run."""
        rejected = float(incidence[2, -1])
        self.upheld = max(1 - rejected, 1e-6)
        self.fixed, self.dismissed = incidence[:2, :-1] / self.upheld
        self.rejected = incidence[2, :-1] / max(rejected, 1e-12)


@dataclass(frozen=True, eq=False)
class Hazards:
    weekly: Floats  # [outcome, band]

    @classmethod
    def estimate(cls, ledger: Ledger, pooled: Floats, *, whole_project: bool) -> Self:
        """Each band leans on the pooled hazards, scaled to the project's overall level.

        Fix versions learn only from reports that have one, as those are bound to fare better.
        """
        from_all = whole_project or ledger.split != "fixed"
        chosen = np.not_equal(ledger.version, NO_VERSION) | from_all
        exits, at_risk = exits_by_age(ledger, chosen, _HALF_LIFE)
        level = (exits.sum(axis=1) + _PRIOR_EXITS) / (pooled @ at_risk + _PRIOR_EXITS)
        weekly = (exits + _PRIOR_EXITS) / (at_risk + _PRIOR_EXITS / (pooled * level[:, None]))
        return cls(weekly / np.maximum(weekly.sum(axis=0) / _MOST_CHANCE, 1))

    def of_open(self, ages: Ints) -> Prospects:
        """For the faults now open, which enter the coming week at these ages."""
        faults = np.bincount(np.minimum(ages, _OLDEST))
        (held,) = faults.nonzero()
        incidence = self._incidence(held[:, None], _AHEAD)
        return Prospects(faults[held] / max(len(ages), 1) @ incidence)

    def cohorts(self, ages: Ints) -> list[Prospects]:
        """The prospects of the faults now open, and then of those that will be reported before
        each horizon and after the one before it."""
        return [self.of_open(ages), *self._of_coming]

    @cached_property
    def _of_coming(self) -> list[Prospects]:
        by_week = self._incidence(np.zeros(1, int), np.arange(_REJECTION_WEEKS + 1))
        return [Prospects(by_week[:, weeks].mean(axis=2)) for weeks in _WEEKS_OF_COMING]

    def _incidence(self, ages: Ints, weeks: Ints) -> Floats:
        """By outcome: the chance that a fault of that age meets it within so many weeks."""
        reached, from_then_on = self._life_table
        now, later = (np.exp(from_then_on[:, ages + n] - reached[ages]) for n in (0, weeks))
        return np.asarray(now - later)

    @cached_property
    def _life_table(self) -> tuple[Floats, Floats]:
        """The chance of reaching each age, and of each outcome from that age on.

        In logarithms, as the chance of reaching a great age may be too small for a double.
        """
        reached = np.zeros(len(_BAND_AT) + 1)
        reached[1:] = np.log1p(-self.weekly.sum(axis=0))[_BAND_AT].cumsum()
        met = np.full((len(_EXITS), len(reached)), -np.inf)
        with np.errstate(divide="ignore"):
            met[:, :-1] = np.log(self.weekly)[:, _BAND_AT] + reached[:-1]
        return reached, np.logaddexp.accumulate(met[:, ::-1], axis=1)[:, ::-1]


@dataclass(frozen=True)
class RandomEffect:
    """A log-normal factor between the hazard that was expected and the one that came."""

    bias: float
    spread: float

    def factor(self, normal: Floats) -> Floats:
        return np.exp(self.bias + self.spread * normal)


@dataclass(frozen=True)
class RandomEffects:
    fixing: RandomEffect
    dismissal: RandomEffect
    rejection: RandomEffect


def hastened(chance: Values, factor: Floats) -> Floats:
    """The chance of an event once its hazard is multiplied by the factor."""
    return np.asarray(-np.expm1(factor * np.log1p(-np.minimum(np.maximum(chance, 0), 1 - 1e-9))))


def still_upheld(now_open: int, prospects: Prospects, effects: RandomEffects) -> Ints:
    """On each path, how many of the faults now open will never be rejected."""
    rejection = hastened(1 - prospects.upheld, effects.rejection.factor(_REJECTION))
    return now_open - np.random.default_rng(1).binomial(now_open, rejection)


def simulate(
    now_open: int, detected: Ints, cohorts: Sequence[Prospects], effects: RandomEffects
) -> tuple[Ints, Ints]:
    """Corrected and open faults [horizon, path], given the detections on each path.

    Detections are faults that will never be rejected. The others are open too until they are, as
    the tracker will show them.
    """
    random = np.random.default_rng(0)
    fixing, dismissal = effects.fixing.factor(_FIXING), effects.dismissal.factor(_DISMISSAL)
    faults = np.vstack([still_upheld(now_open, cohorts[0], effects), detected])  # by cohort
    faults[2:] -= detected[:-1]
    # [horizon, cohort]: the shares that have left by then, and the chances since the one before.
    fixed, dismissed, rejected = np.array(
        [(cohort.fixed, cohort.dismissed, cohort.rejected) for cohort in cohorts]
    ).transpose(1, 2, 0)
    newly_fixed, newly_dismissed = np.diff([fixed, dismissed], axis=1, prepend=0)
    unfixed = np.maximum(1 - fixed - dismissed + newly_dismissed, 1e-9)
    fix_chance, dismiss_chance = newly_fixed / (unfixed + newly_fixed), newly_dismissed / unfixed

    doomed = [min(1 / cohort.upheld - 1, _MOST_REJECTIONS) for cohort in cohorts[1:]]
    stays = np.clip(1 - rejected, 0, 1)
    still_open = random.binomial(now_open - faults[0], stays[:, :1])
    still_open += random.poisson(np.tril(stays[:, 1:] * doomed) @ faults[1:])
    fixes = np.empty_like(detected)
    for step in range(len(HORIZONS)):
        reported = faults[: step + 2]
        chances = hastened(fix_chance[step, : step + 2, None], fixing)
        fixes[step] = (drawn := random.binomial(reported, chances)).sum(axis=0)
        reported -= drawn
        chances = hastened(dismiss_chance[step, : step + 2, None], dismissal)
        reported -= random.binomial(reported, chances)
        still_open[step] += reported.sum(axis=0)
    return fixes.cumsum(axis=0), still_open
