"""The Laplace test for a trend in the rate at which faults are found."""

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.series import Floats, checked_window

SIGNIFICANT = 1.96  # a standard normal, two-sided at 5%


def laplace_trend(counts: ArrayLike, t: ArrayLike | None = None) -> Floats:
    """The Laplace factor at the end of each interval (Chen and Huang 2023, eq. 29).

    Under a steady Poisson rate it is about standard normal: below −1.96 the rate is falling, and
    above 1.96 rising. It is NaN in the first interval and until the first fault. For uneven
    intervals each fault stands at its interval's middle, which gives eq. 29 when they are even.
    """
    window = checked_window(counts, t=t)
    return _factors(window.detected, window.t)


def slows(counts: Floats, t: Floats) -> bool:
    """Whether the rate clearly falls over the whole series: the last factor, without the others."""
    edges = np.concatenate([[0.0], t / t[-1]])
    widths, seen = edges[1:] - edges[:-1], counts.sum()
    lateness = counts @ (edges[1:] - widths / 2) - seen / 2
    variance = seen * (1 - widths @ (widths * widths)) / 12
    return bool(len(t) > 1 and lateness < 0 and lateness**2 > SIGNIFICANT**2 * variance)


def slows_after_peak(counts: Floats, t: Floats, expected: Floats) -> bool:
    """The same from the interval in which a curve's rate is highest."""
    starts = np.concatenate([[0.0], t[:-1]])
    peak = (expected / (t - starts)).argmax()
    return slows(counts[peak:], t[peak:] - starts[peak])


def _factors(faults: Floats, ends: Floats) -> Floats:
    ends = ends / ends[-1:]
    widths = ends - np.append(0.0, ends)[:-1]
    seen = np.cumsum(faults)
    lateness = np.cumsum(faults * (ends - widths / 2)) - seen * ends / 2
    variance = seen * (ends**3 - np.cumsum(widths**3)) / (12 * ends)
    variance[:1] = 0.0
    return np.asarray(lateness / np.sqrt(np.where(variance > 0, variance, np.nan)))
