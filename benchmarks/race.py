"""Race `fit` against pysrat on the classic data sets, then time the largest curves."""

import csv
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp import models as pysrat
from threadpoolctl import threadpool_limits

from benchmarks.data import shared_data
from faultcurve import fit
from faultcurve.models import CURVES

PEERS = {
    "goel-okumoto": pysrat.ExponentialNHPP,
    "gamma": pysrat.GammaNHPP,
    "pareto": pysrat.Pareto2NHPP,
    "truncated-normal": pysrat.TruncatedNormalNHPP,
    "log-normal": pysrat.LogNormalNHPP,
    "inflection-s": pysrat.TruncatedLogisticNHPP,
    "log-logistic": pysrat.LogLogisticNHPP,
    "gompertz": pysrat.TruncatedExtremeValueMaxNHPP,
    "frechet": pysrat.LogExtremeValueMaxNHPP,
    "truncated-gumbel-min": pysrat.TruncatedExtremeValueMinNHPP,
    "weibull": pysrat.LogExtremeValueMinNHPP,
}

Sets = dict[str, tuple[np.ndarray, np.ndarray]]


def main() -> None:
    if (folder := shared_data()) is None:
        return
    sets = {path.stem: _read(path) for path in sorted(folder.glob("counts/classic/*.csv"))}
    with (folder / "counts" / "classic-loglik.csv").open() as table:
        best_known = {
            (row["dataset"], row["model"]): float(row["best_known_loglik"] or row["pysrat_loglik"])
            for row in csv.DictReader(table)
        }
    with threadpool_limits(1):  # idle threads spin on into the next fit, whoever's it is
        _race(sets, best_known)
        _time_largest_curves(sets)


def _race(sets: Sets, best_known: dict[tuple[str, str], float]) -> None:
    """The two take turns, fit by fit, so that a change in the machine's load falls on both."""
    seconds = defaultdict(list)
    logliks = []
    for name, (counts, t) in sets.items():
        data = NHPPData.from_intervals(intervals=np.diff(t, prepend=0), counts=counts.astype(int))
        for model, peer in PEERS.items():
            ours, our_time = _timed(fit, counts, t, model)
            with warnings.catch_warnings(action="ignore"):  # its notices of non-convergence
                theirs, their_time = _timed(peer().fit, data)
            seconds[model].append((our_time, their_time))
            logliks.append((ours.loglik, theirs.llf_, best_known[name, model]))
    seconds["all"] = [pair for pairs in seconds.values() for pair in pairs]
    print(f"{'CPU ms a fit':22}{'faultcurve':>11}{'pysrat':>9}{'ratio':>7}")
    for model, pairs in seconds.items():
        our_ms, their_ms = 1000 * np.mean(pairs, axis=0)
        print(f"{model:22}{our_ms:11.2f}{their_ms:9.1f}{their_ms / our_ms:7.1f}")
    ratios = [np.divide(*np.mean(seconds[model], axis=0)[::-1]) for model in PEERS]
    print(f"The geometric mean of the curves' ratios is {np.exp(np.log(ratios).mean()):.1f}.")
    our_loglik, their_loglik, best = np.array(logliks).T
    print(
        f"Of {len(best)} log-likelihoods, ours is more than 0.01 below pysrat's in "
        f"{(our_loglik < their_loglik - 0.01).sum()} and more than 0.1 above it in "
        f"{(our_loglik > their_loglik + 0.1).sum()}. At most 0.1 below the best known: "
        f"ours {(our_loglik >= best - 0.1).sum()}, pysrat's {(their_loglik >= best - 0.1).sum()}."
    )


def _time_largest_curves(sets: Sets) -> None:
    print(f"\n{'CPU ms a fit':26}{'median':>7}{'mean':>7}{'most':>7}")
    for model in (name for name, curve in CURVES.items() if curve.free_parameters >= 5):
        for method in ("mle", "lse"):
            ms = [1000 * _timed(fit, *series, model, method)[1] for series in sets.values()]
            print(f"{model:22}{method} {np.median(ms):7.1f}{np.mean(ms):7.1f}{max(ms):7.1f}")


def _read(path: Path) -> tuple[np.ndarray, np.ndarray]:
    t, counts = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    return counts, t


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(*arguments), time.process_time() - start


if __name__ == "__main__":
    main()
