"""One release's detection and correction curves (Yang 2016, eq. 4, 9, 10 and 14)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.correction.delays import DELAYS, Array

BACKLOG_PREFIX = "backlog_"
FIXED_SHARE = "fixed_share"


@dataclass(frozen=True)
class ReleaseCurves:
    """On the release's own clock, counting from 0 at the start of its window."""

    delay: str
    params: Mapping[str, float]
    backlog: float = 0.0  # faults detected earlier and still uncorrected at the start

    def mean(self, t: ArrayLike) -> Array:
        """Expected faults detected by `t`."""
        return np.asarray(self.params["a"] * -np.expm1(-self.params["gamma"] * _from_zero(t)))

    def corrected(self, t: ArrayLike) -> Array:
        """Expected faults corrected by `t`, those of the backlog included."""
        times, delay = _from_zero(t), DELAYS[self.delay]
        flat = times.ravel()
        own = [self.params[name] for name in delay.names]
        below, _ = delay.distribution(flat, *own)
        done = np.maximum(below - delay.shortfall(flat, self.params["gamma"], *own), 0)
        corrected = self.params["a"] * self.params.get(FIXED_SHARE, 1.0) * done
        if self.backlog:
            carried = [self.params[BACKLOG_PREFIX + name] for name in delay.names]
            corrected += self.backlog * delay.distribution(flat, *carried)[0]
        return corrected.reshape(times.shape)

    def backlog_at(self, t: float) -> float:
        return max(float(self.backlog + self.mean(t) - self.corrected(t)), 0.0)


def _from_zero(t: ArrayLike) -> Array:
    return np.asarray(np.maximum(np.asarray(t, dtype=float), 0.0))
