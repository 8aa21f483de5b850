"""Simulated projects whose true behaviour is known."""

import numpy as np

from faultcurve.models.forecasting.ledger import NO_VERSION, Ledger, OutcomeCode


def ledger_of(
    reported, version=NO_VERSION, closed=0, outcome=OutcomeCode.OPEN, released=None, **options
):
    """`released` maps each name to its week; the other columns are broadcast to the reports."""
    reported = np.asarray(reported, dtype=int)
    columns = {"version": version, "closed": closed, "outcome": outcome}
    return Ledger(
        day=7 * reported + np.arange(len(reported)) % 7,
        **{name: np.full(len(reported), value, dtype=int) for name, value in columns.items()},
        names=tuple(released or ()),
        released=np.array([*(released or {}).values()], dtype=float),
        **options,
    )


def with_fixes(reported, random, chance=0.2, never=0.25, **columns):
    """Each fault is fixed with that chance a week, unless it is among those that never are."""
    closed = reported + random.geometric(chance, len(reported)) - 1
    is_fixed = (closed < 0) & (random.random(len(reported)) >= never)
    return ledger_of(
        reported,
        closed=np.where(is_fixed, closed, 0),
        outcome=is_fixed * OutcomeCode.FIXED,
        **columns,
    )


def steady(rate, weeks=150, seed=0):
    random = np.random.default_rng(seed)
    return with_fixes(np.repeat(np.arange(-weeks, 0), random.poisson(rate, weeks)), random)


def releasing(releases=10, gap=20, faults=120, mean_age=8, youngest=2, seed=0, **options):
    """Versions 1.0, 2.0, ... whose faults come at exponential ages after their release."""
    random = np.random.default_rng(seed)
    released = -youngest - gap * np.arange(releases)[::-1]
    version = np.repeat(np.arange(releases), random.poisson(faults, releases))
    reported = np.floor(released[version] + random.exponential(mean_age, len(version))).astype(int)
    return with_fixes(
        reported[reported < 0],
        random,
        version=version[reported < 0],
        released={f"{n + 1}.0": week for n, week in enumerate(released)},
        **options,
    )
