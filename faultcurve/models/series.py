"""Fault counts by interval, checked once at the edge."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultcurve.models.errors import ModelInputError

Floats = NDArray[np.float64]

_MOST_FAULTS = 2.0**53


def checked_series(counts: ArrayLike, t: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """The counts and their intervals' ends (1, 2, 3, ... by default) as arrays."""
    faults = checked_counts(counts)
    if t is None:
        return faults, np.arange(1.0, len(faults) + 1)
    ends = _numbers(t, "t")
    if len(ends) != len(faults):
        raise ModelInputError(
            f"There are {len(faults)} counts but {len(ends)} values of t. Give one t for each."
        )
    _refuse(
        ends <= np.concatenate([[0.0], ends[:-1]]),
        ends,
        "t",
        "It is the end of the interval, so it must be above 0 and rise from row to row.",
    )
    return faults, ends


def checked_counts(counts: ArrayLike, name: str = "count") -> Floats:
    """The counts as an array of whole numbers, none negative."""
    faults = _numbers(counts, name)
    _refuse(faults < 0, faults, name, "A count cannot be negative.")
    _refuse(
        faults != np.floor(faults), faults, name, "A count must be a whole number, not fractional."
    )
    _refuse(faults > _MOST_FAULTS, faults, name, "That is too large to be a count of faults.")
    return faults


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelInputError(f"Every {name} must be a number: {error}.") from None
    if np.asarray(values).dtype.kind == "M":  # NumPy would count from 1970
        raise ModelInputError(
            f"Every {name} must be a number, not a date. Give the time since counting began."
        )
    if numbers.ndim != 1:
        raise ModelInputError(f"Give a flat list with one {name} for each interval.")
    _refuse(~np.isfinite(numbers), numbers, name, "It must be a finite number.")
    return numbers


def _refuse(wrong: NDArray[np.bool_], values: Floats, name: str, rule: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise ModelInputError(f"Row {row + 1}: {name} is {values[row]:g}. {rule}")
