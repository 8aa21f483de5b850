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
_NORMAL = ndtri(LEVELS)
_BANDS = np.array([0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233, 10**6])  # ages in weeks
_OLDEST = int(_BANDS[-2])
_EXITS = (OutcomeCode.FIXED, OutcomeCode.DISMISSED, OutcomeCode.REJECTED)
_HALF_LIFE = 39
_PRIOR_EXITS = 4.0  # the wider estimate weighs as much as this many exits
_MOST_CHANCE = 0.9  # of leaving within a week, by all outcomes together
_REJECTION_WEEKS = 260  # how far ahead a rejection is still expected
_MOST_REJECTIONS = 20  # for each report that is upheld, where nearly none has been


def exits_by_age(ledger: Ledger, chosen: Flags, half_life: float) -> tuple[Floats, Floats]:
    """The reports' exits [outcome, band] and weeks at risk [band]. Recent weeks weigh most."""
    reported, last = ledger.reported[chosen], np.minimum(ledger.closed[chosen], -1)
    age = last - reported
    decay = np.log(2) / half_life
    exits = np.zeros((len(OutcomeCode), len(_BANDS) - 1))
    np.add.at(exits, (ledger.outcome[chosen], _band(age)), np.exp(decay * last))
    ages = np.minimum(age, _OLDEST)
    reaching = np.bincount(ages, np.exp(decay * reported), _OLDEST + 1)[::-1].cumsum()[::-1]
    by_age = (reaching * np.exp(decay * np.arange(_OLDEST + 1)))[:-1]
    # In the last band, which has no end, the weights are summed as a geometric series.
    old = age >= _OLDEST
    beyond = np.exp(decay * (last[old] + 1)) - np.exp(decay * (reported[old] + _OLDEST))
    at_risk = np.append(np.add.reduceat(by_age, _BANDS[:-2]), beyond.sum() / np.expm1(decay))
    return exits[list(_EXITS)], at_risk


class Prospects:
    """For a group of faults: the share that will never be rejected, and of those the share
    fixed, and the share dismissed, by each horizon. Of the others, the share rejected by then."""

    def __init__(self, incidence: Floats, weeks: Ints) -> None:
        """`weeks` is [horizon, fault]: how long each has until that horizon."""
        self.upheld = max(1 - incidence[2, -1], 1e-6)
        self.fixed, self.dismissed = incidence[:2, weeks].mean(axis=2) / self.upheld
        self.rejected = incidence[2, weeks].mean(axis=1) / max(incidence[2, -1], 1e-12)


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

    def cohorts(self, ages: Ints) -> list[Prospects]:
        """The prospects of the faults now open, which enter the coming week at these ages, and
        then of those that will be reported before each horizon and after the one before it."""
        horizons = np.array(HORIZONS)[:, None]
        faults = np.bincount(np.minimum(ages, _OLDEST), minlength=_OLDEST + 1)
        now_open = faults / max(len(ages), 1) @ self._incidence
        return [Prospects(now_open, horizons)] + [
            Prospects(self._incidence[:, 0], np.maximum(horizons - np.arange(start, end), 0))
            for start, end in pairwise((0, *HORIZONS))
        ]

    @cached_property
    def _incidence(self) -> Floats:
        """[outcome, age, weeks]: the chance of that outcome within so many weeks, up to the longest
        horizon. One more entry at the end is for _REJECTION_WEEKS."""
        by_age = self.weekly[:, _band(np.arange(_OLDEST + _REJECTION_WEEKS))]
        # In logarithms, as the chance of reaching a great age may be too small for a double.
        reached = np.append(0, np.log1p(-by_age.sum(axis=0)).cumsum())
        with np.errstate(divide="ignore"):
            met = np.log(np.pad(by_age, ((0, 0), (0, 1)))) + reached
        from_then_on = np.logaddexp.accumulate(met[:, ::-1], axis=1)[:, ::-1]
        age = np.arange(_OLDEST + 1)[:, None]
        ahead = age + np.array([*range(max(HORIZONS) + 1), _REJECTION_WEEKS])
        later = np.exp(from_then_on[:, ahead] - reached[age])
        return np.asarray(later[:, :, :1] - later)


def _band(ages: Ints) -> Ints:
    return np.searchsorted(_BANDS[:-1], ages, side="right") - 1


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
    random = np.random.default_rng(1)
    rejection = effects.rejection.factor(random.permutation(_NORMAL))
    return random.binomial(now_open, 1 - hastened(1 - prospects.upheld, rejection))


def simulate(
    now_open: int, detected: Ints, cohorts: Sequence[Prospects], effects: RandomEffects
) -> tuple[Ints, Ints]:
    """Corrected and open faults [horizon, path], given the detections on each path.

    Detections are faults that will never be rejected. The others are open too until they are, as
    the tracker will show them.
    """
    # A fixed seed: a forecast depends on its own inputs and nothing else.
    random = np.random.default_rng(0)
    fixing, dismissal = (
        effect.factor(random.permutation(_NORMAL)) for effect in (effects.fixing, effects.dismissal)
    )
    upheld = still_upheld(now_open, cohorts[0], effects)
    arrivals = np.diff(detected, axis=0, prepend=0)
    fixes, still_open = np.zeros_like(detected), np.zeros_like(detected)
    for n, (faults, cohort) in enumerate(zip((upheld, *arrivals), cohorts, strict=True)):
        if not (faults.any() if n else now_open):
            continue
        odds = min(1 / cohort.upheld - 1, _MOST_REJECTIONS)
        doomed = random.poisson(faults * odds) if n else now_open - upheld
        fixed, dismissed, rejected = (
            np.append(0, shares) for shares in (cohort.fixed, cohort.dismissed, cohort.rejected)
        )
        for step in range(max(n - 1, 0), len(HORIZONS)):
            left = max(1 - fixed[step] - dismissed[step], 1e-9)
            fix_chance = (fixed[step + 1] - fixed[step]) / left
            dismiss_chance = (dismissed[step + 1] - dismissed[step]) / left
            newly_fixed = random.binomial(faults, hastened(fix_chance, fixing))
            faults = faults - newly_fixed
            dismiss_chance /= max(1 - fix_chance, 1e-9)
            faults = faults - random.binomial(faults, hastened(dismiss_chance, dismissal))
            stays = (1 - rejected[step + 1]) / max(1 - rejected[step], 1e-9)
            doomed = random.binomial(doomed, np.clip(stays, 0, 1))
            fixes[step] += newly_fixed
            still_open[step] += faults + doomed
    return fixes.cumsum(axis=0), still_open
