"""The noise-free part of Honda's model, dN/dt = (α(t) + βN)N, for each form of α(t).

1/N follows a linear equation, so every form has a closed solution. Each is searched as a logistic
curve, by its level −α/β, its rate α and its starting odds, with further parameters that cannot
make N fall.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

import numpy as np
from scipy.special import dawsn, exprel

from faultcurve.models.catalogue import CURVES
from faultcurve.models.curve import Curve
from faultcurve.models.curves.classic import ANY_RATE
from faultcurve.models.parameters import Parameter, logarithmic
from faultcurve.models.series import Floats

Number = Floats | float


@dataclass(frozen=True)
class Drift(ABC):
    level: Number
    rate: Number
    odds: Number

    further: ClassVar[dict[str, Parameter]] = {}

    @abstractmethod
    def exposure(self, t: Number) -> Floats:
        """The integral of α from 0 to t."""

    @abstractmethod
    def crowding(self, t: Number) -> Floats:
        """The integral over s from 0 to t of exp(exposure(s) − exposure(t))."""

    @property
    @abstractmethod
    def total(self) -> float: ...

    def params(self, unit: float) -> dict[str, float]:
        """The paper's parameters, given the search clock's unit in the user's."""
        alpha, level = float(self.rate) / unit, float(self.level)
        return {"n0": level / (1 + float(self.odds)), "alpha": alpha, "beta": -alpha / level}

    def path(self, t: Number) -> Floats:
        start = (1 + self.odds) * np.exp(-self.exposure(t))
        return np.asarray(self.level / (start + self.rate * self.crowding(t)))

    def carry(self, found: Floats, start: Number, end: Number) -> tuple[Floats, Floats]:
        """Where the drift takes a count from `start` to `end`, and the derivative by that count."""
        decay = np.exp(self.exposure(start) - self.exposure(end))
        crowding = self.crowding(end) - decay * self.crowding(start)
        carried = 1 / (decay / found + self.rate / self.level * crowding)
        return carried, decay * (carried / found) ** 2


@dataclass(frozen=True)
class Constant(Drift):
    def exposure(self, t: Number) -> Floats:
        return np.asarray(self.rate * t)

    def crowding(self, t: Number) -> Floats:
        return np.asarray(t * exprel(-self.rate * t))

    @property
    def total(self) -> float:
        return float(self.level)


@dataclass(frozen=True)
class Step(Drift):
    change_at: Number
    renewal: Number  # α + βN just after the step

    further: ClassVar = {
        "change_at": Parameter(logarithmic(1e-3, 1e3, usual=(0.25, 3))),
        "renewal": ANY_RATE,
    }

    @property
    def _later_rate(self) -> Floats:
        share_found = 1 / (1 + self.odds * np.exp(-self.rate * self.change_at))
        return np.asarray(self.rate * share_found + self.renewal)

    def exposure(self, t: Number) -> Floats:
        before = np.minimum(t, self.change_at)
        return np.asarray(self.rate * before + self._later_rate * (t - before))

    def crowding(self, t: Number) -> Floats:
        before = np.minimum(t, self.change_at)
        after = t - before
        fading = -self._later_rate * after
        earlier = before * exprel(-self.rate * before)
        return np.asarray(earlier * np.exp(fading) + after * exprel(fading))

    @property
    def total(self) -> float:
        return float(self.level * self._later_rate / self.rate)

    def params(self, unit: float) -> dict[str, float]:
        step = {"alpha_after": float(self._later_rate) / unit, "t1": float(self.change_at) * unit}
        return super().params(unit) | step


@dataclass(frozen=True)
class Growing(Drift):
    """α + slope·t. With no constant term, as Honda prints it, N would fall at first."""

    slope: Number

    further: ClassVar = {"slope": ANY_RATE}

    def exposure(self, t: Number) -> Floats:
        return np.asarray((self.rate + self.slope * t / 2) * t)

    def crowding(self, t: Number) -> Floats:
        root = np.sqrt(2 * self.slope)
        now, at_first = dawsn((self.rate + self.slope * t) / root), dawsn(self.rate / root)
        return np.asarray(2 / root * (now - at_first * np.exp(-self.exposure(t))))

    @property
    def total(self) -> float:
        return inf

    def params(self, unit: float) -> dict[str, float]:
        return super().params(unit) | {"alpha_slope": float(self.slope) / unit**2}


def _searchable(form: type[Drift]) -> Curve:
    """The form as the search sees it. It stays out of the catalogue, where `gsrm` is one name."""

    def growth(t: Floats, *values: Floats) -> Floats:
        return form(*values).path(t)

    logistic = CURVES["logistic"]
    parameters = {**logistic.parameters, **form.further}
    return replace(logistic, parameters=parameters, growth=growth, rough=growth, at_zero=None)


DRIFTS: dict[str, type[Drift]] = {"constant": Constant, "step": Step, "growing": Growing}
SEARCHABLE = {name: _searchable(form) for name, form in DRIFTS.items()}
