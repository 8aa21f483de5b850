"""The noise of Honda's model, σ·N^power·dW: its size in the data, and paths that it gives."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from faultcurve.models.gsrm.drift import Drift
from faultcurve.models.series import Floats

POWERS = {"proportional": 1, "constant": 0, "inverse": -1}


@dataclass(frozen=True)
class Noise:
    kind: str
    sigma: float

    def paths(self, drift: Drift, found: float, t: Floats, count: int, seed: int) -> Floats:
        """A row of simulated counts for each t, all starting from `found` at the first."""
        random = np.random.default_rng(seed)
        paths = np.full((len(t), count), found)
        for row in range(1, len(t)):
            carried, _ = drift.carry(paths[row - 1], t[row - 1], t[row])
            shock = self.sigma * np.sqrt(t[row] - t[row - 1]) * random.standard_normal(count)
            if self.kind == "proportional":
                # The mean of exp(shock) supplies the σ²/2 of Honda's eq. 2.
                paths[row] = carried * np.exp(shock)
            else:
                # Reflected at 0, and σ/N is held at one fault's, so that no path explodes.
                paths[row] = np.abs(carried + shock * np.maximum(carried, 1) ** POWERS[self.kind])
        return paths


def estimate_noise(
    kind: str, drift: Drift, found: Floats, t: Floats, fitted_parameters: int
) -> tuple[Noise, float]:
    """σ from how far each count lands from where the drift takes the one before.

    Also the Gaussian log-likelihood of those errors, less a constant, for comparing the kinds.
    """
    found, t = found[found > 0], t[found > 0]
    expected, stretch = drift.carry(found[:-1], t[:-1], t[1:])
    power = POWERS[kind]
    # A shock early in an interval is stretched or damped by the drift before the interval ends.
    gain = exprel(2 * np.log(stretch * (found[:-1] / expected) ** power + 1e-300))
    variances = expected ** (2 * power) * np.diff(t) * gain
    errors = found[1:] - expected
    variance = (errors**2 / variances).sum() / max(len(errors) - fitted_parameters, 1)
    loglik = -np.log(variance * variances).sum() / 2
    return Noise(kind, float(np.sqrt(variance))), float(loglik)
