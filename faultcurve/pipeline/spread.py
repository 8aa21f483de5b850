"""Batches of work over this machine's cores."""

from faultcurve.pipeline.job import Spread


def local_spread(workers: int | None) -> Spread:
    return map
