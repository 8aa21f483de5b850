"""A fit of Honda's model, and what its simulated paths say."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.errors import ModelInputError
from faultcurve.models.gsrm.drift import SEARCHABLE, Drift
from faultcurve.models.gsrm.noise import Noise
from faultcurve.models.result import Fit
from faultcurve.models.series import Floats

GSRM = "gsrm"

_FAR_FUTURE = 1e100  # stands for infinity, and can still be squared
_PATHS = 2000
_STEPS = 400
_QUANTILES = (0.025, 0.5, 0.975)


class Band(NamedTuple):
    lower: Floats
    median: Floats
    upper: Floats


class Finish(NamedTuple):
    """Infinite where that many paths do not get there."""

    earliest: float
    median: float
    latest: float


@dataclass(frozen=True)
class Process:
    """The fitted equation, on a clock whose unit is `unit` of the user's."""

    drift: Drift
    noise: Noise
    unit: float

    def paths(self, found: float, t: Floats, seed: int) -> Floats:
        with np.errstate(all="ignore"):
            return self.noise.paths(self.drift, found, t / self.unit, _PATHS, seed)


@dataclass(frozen=True, kw_only=True)
class GsrmFit(Fit):
    """`mean` is the noise-free path. Its n0 faults count as found in the first interval."""

    drift: str
    noise: str | None
    process: Process | None = field(default=None, repr=False)

    @property
    def free_parameters(self) -> int:
        """Those of the drift: σ takes no part in `loglik` or `sse`."""
        return SEARCHABLE[self.drift].free_parameters

    def mean(self, t: ArrayLike) -> Any:
        times = np.asarray(t, dtype=float)
        if self.process is None:
            return super().mean(t)
        with np.errstate(all="ignore"):
            clock = np.clip(times / self.process.unit, 0, _FAR_FUTURE)
            found = self.process.drift.path(clock) * (times > 0)
        if times.ndim == 1 and (np.diff(times) >= 0).all():
            # Rounding must not give an interval on the plateau a negative expectation.
            found = np.maximum.accumulate(found)
        return found if times.ndim else float(found)

    def band(self, t: ArrayLike, seed: int = 0) -> Band:
        """Where 95% of simulated paths lie.

        Up to the last observation they start from the first fault's interval. After it they
        continue from the count observed, and never fall below it.
        """
        process, times = self._fitted(), np.atleast_1d(np.asarray(t, dtype=float))
        cumulative, end = np.cumsum(self.counts), self.t[-1]
        first = int(np.argmax(cumulative > 0))
        past = np.linspace(self.t[first], end, _STEPS)
        future = np.linspace(end, times.max(initial=end), _STEPS)
        behind = process.paths(self.mean(past[0]), past, seed)
        ahead = np.maximum(process.paths(cumulative[-1], future, seed), cumulative[-1])
        levels = (np.quantile(paths, _QUANTILES, axis=1) for paths in (behind, ahead))
        return Band(
            *(
                np.select(
                    [times < past[0], times <= end],
                    [self.mean(times), np.interp(times, past, before)],
                    np.interp(times, future, after),
                )
                for before, after in zip(*levels, strict=True)
            )
        )

    def finish(self, share: float = 0.95, total: float | None = None, seed: int = 0) -> Finish:
        """The 95% range of the time by which a share of the faults is found.

        `total` replaces the fit's own, and is needed where the fit has none.
        """
        process, total = self._fitted(), self.total if total is None else total
        if total is None:
            raise ModelInputError(f"Give a total: this fit has none. {self.reason}")
        if not (0 < share <= 1 and 0 < total < math.inf):
            raise ModelInputError("Give a share above 0 and at most 1, and a total above 0.")
        cumulative, target, end = np.cumsum(self.counts), share * total, self.t[-1]
        if cumulative[-1] >= target:
            return Finish(*[self.t[int(np.argmax(cumulative >= target))]] * 3)
        waits = end * np.geomspace(1e-4, 100, 2 * _STEPS)
        t = end + np.append(0, waits)
        reached = process.paths(cumulative[-1], t, seed) >= target
        times = np.where(reached.any(axis=0), t[reached.argmax(axis=0)], np.inf)
        return Finish(*np.quantile(times, _QUANTILES, method="inverted_cdf").tolist())

    def _fitted(self) -> Process:
        if self.process is None:
            raise ModelInputError(f"There is no curve to simulate. {self.reason}")
        return self.process
