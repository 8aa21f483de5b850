"""A chain of releases as a fitting problem. One release is a chain of one.

A point has a row for each release, in coordinates that keep their meaning as the total of faults
runs to infinity: the faults found within the window, the detection rate, the delay of the release's
own faults, the delay of the backlog, and the share of faults that are ever fixed. Points come in
batches, with any leading axes.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from faultcurve.models.correction.curves import BACKLOG_PREFIX, FIXED_SHARE, Delay
from faultcurve.models.objectives import poisson_loglik
from faultcurve.models.result import MOST_PER_FAULT_SEEN
from faultcurve.models.series import Flags, Floats, Method, Window

FOUND, RATE = 0, 1
_FOUND_BOUNDS = (1e-9, 40.0)
_RATE_BOUNDS = (1e-5, 10.0)
_SHARE_BOUNDS = (1e-6, 1.0)
_STEP = 1e-6
_LEAST_MEAN = 1e-200


def shows_growth(rate: Floats) -> Flags:
    """Whether detections at this coordinate slow down enough to give a total."""
    return rate * MOST_PER_FAULT_SEEN > 1


def log_shares(window: Window, rate: Floats) -> Floats:
    """How a window's detections spread over its intervals, at a rate per span."""
    edges = np.concatenate([[0.0], window.t]) / window.span
    starts, lengths = edges[:-1], edges[1:] - edges[:-1]
    return np.asarray(np.log(np.expm1(-rate * lengths) / np.expm1(-rate)) - rate * starts)


def dispersion(counts: Floats, means: Floats) -> float:
    """Variance over mean. A ratio of sums, so that a stray fault in a flat tail is harmless."""
    return max(1.0, float(((counts - means) ** 2).sum() / max(means.sum(), _LEAST_MEAN)))


class Layout:
    """Which column of a point holds what. `bounds` has a row of lower ones and a row of upper."""

    def __init__(self, delay: Delay, carries_backlog: bool, all_fixed: bool) -> None:
        self.delay, self.carries_backlog, self.all_fixed = delay, carries_backlog, all_fixed
        self.own = slice(2, 2 + len(delay.names))
        self.carried = slice(self.own.stop, self.own.stop + carries_backlog * len(delay.names))
        self.share = slice(self.carried.stop, self.carried.stop + (not all_fixed))
        delays = delay.bounds * (1 + carries_backlog)
        shares = [] if all_fixed else [_SHARE_BOUNDS]
        self.bounds: Floats = np.array([_FOUND_BOUNDS, _RATE_BOUNDS, *delays, *shares]).T


