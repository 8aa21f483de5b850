"""Yang's curves from parameters that are given, not fitted."""

import math
from collections.abc import Mapping

from faultcurve.models.correction.curves import BACKLOG_PREFIX, FIXED_SHARE, ReleaseCurves
from faultcurve.models.correction.delays import DELAYS
from faultcurve.models.errors import ModelInputError


def given_release(
    params: Mapping[str, float], backlog: float | None = None, suffix: str = ""
) -> ReleaseCurves:
    """The names choose the delay: mu for an exponential one, alpha and beta for a gamma.

    `backlog` is None for a release with none before it. Messages end each name in `suffix`.
    """
    delay = "exponential" if {"alpha", "beta"}.isdisjoint(params) else "gamma"
    needed = ["a", "gamma", *DELAYS[delay].names]
    if backlog is not None:
        needed += [BACKLOG_PREFIX + name for name in DELAYS[delay].names]
    takes = f"With {delay} delays it takes {', '.join(name + suffix for name in needed)}."
    if unknown := [name for name in params if name not in (*needed, FIXED_SHARE)]:
        raise ModelInputError(f"The model has no parameter {unknown[0] + suffix!r}. {takes}")
    if missing := [name + suffix for name in needed if name not in params]:
        raise ModelInputError(f"The model needs a value for {', '.join(missing)}. {takes}")
    for name, value in params.items():
        most = 1 if name == FIXED_SHARE else math.inf
        if not (0 < value <= most and math.isfinite(value)):
            rule = "at most 1" if most == 1 else "finite"
            raise ModelInputError(
                f"The parameter {name + suffix} is {value:g}. It must be above 0 and {rule}."
            )
    return ReleaseCurves(delay, dict(params), backlog or 0.0)
