"""Faults detected, corrected and still open, for each version and for the whole project."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from faultcurve.models.forecasting.backlog import Surprises, simulate
from faultcurve.models.forecasting.hazards import Hazards
from faultcurve.models.forecasting.inflow import Regressions, inflow_paths
from faultcurve.models.forecasting.ledger import HORIZONS, Fate, Ints, Ledger

Metric = Literal["detected", "corrected", "open"]

POOLED_FILE = Path(__file__).with_name("pooled.json")  # written by scripts/train_forecaster.py


@dataclass(frozen=True)
class Pooled:
    """What other projects have taught, from which a new project starts."""

    inflow: Regressions
    hazards: tuple[tuple[float, ...], ...]
    version_surprises: Surprises
    project_surprises: Surprises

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
            ages = -ledger.reported[ledger.belongs_to(name) & (ledger.fate == Fate.OPEN)]
            surprises = pooled.project_surprises if name is None else pooled.version_surprises
            cohorts = hazards[name is None].cohorts(ages)
            corrected, still_open = simulate(len(ages), detected, cohorts, surprises)
            forecasts += _summaries(name, "corrected", corrected)
            forecasts += _summaries(name, "open", still_open)
    return forecasts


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
