"""The shipped knowledge from other projects. scripts/train_forecaster.py writes it."""

from functools import cache
from pathlib import Path

import msgspec

from faultcurve.models.forecasting.forecast import Pooled

POOLED_FILE = Path(__file__).with_suffix(".json")


@cache
def shipped() -> Pooled:
    return msgspec.json.decode(POOLED_FILE.read_bytes(), type=Pooled)
