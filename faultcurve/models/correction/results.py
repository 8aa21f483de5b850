"""What a fit of Yang's models returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.correction.curves import ReleaseCurves, numbered
from faultcurve.models.correction.problem import RATE, shows_growth
from faultcurve.models.correction.uncertainty import Estimate
from faultcurve.models.errors import ModelInputError
from faultcurve.models.series import Floats
from faultcurve.models.status import Method, Status

SINGLE, CHAIN = "detection-correction", "multi-release"
_DRAWS = 4000


@dataclass(frozen=True, kw_only=True)
class ReleaseFit(ReleaseCurves):
    """One release of a fit. A number of faults that the data cannot support is None."""

    version: str
    start: float  # on the chain's clock
    span: float
    status: Status
    reason: str
    total_faults: float | None
    new_faults: float | None
    inherited_faults: float | None  # left undetected by the release before


@dataclass(frozen=True, kw_only=True)
class CorrectionFit:
    """A fit of `detection-correction` (one release) or `multi-release`.

    Its curves run on one clock through all the releases, and past the end of the last. With the
    status `too_few_data` or `failed` there is no release and no score.
    """

    model: str
    method: Method
    delay: str
    status: Status
    reason: str
    loglik: float | None = None
    sse: float | None = None
    releases: tuple[ReleaseFit, ...] = field(default=(), repr=False)
    estimate: Estimate | None = field(default=None, repr=False, compare=False)

    @property
    def params(self) -> dict[str, float]:
        """In a chain, each name ends in its release's number: a_1, gamma_1, ..."""
        return {
            self._name(name, index): value
            for index, release in enumerate(self.releases)
            for name, value in release.params.items()
        }

    @property
    def free_parameters(self) -> int:
        return len(self.params)

    @property
    def aic(self) -> float | None:
        return None if self.loglik is None else 2 * self.free_parameters - 2 * self.loglik

    @property
    def total(self) -> float | None:
        """The faults seen and those that remain, or None where the data gives no estimate."""
        if self.estimate is None or self.remaining is None:
            return None
        return float(self.estimate.problem.counts[0].sum()) + self.remaining

    @property
    def remaining(self) -> float | None:
        """Faults still undetected at the end of the counts."""
        if self.status != "ok" or (last := self.releases[-1]).total_faults is None:
            return None
        return max(last.total_faults - float(last.mean(last.span)), 0.0)

    def mean(self, t: ArrayLike) -> Floats:
        """Expected faults detected by `t`; NaN if there is no curve."""
        return self._along_chain(ReleaseFit.mean, t)

    def corrected(self, t: ArrayLike) -> Floats:
        """Expected faults corrected by `t`; NaN if there is no curve."""
        return self._along_chain(ReleaseFit.corrected, t)

    def intervals(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """For the parameters of each release that is `ok`, allowing for overdispersion.

        A total's upper end is infinite where the counts set no limit.
        """
        if not 0 < level < 1:
            raise ModelInputError(f"The level is {level:g}. It must lie between 0 and 1.")
        if self.estimate is None:
            return {}
        points, tails = self.estimate.draws(_DRAWS), [(1 - level) / 2, (1 + level) / 2]
        ranges = {}
        for index, release in enumerate(self.releases):
            drawn = self.estimate.problem.parameters(points, index)
            drawn["a"] = np.where(shows_growth(points[:, index, RATE]), drawn["a"], np.inf)
            for name, values in drawn.items() if release.status == "ok" else ():
                lower, upper = np.quantile(values, tails, method="nearest").tolist()
                ranges[self._name(name, index)] = lower, upper
        return ranges

    def draw_curves(self, release: int, count: int = 200) -> list[ReleaseCurves | None]:
        """Curves of one release that the data could as well have led to; None for no growth."""
        if self.estimate is None:
            raise ModelInputError(f"The {self.model} fit has no curve. {self.reason}")
        points, backlog = self.estimate.draws(count), self.releases[release].backlog
        drawn = self.estimate.problem.parameters(points, release)
        return [
            ReleaseCurves(self.delay, {name: v[row] for name, v in drawn.items()}, backlog)
            if shows_growth(point[release, RATE])
            else None
            for row, point in enumerate(points)
        ]

    def _name(self, name: str, release: int) -> str:
        return name if self.model == SINGLE else numbered(name, release)

    def _along_chain(self, curve: Callable[[ReleaseFit, Floats], Floats], t: ArrayLike) -> Floats:
        times = np.asarray(t, dtype=float)
        if not self.releases:
            return np.full(times.shape, np.nan)[()]
        *earlier, last = self.releases
        parts = [curve(r, np.minimum(times - r.start, r.span)) for r in earlier]
        return np.asarray(sum(parts) + curve(last, times - last.start))[()]
