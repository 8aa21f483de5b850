"""The likelihood when each fault's own delay is known.

It is a product: the detections as Poisson counts, the delays of each window's own faults, and the
waits of the backlog that the window inherits. A fault uncorrected at a window's end is censored
there. Each factor has parameters of its own, so each is maximised alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from faultcurve.models.correction.problem import FOUND, RATE, Problem, log_shares
from faultcurve.models.descent import MOST_STEPS, newton
from faultcurve.models.series import Flags, Floats, Window

# Trackers and exports round times, to the day at worst. A delay under this share of an interval is
# only known to be short, which also keeps a delay of zero from making a gamma density infinite.
_RESOLUTION = 1 / 7
_TINY = 1e-300
# The search's axis for the odds against a fix is linear below this, and logarithmic above.
_ODDS_KNEE = 0.01


class Factor(ABC):
    """A part of the likelihood, and the coordinates of a point on which it depends.

    Its methods take points of those coordinates alone, with a row for each.
    """

    release: int
    columns: list[int]

    @abstractmethod
    def loglik(self, points: Floats) -> Floats: ...

    @abstractmethod
    def maximum(self, bounds: Floats) -> Floats: ...


class Detections(Factor):
    """How a window's detections spread over its intervals, given their number."""

    def __init__(self, release: int, window: Window) -> None:
        self.release, self.columns, self.window = release, [RATE], window

    def loglik(self, points: Floats) -> Floats:
        return log_shares(self.window, np.sinh(points)) @ self.window.detected

    def maximum(self, bounds: Floats) -> Floats:
        return _maximum(self.loglik, np.linspace(bounds[0], bounds[1], 16), bounds)


class Waits(Factor):
    """Times to correction where `fixed`, and else times waited in vain, in spans of the window."""

    def __init__(
        self, problem: Problem, release: int, columns: list[int], waited: Floats, fixed: Flags
    ) -> None:
        window = problem.windows[release]
        self.release, self.columns, self.delay = release, columns, problem.layout.delay
        self.span, resolution = window.span, _RESOLUTION / len(window.t)
        self.has_share = len(columns) > len(self.delay.names)
        waited = waited / window.span
        prompt = fixed & (waited <= resolution)
        corrected = waited[fixed & ~prompt]
        censored, repeats = np.unique(waited[~fixed], return_counts=True)
        self._times = np.append(resolution, censored)
        self._corrected = np.array([corrected, np.log(corrected)])
        self._typical = self._corrected.sum(axis=1, keepdims=True) / max(len(corrected), 1)
        self._repeats = np.append(np.count_nonzero(prompt), repeats).astype(float)

    def loglik(self, points: Floats) -> Floats:
        grouped, typical = self._terms(points, self._typical)
        return np.asarray(grouped @ self._repeats + typical[:, 0] * self._corrected.shape[1])

    def terms(self, points: Floats) -> Floats:
        """Each fault's log-likelihood, with like ones merged so as to keep their sum of squares."""
        grouped, corrected = self._terms(points, self._corrected)
        return np.hstack([grouped * np.sqrt(self._repeats), corrected])

    def maximum(self, bounds: Floats) -> Floats:
        if not self.has_share:
            return _maximum(self.loglik, np.array(self.delay.starts), bounds)

        def with_share(points: Floats) -> Floats:
            points = points.copy()
            points[..., -1] = 1 / (1 + _ODDS_KNEE * np.sinh(points[..., -1]))
            return points

        # The share itself would have its optimum nearer to 1 than the finite differences are wide.
        unfixed = self._repeats[1:].sum()
        odds = (unfixed + 0.5) / (self._repeats[0] + self._corrected.shape[1] + 0.5)
        shares = np.arcsinh(np.array([odds, odds / 10]) / _ODDS_KNEE)
        starts = np.array([(*start, share) for start in self.delay.starts for share in shares])
        limits = bounds.copy()
        limits[:, -1] = np.arcsinh((1 / bounds[::-1, -1] - 1) / _ODDS_KNEE)
        return with_share(_maximum(lambda points: self.loglik(with_share(points)), starts, limits))

    def _terms(self, points: Floats, corrected: Floats) -> tuple[Floats, Floats]:
        """Of a prompt fix and each wait in vain, and of fixes after these times."""
        columns = list(points.T[..., None])
        share = columns.pop() if self.has_share else 1.0
        parameters = self.delay.parameters(columns)
        below, above = self.delay.distribution(self._times, *parameters)
        chances = 1 - share + share * above
        chances[:, :1] = share * below[:, :1]
        density = self.delay.log_density(corrected[0], corrected[1], *parameters)
        return np.log(np.maximum(chances, _TINY)), np.log(share / self.span) + density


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
    """The maximum, and the log-likelihood of the delays there."""
    point = np.zeros((len(problem.windows), problem.bounds.shape[1]))
    point[:, FOUND] = np.arcsinh([window.detected.sum() for window in problem.windows])
    loglik = 0.0
    for part in parts:
        best = point[part.release, part.columns] = part.maximum(problem.bounds[:, part.columns])
        if isinstance(part, Waits):
            loglik += float(part.loglik(best[None])[0])
    return point.clip(*problem.limits), loglik


def _maximum(loglik: Callable[[Floats], Floats], starts: Floats, bounds: Floats) -> Floats:
    def misfit(points: Floats) -> Floats:
        return np.asarray(np.fmin(-2 * loglik(points), np.inf))

    return newton(misfit, starts[misfit(starts).argmin()], (bounds[0], bounds[1]), MOST_STEPS).point
