"""The likelihood when each fault's own delay is known.

It is a product: the detections as Poisson counts, the delays of each window's own faults, and the
waits of the backlog that the window inherits. A fault uncorrected at a window's end is censored
there. Each factor has parameters of its own, so each is maximised alone.
"""

from typing import Protocol

import numpy as np
from scipy import optimize

from faultcurve.models.correction.problem import FOUND, RATE, Problem, log_shares
from faultcurve.models.series import Flags, Floats, Window

# Trackers and exports round times, to the day at worst. A delay under this share of an interval is
# only known to be short, which also keeps a delay of zero from making a gamma density infinite.
_RESOLUTION = 1 / 7
_TINY = 1e-300


class Factor(Protocol):
    """A part of the likelihood, and the coordinates of a point on which it depends."""

    release: int
    columns: list[int]
    starts: Floats

    def terms(self, coordinates: Floats) -> Floats:
        """The log-likelihood of each observation."""


class Detections:
    """How a window's detections spread over its intervals, given their number."""

    def __init__(self, release: int, window: Window) -> None:
        self.release, self.columns, self.window = release, [RATE], window
        self.starts = np.array([[0.3], [1.5], [3.0], [5.0]])

    def terms(self, coordinates: Floats) -> Floats:
        return self.window.detected * log_shares(self.window, np.sinh(coordinates[0]))


class Waits:
    """Times to correction where `fixed`, and else times waited in vain, in spans of the window."""

    def __init__(
        self, problem: Problem, release: int, columns: list[int], waited: Floats, fixed: Flags
    ) -> None:
        window = problem.windows[release]
        self.release, self.columns, self.delay = release, columns, problem.layout.delay
        self.span, self.resolution = window.span, _RESOLUTION / len(window.t)
        waited = waited / window.span
        prompt = fixed & (waited <= self.resolution)
        self.prompt = prompt.sum()
        self.corrected, self.censored = waited[fixed & ~prompt], waited[~fixed]
        share = (0.8,) if len(columns) > len(self.delay.names) else ()
        self.starts = np.array([(*start, *share) for start in self.delay.starts])

    def terms(self, coordinates: Floats) -> Floats:
        size = len(self.delay.names)
        parameters = self.delay.parameters(list(coordinates[:size]))
        share = coordinates[size] if len(coordinates) > size else 1.0
        times = np.append(self.resolution, self.censored)
        below, above = self.delay.distribution(times, *parameters)
        return np.concatenate(
            [
                np.full(self.prompt, np.log(share * below[0] + _TINY)),
                np.log(share / self.span) + self.delay.log_density(self.corrected, *parameters),
                np.log(np.maximum(1 - share + share * above[1:], _TINY)),
            ]
        )


def factors(problem: Problem, detected_at: Floats, corrected_at: Floats) -> list[Factor]:
    """`corrected_at` is infinite for a fault with no fix."""
    layout, columns = problem.layout, list(range(problem.bounds.shape[1]))
    parts: list[Factor] = []
    start = 0.0
    for release, window in enumerate(problem.windows):
        end = start + window.span
        inherited = detected_at < start
        own = ~inherited & ((detected_at < end) | (window is problem.windows[-1]))
        groups = [(own & (detected_at <= end), columns[layout.own] + columns[layout.share])]
        if layout.carries_backlog:
            groups.append((inherited & (corrected_at > start), columns[layout.carried]))
        if problem.rates is None:
            parts.append(Detections(release, window))
        for chosen, theirs in groups:
            since = np.maximum(detected_at[chosen], start)
            waited = np.minimum(corrected_at[chosen], end) - since
            fixed = corrected_at[chosen] <= end
            parts.append(Waits(problem, release, theirs, waited, fixed))
        start = end
    return parts


def likeliest_point(problem: Problem, parts: list[Factor]) -> tuple[Floats, float]:
    """The maximum, and its log-likelihood."""
    point = np.zeros((len(problem.windows), problem.bounds.shape[1]))
    point[:, FOUND] = np.arcsinh([window.detected.sum() for window in problem.windows])
    loglik = 0.0
    for part in parts:
        best = point[part.release, part.columns] = _maximum(part, problem.bounds[:, part.columns])
        if isinstance(part, Waits):
            loglik += float(part.terms(best).sum())
    point = np.clip(point, *problem.limits)
    return point, loglik + problem.loglik(problem.means(point), series=slice(1))


def _maximum(part: Factor, bounds: Floats) -> Floats:
    size = max(len(part.terms(part.starts[0])), 1)

    def loss(coordinates: Floats) -> float:
        return float(-part.terms(coordinates).sum() / size)

    start = min(part.starts, key=loss)
    options = {"ftol": 1e-12, "gtol": 1e-7}
    found = optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds.T, options=options)
    return np.asarray(found.x)
