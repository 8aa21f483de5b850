"""Closed forms for where a likelihood peaks, as the values of each curve's search axes.

Most go by the slope and the bend of the logarithm of the faults' density at the median fault, on
the clock or on its logarithm. Those two fix the location and the scale of any such family.
"""

import numpy as np

from faultcurve.models.series import Floats

Pair = tuple[float, float]
_LEAST_BEND = 0.05  # as a share of the squared slope


def exponential(counts: Floats, t: Floats) -> tuple[float]:
    """About the rate whose mean time is the faults' own.

    As a share of the span, that mean is (1 − L(b·span/2))/2. The Langevin function L has nearly
    the inverse y(3 − y²)/(1 − y²).
    """
    early = 1 - (counts @ t + counts[1:] @ t[:-1]) / (counts.sum() * t[-1])
    return (2 * early * (3 - early**2) / ((1 - early**2) * t[-1]),)


def gamma(counts: Floats, t: Floats) -> Pair:
    times = _middles(t)
    turning = counts * times / -t[-1]
    shape, rate = _score_matched(counts + turning, turning, times, times)
    return shape, rate / shape


def in_time(counts: Floats, t: Floats) -> Pair:
    """The slope and bend of the nearest normal density."""
    x = _middles(t) - 1
    early, late = x + 1, t[-1] - 1 - x
    return _score_matched(counts * early * late, counts * (late - early), x, 1.0)


def in_log_time(counts: Floats, t: Floats) -> Pair:
    """Likewise for the density of ln t, with the weight 1 − t/span."""
    times = _middles(t)
    turning = counts * times / -t[-1]
    return _score_matched(counts + turning, turning, np.log(times), 1.0)


def least_extreme(slope: float, bend: float) -> Pair:
    """The depth d and steepness c of 1 − exp(−d·exp(cx)), which has the slope c(1 − d) and the
    bend dc². With the slope's sign changed, those of exp(−d·exp(−cx))."""
    steepness = (slope + np.sqrt(slope**2 + 4 * _some(bend, slope))) / 2
    return 1 - slope / steepness, steepness


def logistic(slope: float, bend: float) -> Pair:
    """The odds at x = 0 and the steepness of the logistic with that slope and bend."""
    steepness = np.sqrt(slope**2 + 2 * _some(bend, slope))
    return (steepness - slope) / (steepness + slope), steepness


def _some(bend: float, slope: float) -> float:
    """With no bend the curve lies at infinity, on a plateau that a descent could not leave."""
    return max(bend, _LEAST_BEND * slope**2)


def _score_matched(weighted: Floats, turning: Floats, f: Floats, growth: Floats | float) -> Pair:
    """The slope and bend of a density whose score is slope − bend·f (Hyvärinen 2007).

    `weighted` is the counts times a weight that is 0 where observation is cut off, and `turning`
    the counts times its derivative. `growth` is the derivative of f.
    """
    w0, w1, w2 = weighted.sum(), weighted @ f, weighted @ (f * f)
    d0, d1 = turning.sum(), turning @ f + (weighted * growth).sum()
    bend = max((d1 * w0 - d0 * w1) / (w2 * w0 - w1 * w1), 0.0)
    return (bend * w1 - d0) / w0, bend


def _middles(t: Floats) -> Floats:
    return np.asarray((t + np.concatenate([[0.0], t[:-1]])) / 2)
