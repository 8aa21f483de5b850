"""What Yang's models are fitted to."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class ReleaseCounts:
    """Faults detected and corrected in each interval of one release's window.

    `t` holds the intervals' ends on the release's own clock, and defaults to 1, 2, 3, ...
    Corrections count in the window in which they happen, whichever release the fault came from.
    """

    version: str
    detected: ArrayLike
    corrected: ArrayLike
    t: ArrayLike | None = None


@dataclass(frozen=True)
class FaultTimes:
    """When each fault was detected and corrected, from the first window's start, in t's unit.

    `corrected_at` is NaN for every fault without a fix, whether it is open or was dismissed: both
    are known not to have been corrected by the end of observation. Faults already waiting when
    the first window starts have a negative `detected_at`.
    """

    detected_at: ArrayLike
    corrected_at: ArrayLike
