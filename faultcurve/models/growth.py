"""One growth curve with its parameters known, whether fitted or given."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.curve import Formula, Parameter, initial_faults
from faultcurve.models.curves import CURVES, curve_named
from faultcurve.models.series import Floats, floats

_FAR_FUTURE = np.array([1e280, 1e290])


@dataclass(frozen=True)
class GrowthCurve:
    """m(t) and a(t).

    `values` are the formula's arguments on a clock whose unit is `unit` of the user's. With
    `from_zero`, the m(0) faults that a curve has behind it at t = 0 are left out of both.
    """

    model: str
    values: tuple[float, ...]
    unit: float = 1.0
    from_zero: bool = False

    @property
    def params(self) -> dict[str, float]:
        """The paper's parameters, in the user's unit of time."""
        params = _in_users_unit(self.model, [*map(np.float64, self.values)], self.unit)
        return {name: float(value) for name, value in params.items()}

    @overload
    def mean(self, t: float) -> float: ...
    @overload
    def mean(self, t: ArrayLike) -> Floats: ...
    def mean(self, t: ArrayLike) -> Floats | float:
        """The expected number of faults found by t."""
        times = floats(t)
        found = never_falling(self._evaluate(CURVES[self.model].growth, times), times)
        found = found if self.from_zero else found + self._at_zero
        return found if times.ndim else float(found)

    @overload
    def content(self, t: float) -> float: ...
    @overload
    def content(self, t: ArrayLike) -> Floats: ...
    def content(self, t: ArrayLike) -> Floats | float:
        """The faults present by t, found or not: infinite for a curve that has no such number."""
        times = floats(t)
        formula = CURVES[self.model].content
        present = self._evaluate(formula, times) if formula else np.full(times.shape, np.inf)
        present = present - self.left_out
        return present if times.ndim else float(present)

    @property
    def total(self) -> float:
        """The final fault content, which is infinite if it never stops growing."""
        if CURVES[self.model].content is initial_faults:
            return self.values[0] - self.left_out
        late, later = self.content(_FAR_FUTURE)
        return float(later) if late == later else math.inf

    def remaining(self, t: float) -> float:
        """The expected number of faults present but not yet found at t."""
        return max(self.content(t) - self.mean(t), 0.0)

    def reliability(self, x: ArrayLike, t: float) -> Floats:
        """R(x|t): the chance that no fault is found in the time x after t."""
        return chance_of_no_fault(self.mean, x, t)

    @property
    def left_out(self) -> float:
        """How far m(t) and a(t) lie below the printed formula."""
        return self._at_zero if self.from_zero else 0.0

    @property
    def _at_zero(self) -> float:
        at_zero = CURVES[self.model].at_zero
        return float(at_zero(*self.values)) if at_zero else 0.0

    def _evaluate(self, formula: Formula, times: Floats) -> Floats:
        columns = [np.array([value]) for value in self.values]
        return _evaluate(formula, columns, self.unit, times).reshape(times.shape)


@dataclass(frozen=True)
class CurveStack:
    """Many curves of one family, evaluated at once. Each has a row, in `values` and in answers."""

    model: str
    values: Floats
    unit: float
    from_zero: bool

    def __iter__(self) -> Iterator[GrowthCurve]:
        for values in self.values.tolist():
            yield GrowthCurve(self.model, tuple(values), self.unit, self.from_zero)

    @property
    def params(self) -> dict[str, Floats]:
        return _in_users_unit(self.model, self.values.T, self.unit)

    def mean(self, t: Floats) -> Floats:
        found = never_falling(self._evaluate(CURVES[self.model].growth, t), t)
        return found if self.from_zero else found + self._at_zero

    def content(self, t: Floats) -> Floats:
        formula = CURVES[self.model].content
        present = self._evaluate(formula or (lambda t, *_: t + np.inf), t)
        return present - self._at_zero if self.from_zero else present

    @property
    def totals(self) -> Floats:
        late, later = self.content(_FAR_FUTURE).T
        return np.where(late == later, later, np.inf)

    @property
    def _at_zero(self) -> Floats | float:
        at_zero = CURVES[self.model].at_zero
        return at_zero(*self.values.T[..., None]) if at_zero else 0.0

    def _evaluate(self, formula: Formula, t: Floats) -> Floats:
        found = _evaluate(formula, self.values.T[..., None], self.unit, t)
        return np.broadcast_to(found, (len(self.values), len(t)))


@np.errstate(all="ignore")
def _evaluate(formula: Formula, columns: Iterable[Floats], unit: float, times: Floats) -> Floats:
    return formula(np.asarray(np.minimum(np.maximum(times, 0.0) / unit, 1e300)), *columns)


@np.errstate(all="ignore")
def _in_users_unit(model: str, arguments: Iterable[Any], unit: float) -> dict[str, Floats]:
    parameters = CURVES[model].parameters
    values, params = dict(zip(parameters, arguments, strict=True)), {}
    for name, parameter in parameters.items():
        value = parameter.convert(values[name], unit, values)
        params[name] = np.exp(-value) if parameter.exponent else value
    return params


def never_falling(found: Floats, times: Floats) -> Floats:
    """Rounding must not give an interval in a flat tail a negative expectation."""
    in_order = times.ndim == 1 and not np.count_nonzero(times[1:] < times[:-1])
    return np.maximum.accumulate(found, axis=-1) if in_order else found


def chance_of_no_fault(mean: Callable[..., Floats | float], x: ArrayLike, t: ArrayLike) -> Floats:
    """R(x|t) under any model's m."""
    return np.exp(np.minimum(mean(t) - mean(np.add(t, floats(x, "x"))), 0.0))


def given_curve(model: str, params: Mapping[str, float]) -> GrowthCurve:
    """A curve from its paper's parameters, such as `diffusion-1` with a, p and q."""
    parameters = curve_named(model).parameters
    takes = f"{model} takes {', '.join(parameters)}."
    if unknown := [name for name in params if name not in parameters]:
        raise ModelInputError(f"There is no parameter {unknown[0]!r}: {takes}")
    if missing := [name for name, p in parameters.items() if p.estimated and name not in params]:
        raise ModelInputError(f"Give a value for {', '.join(missing)}: {takes}")
    values = (_checked(name, p, params.get(name, p.default)) for name, p in parameters.items())
    return GrowthCurve(model, tuple(values))


def _checked(name: str, parameter: Parameter, value: float) -> float:
    low, high = parameter.minimum, parameter.below
    if not (low < value < high or (parameter.may_vanish and value == low)):
        rules = ["finite"]
        if math.isfinite(low):
            rules = [f"at least {low:g}" if parameter.may_vanish else f"above {low:g}"]
        if math.isfinite(high):
            rules.append(f"below {high:g}")
        raise ModelInputError(
            f"The parameter {name} is {value:g}. It must be {' and '.join(rules)}."
        )
    return -math.log(value) if parameter.exponent else float(value)
