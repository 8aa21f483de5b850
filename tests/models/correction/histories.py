"""The papers' counts, and histories simulated fault by fault without the code under test."""

from importlib.resources import files

import numpy as np
import pandas as pd

from faultcurve.models.correction import FaultTimes, ReleaseCounts


def published(name):
    table = pd.read_csv(
        files("faultcurve") / "demo" / "data" / f"{name}.csv", dtype={"version": str}
    )
    return [
        ReleaseCounts(version, *(rows[c].to_numpy() for c in ("detected", "corrected", "t")))
        for version, rows in table.groupby("version", sort=False)
    ]


def simulated(random, releases, weeks, burst=1):
    """Counts and fault times for a chain. Faults come in bursts of that mean size.

    Each release has a (all its faults), gamma, and mu or alpha and beta; later ones also have
    those of the backlog.
    """

    def delays(params, prefix, count):
        rate = params.get(prefix + "mu") or params[prefix + "beta"]
        return random.gamma(params.get(prefix + "alpha", 1), 1 / rate, count)

    detected, corrected = np.empty(0), np.empty(0)
    for index, params in enumerate(releases):
        start = index * weeks
        if index:
            waiting = corrected > start
            corrected[waiting] = start + delays(params, "backlog_", waiting.sum())
        found = random.exponential(1 / params["gamma"], random.poisson(params["a"] / burst))
        found = start + np.repeat(found, random.geometric(1 / burst, len(found)))
        found = found[found < start + weeks]
        fixed = found + delays(params, "", len(found))
        fixed[random.random(len(found)) > params.get("fixed_share", 1)] = np.inf
        detected, corrected = np.append(detected, found), np.append(corrected, fixed)

    corrected[corrected > len(releases) * weeks] = np.nan
    edges = np.arange(len(releases) * weeks + 1)
    weekly = (
        np.histogram(x[~np.isnan(x)], edges)[0].reshape(-1, weeks) for x in (detected, corrected)
    )
    counts = [ReleaseCounts(str(n), *pair) for n, pair in enumerate(zip(*weekly, strict=True), 1)]
    return counts, FaultTimes(detected, corrected)
