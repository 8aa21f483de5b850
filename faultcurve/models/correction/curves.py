"""One release's detection and correction curves (Yang 2016, eq. 4, 9, 10 and 14)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.correction.delays import DELAYS
from faultcurve.models.series import Floats

BACKLOG_PREFIX = "backlog_"
FIXED_SHARE = "fixed_share"


def numbered(name: str, release: int) -> str:
    """A parameter's name in a chain, whose releases Yang numbers from 1."""
    return f"{name}_{release + 1}"


@dataclass(frozen=True)
class ReleaseCurves:
    """On the release's own clock, counting from 0 at the start of its window."""

    delay: str
    params: dict[str, float] = field(hash=False)
    backlog: float = 0.0  # faults detected earlier and still uncorrected at the start

    def mean(self, t: ArrayLike) -> Floats:
        """Expected faults detected by `t`."""
        return np.asarray(self.params["a"] * -np.expm1(-self.params["gamma"] * _from_zero(t)))

    def corrected(self, t: ArrayLike) -> Floats:
        """Expected faults corrected by `t`, those of the backlog included."""
        times, delay = _from_zero(t), DELAYS[self.delay]
        flat = times.ravel()
        own = [self.params[name] for name in delay.names]
        below, _ = delay.distribution(flat, *own)
        done = np.maximum(below - delay.shortfall(flat, self.params["gamma"], *own), 0)
        corrected = (self.correctable - self.backlog) * done
        if self.backlog:
            carried = [self.params[BACKLOG_PREFIX + name] for name in delay.names]
            corrected += self.backlog * delay.distribution(flat, *carried)[0]
        return corrected.reshape(times.shape)

    @property
    def correctable(self) -> float:
        """Faults corrected in the long run."""
        return self.params["a"] * self.params.get(FIXED_SHARE, 1.0) + self.backlog

    def backlog_at(self, t: float) -> float:
        return max(float(self.backlog + self.mean(t) - self.corrected(t)), 0.0)


def _from_zero(t: ArrayLike) -> Floats:
    return np.asarray(np.maximum(np.asarray(t, dtype=float), 0.0))
