"""Faults detected, corrected and still open, for each version and for the whole project."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from faultcurve.models.forecasting.backlog import LEVELS, PATHS, Surprises, simulate
from faultcurve.models.forecasting.hazards import Hazards
from faultcurve.models.forecasting.ledger import HORIZONS, Fate, Ints, Ledger
from faultcurve.models.forecasting.panel import Panel
from faultcurve.models.forecasting.regression import Inertia, Regression
from faultcurve.models.forecasting.situations import Kind, situations

Metric = Literal["detected", "corrected", "open"]

_FEW_BEFORE_RELEASE = 0.1
_LEARNING_WEEKS = 260
_LEARNING_HALF_LIFE = 78
# Releases repeat a project's habits. Its overall growth or decline does not go on in the same way.
_INERTIA = {
    "released": Inertia(level=200, slopes=4000, spread=150, rival=60),
    "undated": Inertia(level=100, slopes=400, spread=100, rival=100),
    "project": Inertia(level=3000, slopes=5000, spread=150),
}


@dataclass(frozen=True)
class Pooled:
    """What other projects have taught, from which a new project starts."""

    inflow: dict[str, dict[int, Regression]]  # by `regime`, then by horizon
    hazards: tuple[tuple[float, ...], ...]
    version_surprises: Surprises
    project_surprises: Surprises


@dataclass(frozen=True)
class Forecast:
    """A median with its 90% interval. A baseline may have no interval."""

    version: str | None  # None for the whole project
    metric: Metric
    horizon_weeks: int
    median: float
    lower: float | None = None
    upper: float | None = None


def forecast(ledger: Ledger, pooled: Pooled, versions: Sequence[str | None]) -> list[Forecast]:
    """Forecast those versions. No forecast depends on which others are asked for."""
    ledger = ledger.including(name for name in versions if name is not None)
    kinds = {name: inflow_kind(ledger, name) for name in versions}
    panel = Panel(ledger)
    inflows: dict[str | None, Ints] = {}
    for kind in {kind for kind in kinds.values() if kind}:
        names = [name for name in kinds if kinds[name] == kind]
        inflows |= zip(names, _inflow(panel, pooled, kind, names), strict=True)
    hazards = {
        whole: Hazards.estimate(ledger, np.array(pooled.hazards), whole_project=whole)
        for whole in {name is None for name in versions}
    }
    forecasts: list[Forecast] = []
    for name in versions:
        detected = inflows.get(name, np.zeros((len(HORIZONS), PATHS), dtype=int))
        forecasts += _summaries(name, "detected", detected)
        if ledger.has_fix_times:
            ages = -ledger.reported[ledger.belongs_to(name) & (ledger.fate == Fate.OPEN)]
            surprises = pooled.project_surprises if name is None else pooled.version_surprises
            cohorts = hazards[name is None].cohorts(ages)
            corrected, still_open = simulate(len(ages), detected, cohorts, surprises)
            forecasts += _summaries(name, "corrected", corrected)
            forecasts += _summaries(name, "open", still_open)
    return forecasts


def inflow_kind(ledger: Ledger, name: str | None) -> Kind | None:
    """The kind of series whose new faults are this version's; None if it can get no more."""
    if name is None:
        return "project"
    released = ledger.released[ledger.names.index(name)] if name in ledger.names else np.inf
    if ledger.split != "window":
        return "released" if np.isfinite(released) else "undated"
    is_closed = np.any(np.isfinite(ledger.released) & (ledger.released > released))
    # Of releases made at the same moment, the last in order has the window.
    twins = np.flatnonzero(np.isfinite(ledger.released) & (ledger.released == released))
    return None if is_closed or (len(twins) and ledger.names[twins[-1]] != name) else "project"


def regime(panel: Panel, kind: Kind) -> str:
    """Which pooled regressions suit the project.

    Faults gather on a fix version before its release, and on an affected one around it, unless
    the tracker hears of a version only from its users.
    """
    if kind == "project":
        return kind
    if kind == "released" and panel.share_before_release() < _FEW_BEFORE_RELEASE:
        return "released, reported from the field"
    return f"{kind}, by {panel.ledger.split} version"


def _inflow(panel: Panel, pooled: Pooled, kind: Kind, names: Sequence[str | None]) -> Ints:
    """The faults detected [version, horizon, path]."""
    known = situations(panel, kind, _LEARNING_WEEKS)
    now = np.flatnonzero(known.monday == panel.now)
    if kind == "project":
        wanted = now.repeat(len(names))
    else:
        wanted = now[np.searchsorted(known.version[now], [*map(panel.ledger.names.index, names)])]
    by_horizon = []
    for weeks, sample in known.samples.items():
        since_end = panel.now - known.monday - weeks
        finished = sample.only(since_end >= 0, 0.5 ** (since_end / _LEARNING_HALF_LIFE))
        model = pooled.inflow[regime(panel, kind)][weeks]
        model = model.adapted(finished, _INERTIA[kind])
        by_horizon.append(model.quantiles(sample.only(wanted), LEVELS))
    return np.asarray(np.maximum.accumulate(np.stack(by_horizon, axis=1), axis=1), dtype=int)


def _summaries(name: str | None, metric: Metric, paths: Ints) -> Iterator[Forecast]:
    for weeks, counts in zip(HORIZONS, paths, strict=True):
        yield Forecast(name, metric, weeks, *_median_and_interval(counts))


def _median_and_interval(counts: Ints) -> tuple[int, int, int]:
    """Each end leaves out the share of paths nearest to 5%.

    With small counts, ends that left out at most 5% would hold far more often than 90%.
    """
    least = counts.min()
    shares = np.bincount(counts - least) / len(counts)
    up_to = shares.cumsum()
    halfway = up_to - shares / 2
    median = int(least + np.searchsorted(up_to, 0.5))
    lower, beyond = (least + np.searchsorted(halfway, [0.05, 0.95])).tolist()
    return median, min(lower, median), max(beyond - 1, median)
