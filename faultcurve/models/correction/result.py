"""What a fit of Yang's models offers: its releases, curves, intervals and scores."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.correction.curves import FIXED_SHARE, ReleaseCurves, numbered
from faultcurve.models.correction.problem import RATE, shows_growth
from faultcurve.models.correction.uncertainty import Estimate
from faultcurve.models.goodness import (
    Counted,
    correlations,
    criteria,
    holdout,
    scored_later,
    sensitivity,
)
from faultcurve.models.result import (
    FitResult,
    Range,
    Record,
    Status,
)
from faultcurve.models.series import Floats, Window
from faultcurve.models.uncertainty import REPLICATES, range_of, tails_of

SINGLE, CHAIN = "detection-correction", "multi-release"
_DRAWS = 4000
_BOTH: tuple[Counted, ...] = ("detected", "corrected")


@dataclass(frozen=True, kw_only=True)
class ReleaseFit(ReleaseCurves):
    """One release of a fit. A number of faults that the data cannot support is None."""

    version: str
    start: float  # on the chain's clock
    span: float
    status: Status
    reason: str
    total_faults: float | None
    new_faults: float | None
    inherited_faults: float | None  # left undetected by the release before
    warns_no_slowdown: bool = field(default=False, repr=False)
    rests_on_neighbours: bool = False  # only where the releases share their rates


@dataclass(frozen=True, kw_only=True, repr=False)
class CorrectionFit(FitResult):
    """A fit of `detection-correction` (one release) or `multi-release`.

    Its curves run on one clock through all the releases, and past the end of the last. In a
    chain, each parameter's name ends in its release's number: a_1, gamma_1, ...
    """

    delay: str
    releases: tuple[ReleaseFit, ...] = ()
    estimate: Estimate | None = field(default=None, compare=False)
    # Fits other windows in the same way.
    fitter: Callable[[Sequence[Window]], "CorrectionFit"] | None = field(
        default=None, compare=False
    )
    windows: tuple[Window, ...] = field(default=(), compare=False)

    @property
    def free_parameters(self) -> int:
        return len(self.params)

    @property
    def variant(self) -> Record:
        return {"delay": self.delay}

    def _mean(self, t: Floats) -> Floats:
        return self._along_chain(ReleaseFit.mean, t)

    def corrected(self, t: ArrayLike) -> Floats:
        """Expected faults corrected by `t`; NaN if there is no curve."""
        return self._along_chain(ReleaseFit.corrected, t)

    def intervals(self, level: float = 0.95) -> dict[str, Range]:
        """For the parameters of each release that is `ok`, allowing for overdispersion.

        A total's upper end is infinite where the counts set no limit.
        """
        tails = tails_of(level)
        if self.estimate is None:
            return {}
        points, ranges = self.estimate.draws(_DRAWS), {}
        for index, release in enumerate(self.releases):
            drawn = self.estimate.problem.parameters(points, index)
            drawn["a"] = np.where(shows_growth(points[:, index, RATE]), drawn["a"], np.inf)
            if self.estimate.shared:  # it holds at least the faults that were seen
                drawn["a"] = np.maximum(drawn["a"], self.windows[index].detected.sum())
            for name, values in drawn.items() if release.status == "ok" else ():
                ranges[parameter_name(self.model, name, index)] = range_of(values, tails)
        return ranges

    def fitted_values(self) -> dict[str, Floats]:
        fixes = {"corrected": np.cumsum(self.corrections), "mean_corrected": self.corrected(self.t)}
        return super().fitted_values() | fixes

    def _ranges(self, level: float) -> dict[str, Range]:
        ranges, tails = self.intervals(level), tails_of(level)
        if self.estimate is None or self.total is None:
            return ranges
        points, found = self.estimate.draws(_DRAWS), sum(self.counts)
        last = self.estimate.problem.parameters(points, len(self.releases) - 1)
        left = last["a"] * np.exp(-last["gamma"] * self.releases[-1].span)
        left = np.where(shows_growth(points[:, -1, RATE]), left, np.inf)
        return ranges | {"total": range_of(found + left, tails), "remaining": range_of(left, tails)}

    def plausible_means(self, t: Floats) -> Floats:
        assert self.estimate is not None
        points, means = self.estimate.draws(REPLICATES), np.zeros((REPLICATES, len(t)))
        for index, release in enumerate(self.releases):
            drawn = self.estimate.problem.parameters(points[:, None], index)
            span = np.inf if release is self.releases[-1] else release.span
            own = ReleaseCurves(self.delay, drawn)  # type: ignore[arg-type]  # they broadcast
            means += own.mean(np.minimum(t - release.start, span))
        return means

    @property
    def detection_parameters(self) -> int:
        return 2 * len(self.releases)

    @property
    def most_held_out(self) -> int:
        return len(self.windows[-1].t) // 2

    def without_last(self, intervals: int) -> "CorrectionFit":
        *earlier, last = self.windows
        assert self.fitter is not None
        kept = slice(len(last.t) - intervals)
        cut = {name: getattr(last, name)[kept] for name in ("t", "detected", "corrected")}
        return self.fitter([*earlier, replace(last, **cut)])

    def with_param(self, name: str, value: float) -> Self | None:
        if value <= 0 or (name.startswith(FIXED_SHARE) and value > 1):
            return None
        params, releases = self.params | {name: value}, []
        backlog = self.releases[0].backlog
        for index, release in enumerate(self.releases):
            own = {key: params[parameter_name(self.model, key, index)] for key in release.params}
            releases.append(replace(release, params=own, backlog=backlog))
            backlog = releases[-1].backlog_at(release.span)
        return replace(self, releases=tuple(releases))

    def scores(self) -> Record:
        """Those of Yang 2016, table 1, whose "R²" and "adj-R²" are these correlations."""
        both = {of: vars(criteria(self, of=of)) | correlations(self, of) for of in _BOTH}
        names = ("mse", "r2", "adjusted_r2", "correlation", "adjusted_correlation")
        return {f"{name}_{of}": both[of][name] for name in names for of in _BOTH}

    def holdout_scores(self) -> Record:
        held = holdout(self)
        both = {of: scored_later(held.fit, self, len(held.fit.t), of) for of in _BOTH}
        names = ("mse", "bias")
        scores = {f"{name}_{of}": getattr(both[of], name) for name in names for of in _BOTH}
        return {"status": held.fit.status, "points": held.points, **scores}

    def sensitivity_rows(self) -> list[Record]:
        return [asdict(row) for row in sensitivity(self)]

    def by_release(self) -> list[Record]:
        return [vars(release) | {"params": dict(release.params)} for release in self.releases]

    def draw_curves(self, release: int, count: int = 200) -> list[ReleaseCurves | None]:
        """Curves of one release that the data could as well have led to; None for no growth."""
        if self.estimate is None:
            raise ModelInputError(f"The {self.model} fit has no curve. {self.reason}")
        points, backlog = self.estimate.draws(count), self.releases[release].backlog
        drawn = self.estimate.problem.parameters(points, release)
        return [
            ReleaseCurves(self.delay, {name: v[row] for name, v in drawn.items()}, backlog)
            if shows_growth(point[release, RATE])
            else None
            for row, point in enumerate(points)
        ]

    def _along_chain(self, curve: Callable[[ReleaseFit, Floats], Floats], t: ArrayLike) -> Floats:
        times = self.times(t)
        if not self.releases:
            return np.full(times.shape, np.nan)[()]
        *earlier, last = self.releases
        parts = [curve(r, np.minimum(times - r.start, r.span)) for r in earlier]
        return np.asarray(sum(parts) + curve(last, times - last.start))[()]


def parameter_name(model: str, parameter: str, release: int) -> str:
    return parameter if model == SINGLE else numbered(parameter, release)
