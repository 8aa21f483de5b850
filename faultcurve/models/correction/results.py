"""What a fit of Yang's models returns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.correction.curves import ReleaseCurves
from faultcurve.models.correction.delays import Array
from faultcurve.models.status import Method, Status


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


@dataclass(frozen=True)
class CorrectionFit:
    """A fit of `detection-correction` (one release) or `multi-release`.

    Its curves run on one clock through all the releases, and past the end of the last.
    """

    model: str
    method: Method
    delay: str
    status: Status
    reason: str
    params: Mapping[str, float] = field(default_factory=dict)
    loglik: float = math.nan
    sse: float = math.nan
    releases: tuple[ReleaseFit, ...] = field(default=(), repr=False)

    @property
    def aic(self) -> float:
        return 2 * len(self.params) - 2 * self.loglik

    @property
    def total(self) -> float | None:
        """Faults detected in the long run, or None where the data gives no estimate."""
        if not self.releases or (last := self.releases[-1]).total_faults is None:
            return None
        return float(self.mean(last.start)) + last.total_faults

    def mean(self, t: ArrayLike) -> Array:
        """Expected faults detected by `t`."""
        return self._along_chain(ReleaseFit.mean, t)

    def corrected(self, t: ArrayLike) -> Array:
        """Expected faults corrected by `t`."""
        return self._along_chain(ReleaseFit.corrected, t)

    def _along_chain(self, curve: Callable[[ReleaseFit, Array], Array], t: ArrayLike) -> Array:
        times = np.asarray(t, dtype=float)
        if not self.releases:
            return np.full(times.shape, np.nan)
        *earlier, last = self.releases
        parts = [curve(r, np.minimum(times - r.start, r.span)) for r in earlier]
        return np.asarray(sum(parts) + curve(last, times - last.start))
