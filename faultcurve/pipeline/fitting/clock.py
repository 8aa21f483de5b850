"""When a version's clock starts."""

import numpy as np

from faultcurve.models.series import Floats

_LOOK_AHEAD_WEEKS = 8
_LEAST_FAULTS = 3
_SHARE_OF_PEAK = 0.1
_MOST_LEFT_OUT = 0.1


def first_week(detected: Floats) -> int:
    """The index of the week in which reports begin in earnest.

    That is the first week with a fault whose next eight weeks, itself included, hold three faults
    and a tenth of those of the busiest eight. It is never so late as to leave more than a tenth
    of the faults behind.
    """
    ahead = np.convolve(detected, np.ones(_LOOK_AHEAD_WEEKS))[_LOOK_AHEAD_WEEKS - 1 :]
    is_busy = ahead >= max(_LEAST_FAULTS, _SHARE_OF_PEAK * ahead.max())
    is_last_chance = np.cumsum(detected) > _MOST_LEFT_OUT * detected.sum()
    return int(np.argmax((detected > 0) & (is_busy | is_last_chance)))
