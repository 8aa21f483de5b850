"""Faults detected, corrected and still open, for each version and for the whole project."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from faultcurve.models.forecasting import early
from faultcurve.models.forecasting.backlog import LEVELS, Hazards, RandomEffects, simulate
from faultcurve.models.forecasting.features import Features, of_project, of_releases, of_undated
from faultcurve.models.forecasting.ledger import HORIZONS, NO_VERSION, Ledger, OutcomeCode, Panel
from faultcurve.models.forecasting.regression import Regression, RidgePenalties
from faultcurve.models.series import Ints

Kind = Literal["released", "undated", "project", "early days", "early days of a window"]
Metric = Literal["detected", "corrected", "open"]
Regressions = dict[str, dict[int, Regression]]  # by `regime`, then by horizon

POOLED_FILE = Path(__file__).with_name("pooled.json")  # written by scripts/train_forecaster.py

_FEATURES = {
    "released": of_releases,
    "undated": of_undated,
    "project": of_project,
    "early days": early.of_versions,
    "early days of a window": early.of_windows,
}
_LONE_SHARE = 0.95
_LONE_WEEKS = 26
_SILENT_WEEKS = 26  # the longest horizon: a shorter silence may be a lull
_LEARNING_WEEKS = 260
# These were chosen by their scores on the training projects, each family left out in turn.
_LEARNING_HALF_LIFE = 104
# Releases repeat a project's habits. Its overall growth or decline does not go on in the same way.
_PENALTIES = {
    "released": RidgePenalties(level=300, slopes=4000, spread=150, baseline=200),
    "undated": RidgePenalties(level=100, slopes=400, spread=100, baseline=100),
    "project": RidgePenalties(level=3000, slopes=5000, spread=150, baseline=60, yields=False),
    "early days": RidgePenalties(level=300, slopes=1200, spread=60, baseline=1000),
    "early days of a window": RidgePenalties(level=2500, slopes=15000, spread=30, baseline=1000),
}


@dataclass(frozen=True)
class Pooled:
    """The constants learned from other projects, from which a new project starts."""

    inflow: Regressions
    hazards: tuple[tuple[float, ...], ...]
    version_effects: RandomEffects
    project_effects: RandomEffects

    @staticmethod
    @cache
    def shipped() -> "Pooled":
        return msgspec.json.decode(POOLED_FILE.read_bytes(), type=Pooled)


@dataclass(frozen=True)
class Forecast:
    """A median with its 90% interval. A baseline may have no interval."""

    version: str | None  # None for the whole project
    metric: Metric
    horizon_weeks: int
    median: float
    lower: float | None = None
    upper: float | None = None


def predict(ledger: Ledger, pooled: Pooled, versions: Sequence[str | None]) -> list[Forecast]:
    """Forecast those versions. No forecast depends on which others are asked for."""
    ledger = ledger.including(name for name in versions if name is not None)
    inflows = inflow_paths(ledger, pooled.inflow, versions)
    hazards = {
        whole: Hazards.estimate(ledger, np.array(pooled.hazards), whole_project=whole)
        for whole in {name is None for name in versions}
    }
    forecasts: list[Forecast] = []
    for name, detected in inflows.items():
        forecasts += _summaries(name, "detected", detected)
        if ledger.has_fix_times:
            ages = -ledger.reported[ledger.belongs_to(name) & (ledger.outcome == OutcomeCode.OPEN)]
            effects = pooled.project_effects if name is None else pooled.version_effects
            cohorts = hazards[name is None].cohorts(ages)
            corrected, still_open = simulate(len(ages), detected, cohorts, effects)
            forecasts += _summaries(name, "corrected", corrected)
            forecasts += _summaries(name, "open", still_open)
    return forecasts


def _summaries(name: str | None, metric: Metric, paths: Ints) -> Iterator[Forecast]:
    for weeks, counts in zip(HORIZONS, paths, strict=True):
        yield Forecast(name, metric, weeks, *median_and_interval(counts))


def median_and_interval(counts: Ints) -> tuple[int, int, int]:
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


def inflow_paths(
    ledger: Ledger, pooled: Regressions, versions: Sequence[str | None]
) -> dict[str | None, Ints]:
    """Faults detected [horizon, path]. On no path does a version get more than its project."""
    panel = Panel(ledger)
    whole = paths_of(panel, pooled, "project")[0]
    if ledger.split == "window":
        return {name: _within_window(ledger, name, whole) for name in versions}
    just_out = [ledger.names[n] for n in np.flatnonzero(ledger.is_dated & (ledger.released >= 0))]
    paths: dict[str | None, Ints] = {None: whole}
    for kind in ("released", "undated"):
        if names := [n for n in {*versions, *just_out} if n and inflow_kind(ledger, n) == kind]:
            own = paths_of(panel, pooled, kind, [ledger.names.index(name) for name in names])
            for name, detected in zip(names, own, strict=True):
                if _is_alone(ledger, name):
                    its_reports = Panel(ledger.only(ledger.belongs_to(name)))
                    detected = paths_of(its_reports, pooled, "project")[0]
                if kind == "released":
                    detected = _after_silence(panel, name, detected)
                paths[name] = np.minimum(detected, whole)
    # The others' predictors cannot know of a release made since the origin.
    left = np.maximum.accumulate(np.maximum(whole - sum(paths[name] for name in just_out), 0))
    return {
        name: paths[name] if name in (None, *just_out) else np.minimum(paths[name], left)
        for name in versions
    }


def _after_silence(panel: Panel, name: str, detected: Ints) -> Ints:
    """A long-silent release gets no more than a steady rate would give, however busy the project.

    With a flat prior on that rate, the count after a silence is geometric.
    """
    version = panel.ledger.names.index(name)
    silent = min(panel.weeks_quiet[version, -1], -panel.ledger.released[version])
    if silent < _SILENT_WEEKS:
        return detected
    most = np.log1p(-LEVELS) / -np.log1p(silent / np.array(HORIZONS))[:, None]
    return np.asarray(np.minimum(detected, most.astype(int)))


def _within_window(ledger: Ledger, name: str | None, whole: Ints) -> Ints:
    """The project's inflow, but for the days before its window opens and after it closes."""
    if name is None:
        return whole

    def before(weeks: float) -> Ints:
        if np.isinf(weeks):
            return whole
        return np.tile(
            np.round(whole[0] * max(weeks, 0) / HORIZONS[0]).astype(int), (len(whole), 1)
        )

    opens, closes = ledger.window_of(name)
    return before(closes) - before(opens)


