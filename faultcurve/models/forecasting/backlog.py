"""Whole paths of a backlog, so that its detections, corrections and open faults agree."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from faultcurve.models.forecasting.hazards import Prospects
from faultcurve.models.forecasting.ledger import HORIZONS, Ints
from faultcurve.models.series import Floats

PATHS = 2001
# Each path stands for one quantile of the inflow, so the inflow's own quantiles are exact.
LEVELS = (np.arange(PATHS) + 0.5) / PATHS


@dataclass(frozen=True)
class Surprise:
    """A log-normal factor between the hazard that was expected and the one that came."""

    bias: float
    spread: float

    def factor(self, normal: Floats) -> Floats:
        return np.exp(self.bias + self.spread * normal)


@dataclass(frozen=True)
class Surprises:
    fixing: Surprise
    dismissal: Surprise
    rejection: Surprise


def hastened(chance: Floats | float, factor: Floats) -> Floats:
    """The chance of an event once its hazard is multiplied by the factor."""
    return np.asarray(-np.expm1(factor * np.log1p(-np.clip(chance, 0, 1 - 1e-9))))


def simulate(
    now_open: int, detected: Ints, cohorts: Sequence[Prospects], surprises: Surprises
) -> tuple[Ints, Ints]:
    """Corrected and open faults [horizon, path], given the detections on each path."""
    # A fixed seed: a forecast depends on its own inputs and nothing else.
    random = np.random.default_rng(0)
    fixing, dismissal, rejection = (
        surprise.factor(random.permutation(ndtri(LEVELS)))
        for surprise in (surprises.fixing, surprises.dismissal, surprises.rejection)
    )
    upheld = random.binomial(now_open, 1 - hastened(1 - cohorts[0].upheld, rejection))
    arrivals = np.diff(detected, axis=0, prepend=0)
    fixes, still_open = np.zeros_like(detected), np.zeros_like(detected)
    for n, (faults, cohort) in enumerate(zip((upheld, *arrivals), cohorts, strict=True)):
        fixed, dismissed = np.append(0, cohort.fixed), np.append(0, cohort.dismissed)
        for step in range(max(n - 1, 0), len(HORIZONS)):
            left = max(1 - fixed[step] - dismissed[step], 1e-9)
            fix_chance = (fixed[step + 1] - fixed[step]) / left
            dismiss_chance = (dismissed[step + 1] - dismissed[step]) / left
            newly_fixed = random.binomial(faults, hastened(fix_chance, fixing))
            faults = faults - newly_fixed
            dismiss_chance /= max(1 - fix_chance, 1e-9)
            faults = faults - random.binomial(faults, hastened(dismiss_chance, dismissal))
            fixes[step] += newly_fixed
            still_open[step] += faults
    return fixes.cumsum(axis=0), still_open