class Problem:
    """Given each release's detection rate in `rates`, only the corrections are left to fit."""

    def __init__(
        self,
        windows: Sequence[Window],
        backlog: float,
        layout: Layout,
        method: Method,
        rates: Floats | None = None,
    ) -> None:
        self.windows, self.backlog, self.layout, self.method = windows, backlog, layout, method
        self.bounds, self.rates = layout.bounds, rates
        self.limits = np.repeat(layout.bounds[:, None], len(windows), axis=1)  # of each row
        if rates is not None:
            self.limits[..., FOUND] = np.arcsinh([window.detected.sum() for window in windows])
            self.limits[..., RATE] = np.arcsinh(rates)
        sizes = [len(window.t) for window in windows]
        self._release = np.repeat(np.arange(len(windows)), sizes)
        self._firsts = np.cumsum([0, *sizes[:-1]])
        self._elapsed = np.concatenate([window.t / window.span for window in windows])
        self._starts = np.concatenate([[0.0], self._elapsed[:-1]])
        self._starts[self._firsts] = 0.0
        self._lengths = self._elapsed - self._starts
        self.counts = np.hstack([np.array([w.detected, w.corrected]) for w in windows])

    def alone(self, release: int) -> "Problem":
        """One of the releases, starting from the backlog that was observed."""
        before = self.counts[:, : self._firsts[release]].sum(axis=1)
        backlog = max(self.backlog + before[0] - before[1], 0.0)
        rates = None if self.rates is None else self.rates[[release]]
        return Problem([self.windows[release]], backlog, self.layout, self.method, rates)

    def parameters(self, points: Floats, release: int) -> dict[str, Floats]:
        """One release's parameters in the caller's unit of time."""
        layout, span = self.layout, self.windows[release].span
        columns = _columns(points[..., release, :])
        rate = np.sinh(columns[RATE])
        named = {"a": np.sinh(columns[FOUND]) / -np.expm1(-rate), "gamma": rate / span}
        delays = {"": layout.own}
        if release > 0 or self.backlog > 0:
            delays[BACKLOG_PREFIX] = layout.carried
        for prefix, where in delays.items():
            *shape, delay_rate = layout.delay.parameters(columns[where])
            for name, value in zip(layout.delay.names, [*shape, delay_rate / span], strict=True):
                named[prefix + name] = value
        if not layout.all_fixed:
            named[FIXED_SHARE] = columns[layout.share][0]
        return named

    def means(self, points: Floats) -> Floats:
        """Expected detections and corrections in each interval, shaped like `counts`."""
        return self._joined(self._flows(points))

    def loss(self, points: Floats) -> Floats:
        """Half the sum of squares, or half the deviance."""
        means = self.means(points)
        if self.method == "lse":
            return self.sse(means) / 2
        return np.asarray(special.kl_div(self.counts, means).sum(axis=(-2, -1)))

    def sse(self, means: Floats) -> Floats:
        """Yang 2016, eq. 15."""
        errors = (means - self.counts).cumsum(axis=-1).reshape(*means.shape[:-2], -1)
        return np.asarray(np.vecdot(errors, errors))

    def loglik(self, means: Floats, series: slice = slice(None)) -> float:
        """Of detections and corrections, each as Poisson counts."""
        return poisson_loglik(self.counts[series], means[series])

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """The loss's gradient and its expected curvature, over a point's flattened coordinates."""
        means, slopes = self.slopes(points)
        errors = self.weighted(means - self.counts, means).reshape(len(points), -1, 1)
        slopes = self.weighted(slopes, means[:, None]).reshape(*slopes.shape[:2], -1)
        return (slopes @ errors)[..., 0], slopes @ slopes.swapaxes(1, 2)

    def weighted(self, differences: Floats, means: Floats) -> Floats:
        """Differences in counts, on the scale on which the method adds up their squares."""
        if self.method == "lse":
            return differences.cumsum(axis=-1)
        return differences / np.sqrt(means)

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The means, and their derivative by each coordinate.

        A release's flows depend on its own row alone, so one evaluation nudges a column in all
        rows at once, and the costly functions are called a number of times linear in the releases.
        """
        batch, releases, columns = points.shape
        nudges = _STEP * np.eye(columns + 1, columns, k=-1)
        flows = self._flows(points[:, None] + nudges[:, None])
        if releases == 1:
            joined = self._joined(flows)
            return joined[:, 0], (joined[:, 1:] - joined[:, :1]) / _STEP
        own_rows = self._release == np.arange(releases)[:, None, None, None]
        nudged = np.where(own_rows, flows[:, None, 1:], flows[:, None, :1])
        means = self._joined(flows[:, 0])
        nudged_means = self._joined(nudged.reshape(batch, releases * columns, *flows.shape[-2:]))
        return means, (nudged_means - means[:, None]) / _STEP

    def _flows(self, points: Floats) -> Floats:
        """By interval: faults detected, those corrected, and the share of the backlog cleared."""
        layout, delay, t = self.layout, self.layout.delay, self._elapsed
        columns = _columns(points)

        def by_interval(*values: Floats) -> list[Floats]:
            return [v if len(self.windows) == 1 else v[..., self._release] for v in values]

        found, rate = np.sinh(columns[FOUND]), np.sinh(columns[RATE])
        total, rate = by_interval(found / -np.expm1(-rate), rate)
        flows = np.zeros((*points.shape[:-2], 2 + layout.carries_backlog, len(t)))
        flows[..., 0, :] = total * np.exp(-rate * self._starts) * -np.expm1(-rate * self._lengths)

        own = by_interval(*delay.parameters(columns[layout.own]))
        below, above = delay.distribution(t, *own)
        shortfall = delay.shortfall(t, rate, *own)
        if not layout.all_fixed:
            total = total * by_interval(*columns[layout.share])[0]
        flows[..., 1, :] = total * self._increments(below - shortfall, above + shortfall)

        if layout.carries_backlog:
            carried = by_interval(*delay.parameters(columns[layout.carried]))
            flows[..., 2, :] = self._increments(*delay.distribution(t, *carried))
        return flows

    def _increments(self, below: Floats, above: Floats) -> Floats:
        """A distribution's mass in each interval, from whichever tail loses no digits."""
        mass = np.empty_like(below)
        np.subtract(above[..., :-1], above[..., 1:], out=mass[..., 1:])
        np.subtract(below[..., 1:], below[..., :-1], out=mass[..., 1:], where=below[..., 1:] < 0.5)
        mass[..., self._firsts] = below[..., self._firsts]
        return np.maximum(mass, 0.0, out=mass)

    def _joined(self, flows: Floats) -> Floats:
        """Yang 2016, eq. 14: each release also works off the backlog of those before it."""
        means = flows[..., :2, :]
        if self.layout.carries_backlog:
            means = means.copy()
            detected, corrected, cleared = np.moveaxis(
                np.add.reduceat(flows, self._firsts, axis=-1), (-2, -1), (0, 1)
            )
            backlogs = [np.full(flows.shape[:-2], self.backlog)]
            for release in range(len(self.windows) - 1):
                left = backlogs[-1] * (1 - cleared[release])
                backlogs.append(left + detected[release] - corrected[release])
            means[..., 1, :] += np.stack(backlogs, axis=-1)[..., self._release] * flows[..., 2, :]
        return np.maximum(means, _LEAST_MEAN)


def _columns(points: Floats) -> list[Floats]:
    return [points[..., column] for column in range(points.shape[-1])]