def inflow_kind(ledger: Ledger, name: str | None) -> Kind | None:
    """The kind of series whose new faults are this version's; None if its window has closed."""
    if name is None:
        return "project"
    if ledger.split != "window":
        return "released" if ledger.is_dated[ledger.names.index(name)] else "undated"
    opens, closes = ledger.window_of(name)
    return "project" if opens < closes == np.inf else None


def regime(ledger: Ledger, kind: Kind) -> str:
    """Which pooled regressions suit the project.

    Faults gather on a fix version before its release, and on an affected one around it.
    """
    is_whole = kind in ("project", "early days of a window")
    return kind if is_whole else f"{kind}, by {ledger.split} version"


def features(panel: Panel, kind: Kind, weeks: int) -> Features:
    """Every series of that kind at the origin, and the live ones over the weeks before it."""
    return _FEATURES[kind](panel, panel.mondays[1:][-weeks:])


def paths_of(panel: Panel, pooled: Regressions, kind: Kind, versions: Sequence[int] = (0,)) -> Ints:
    """The faults detected [version, horizon, path]."""
    known = features(panel, kind, _LEARNING_WEEKS)
    now = np.flatnonzero(known.monday == panel.now)
    wanted = now[np.searchsorted(known.version[now], versions)]
    by_horizon = []
    for weeks, sample in known.samples.items():
        since_end = panel.now - known.ends[weeks]
        finished = sample.only(since_end >= 0, 0.5 ** (since_end.clip(0) / _LEARNING_HALF_LIFE))
        model = pooled[regime(panel.ledger, kind)][weeks]
        model = model.adapted(finished, _PENALTIES[kind])
        by_horizon.append(model.quantiles(sample.only(wanted), LEVELS))
    return np.asarray(np.maximum.accumulate(np.stack(by_horizon, axis=1), axis=1), dtype=int)


def _is_alone(ledger: Ledger, name: str) -> bool:
    """A version that has long had no competitor, such as "trunk", goes on as a project does."""
    own = ledger.reported[ledger.belongs_to(name)]
    has_nearly_all = len(own) > _LONE_SHARE * np.sum(ledger.version != NO_VERSION)
    return bool(has_nearly_all and own.min() <= -_LONE_WEEKS)
