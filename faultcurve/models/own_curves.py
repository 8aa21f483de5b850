"""A user's own curve, declared by its formula alone and checked for what the search assumes."""

import inspect
from collections.abc import Callable, Mapping

import numpy as np

from faultcurve.errors import ModelInputError
from faultcurve.models.curve import (
    ANY_RATE,
    DECLARED,
    FAULTS,
    SHAPE,
    Curve,
    Formula,
    Parameter,
    logarithmic,
    per_time,
)
from faultcurve.models.fitting import EVERY_MODEL, MODELS
from faultcurve.models.series import Floats

_KINDS = {
    "faults": FAULTS,
    "rate": ANY_RATE,
    "time": Parameter(logarithmic(1e-8, 1e8, usual=(0.05, 50)), per_time(-1)),
    "shape": SHAPE,
}
# How each kind changes when time is counted in a unit half as long.
_IN_HALF_UNITS = {"faults": 1.0, "rate": 0.5, "time": 2.0, "shape": 1.0}
_TRIAL_TIMES = np.array([0, 0.1, 0.5, 1, 2, 5])
# Late enough for any tail, and early enough that t^5 does not overflow.
_LATE, _LATER = 1e40, 1e60


def define_curve(name: str, /, **kinds: str) -> Callable[[Formula], Formula]:
    """Decorate m(t, ...) to fit it under `name`, as any other curve, for the rest of the process.

    Give each parameter's kind: "faults" for the one that multiplies the curve, "rate" (per unit of
    time), "time", or "shape" (no unit). All are positive. m must use NumPy, and rise from m(0) = 0.
    """
    if name in (*MODELS, EVERY_MODEL):
        raise ModelInputError(f"{name!r} is one of faultcurve's own names. Choose another.")
    if not set(kinds.values()) <= set(_KINDS):
        raise ModelInputError(f"A parameter's kind is one of {', '.join(map(repr, _KINDS))}.")
    if list(kinds.values()).count("faults") != 1 or len(kinds) < 2:
        raise ModelInputError('Give one parameter of the kind "faults", and at least one other.')

    def define(growth: Formula) -> Formula:
        _, *names = inspect.signature(growth).parameters
        if set(names) != set(kinds):
            raise ModelInputError(
                f"After t, {name} takes {', '.join(names)}. Give a kind for each, and no others."
            )
        ordered = {parameter: kinds[parameter] for parameter in names}
        with np.errstate(all="ignore"):
            content = _checked_content(name, growth, ordered)
        parameters = {key.rstrip("_"): _KINDS[kind] for key, kind in ordered.items()}
        DECLARED[name] = Curve(name, "", "Your own", parameters, growth, content)
        return growth

    return define


def _checked_content(name: str, growth: Formula, kinds: Mapping[str, str]) -> Formula | None:
    """Try the formula out, and give its fault content: its limit, if it has one.

    The search solves the scale in closed form and changes the unit of time, so a formula that
    does not follow its parameters' kinds would get wrong estimates with no sign of it.
    """
    values = 1.3 + 0.1 * np.arange(len(kinds))[:, None]

    def at(t: Floats, **factors: float) -> Floats:
        scaled = values * np.array([[factors.get(kind, 1.0)] for kind in kinds.values()])
        try:
            return np.asarray(growth(t, *scaled), dtype=float).reshape(t.shape)
        except (TypeError, ValueError) as error:
            raise ModelInputError(f"{name} must work on NumPy arrays: {error}.") from None

    found = at(_TRIAL_TIMES)
    if not (abs(found[0]) < 1e-12 < found[-1] and (np.diff(found) >= 0).all()):
        raise ModelInputError(f"{name} must be 0 at t = 0, and rise from there.")
    if not np.allclose(at(_TRIAL_TIMES, faults=2), 2 * found):
        raise ModelInputError(f'{name} must be proportional to its parameter of the kind "faults".')
    if not np.allclose(at(2 * _TRIAL_TIMES, **_IN_HALF_UNITS), found):
        raise ModelInputError(
            f"{name} changes with the unit of time. Let t appear only times a rate or over a time: "
            "write (b * t) ** c, not b * t**c."
        )
    late, later = at(np.array([_LATE, _LATER]))
    if np.isnan(late):
        raise ModelInputError(f"{name} is not a number at a very large t, so its total is unknown.")

    def limit(t: Floats, *parameters: Floats) -> Floats:
        return growth(np.full_like(t, _LATER), *parameters)

    return limit if np.isfinite(later) and np.isclose(late, later) else None
