"""Sensitivity: how a curve moves when one parameter does (Wang and Zhang 2024, section 5)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultcurve.models.catalogue import CURVES
from faultcurve.models.errors import ModelInputError
from faultcurve.models.growth import given_curve
from faultcurve.models.result import Fit


@dataclass(frozen=True)
class Sensitivity:
    """The curve with one parameter moved to `value`, by the share `change`, and the rest held."""

    parameter: str
    change: float
    value: float
    mean: float  # m at the last t
    mean_change: float  # as a share of the fit's own m there
    sse: float


def sensitivity(
    fit: Fit, changes: Sequence[float] = (-0.3, -0.2, -0.1, 0.1, 0.2, 0.3)
) -> list[Sensitivity]:
    """A row for each estimated parameter and change, except those that leave its range."""
    if fit.curve is None:
        return []
    rows = []
    cumulative, fitted = np.cumsum(fit.counts), fit.mean(fit.t[-1])
    estimated = [name for name, p in CURVES[fit.model].parameters.items() if p.estimated]
    for name in estimated:
        for change in changes:
            value = fit.params[name] * (1 + change)
            try:
                moved = given_curve(fit.model, fit.params | {name: value})
            except ModelInputError:
                continue
            found = replace(moved, from_zero=fit.curve.from_zero).mean(fit.t)
            with np.errstate(all="ignore"):
                sse, last = float(np.square(found - cumulative).sum()), float(found[-1])
            if np.isfinite(sse):
                rows.append(Sensitivity(name, change, value, last, last / fitted - 1, sse))
    return rows
