"""The Laplace test for a trend in the rate at which faults are found."""

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.series import Floats, checked_series


def laplace_trend(counts: ArrayLike, t: ArrayLike | None = None) -> Floats:
    """The Laplace factor at the end of each interval (Chen and Huang 2023, eq. 29).

    Under a steady Poisson rate it is about standard normal: below −1.96 the rate is falling, and
    above 1.96 rising. It is NaN in the first interval and until the first fault. For uneven
    intervals each fault stands at its interval's middle, which gives eq. 29 when they are even.
    """
    faults, ends = checked_series(counts, t)
    ends = ends / ends[-1:]
    widths = np.diff(ends, prepend=0.0)
    seen = np.cumsum(faults)
    lateness = np.cumsum(faults * (ends - widths / 2)) - seen * ends / 2
    variance = seen * (ends**3 - np.cumsum(widths**3)) / (12 * ends)
    variance[:1] = 0.0
    return np.asarray(lateness / np.sqrt(np.where(variance > 0, variance, np.nan)))
