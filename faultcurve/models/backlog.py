"""A fitted curve together with the faults that are still open, since removed means corrected."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from faultcurve.models.correction.curves import FIXED_SHARE, ReleaseCurves
from faultcurve.models.growth import GrowthCurve
from faultcurve.models.series import Floats

# Most faults close quickly, and what stays open is slow. So only the recent pace is carried on.
_RECENT = 26
_AHEAD = np.append(0, np.geomspace(1e-3, 30, 160))  # in spans of the observation


@dataclass(frozen=True, eq=False)
class Backlog:
    """By interval, as observed. From then on, every open fault closes at the recent rate."""

    t: Floats
    corrected: Floats
    dismissed: Floats
    open_faults: Floats

    @cached_property
    def rate(self) -> float:
        """Half a closing is added, so that a stalled backlog drains slowly rather than never."""
        waited = np.diff(self.t) * (self.open_faults[1:] + self.open_faults[:-1]) / 2
        closed = (self.corrected + self.dismissed)[1:]
        return float((closed[-_RECENT:].sum() + 0.5) / (waited[-_RECENT:].sum() + self._step / 2))

    @property
    def _step(self) -> float:
        return float(np.median(np.diff(self.t)))

    @cached_property
    def fixed_share(self) -> float:
        """Of the faults that close."""
        return float(1 - self.dismissed.sum() / max((self.corrected + self.dismissed).sum(), 1))

    @cached_property
    def ahead(self) -> Floats:
        return np.asarray(self.t[-1] + (self.t[-1] - self.t[0]) * _AHEAD)

    @cached_property
    def still_open(self) -> Floats:
        """[i, j]: the share open at `ahead[i]` of the faults that came just before `ahead[j]`."""
        waited = np.maximum(self.ahead[:, None] - self.ahead, 0)
        steps = np.diff(self.ahead, prepend=self.t[-1])
        return np.asarray(np.tril(np.exp(-self.rate * waited) * exprel(-self.rate * steps)))


@dataclass(frozen=True, eq=False)
class WithBacklog:
    """Detections follow the curve. Corrections are those observed, and then the backlog's."""

    curve: GrowthCurve
    backlog: Backlog

    def mean(self, t: Floats) -> Floats:
        return self.curve.mean(t)

    def corrected(self, t: Floats) -> Floats:
        seen = self.backlog
        coming = np.maximum(self.mean(t) - self._found[0], 0)
        closed = np.where(t > seen.t[-1], seen.open_faults[-1] + coming - self._open(t), 0)
        observed = np.interp(t, seen.t, seen.corrected.cumsum(), left=0)
        return np.asarray(observed + seen.fixed_share * closed)

    def remaining(self, t: Floats) -> Floats:
        return np.maximum(self.curve.content(t) - self.mean(t), 0) + self._open(t)

    @cached_property
    def _found(self) -> Floats:
        return self.mean(self.backlog.ahead)

    @cached_property
    def _open_ahead(self) -> Floats:
        arrivals = np.append(self.backlog.open_faults[-1], np.diff(self._found))
        return np.asarray(self.backlog.still_open @ arrivals)

    def _open(self, t: Floats) -> Floats:
        seen = self.backlog
        last = np.maximum(np.searchsorted(seen.ahead, t) - 1, 0)
        decay = -seen.rate * np.maximum(t - seen.ahead[last], 0)
        coming = self.mean(t) - self._found[last]
        later = self._open_ahead[last] * np.exp(decay) + coming * exprel(decay)
        return np.where(t > seen.t[-1], later, np.interp(t, seen.t, seen.open_faults, left=0))


@dataclass(frozen=True, eq=False)
class WithUnfixed:
    """Yang's curves, and the open faults that they expect never to be fixed."""

    curves: ReleaseCurves
    backlog: Backlog

    def mean(self, t: Floats) -> Floats:
        return self.curves.mean(t)

    def corrected(self, t: Floats) -> Floats:
        return self.curves.corrected(t)

    def remaining(self, t: Floats) -> Floats:
        return np.maximum(self.curves.correctable - self.corrected(t), 0) + self._unfixed

    @cached_property
    def _unfixed(self) -> float:
        now, curves = self.backlog.t[-1], self.curves
        due = curves.backlog + curves.params[FIXED_SHARE] * curves.mean(now) - curves.corrected(now)
        return max(float(self.backlog.open_faults[-1] - due), 0.0)


def with_backlog(
    curve: GrowthCurve | ReleaseCurves, backlog: Backlog | None
) -> GrowthCurve | ReleaseCurves | WithBacklog | WithUnfixed:
    """Yang's curves need none where they have every fault fixed in the end."""
    if backlog is None:
        return curve
    if isinstance(curve, GrowthCurve):
        return WithBacklog(curve, backlog)
    return WithUnfixed(curve, backlog) if FIXED_SHARE in curve.params else curve
