"""The order of the stages, for direct runs and Prefect flows alike."""

from faultcurve.pipeline.counting import count
from faultcurve.pipeline.job import Stage
from faultcurve.pipeline.sync import sync

_COUNT: tuple[Stage, ...] = (sync, count)
_MODEL: tuple[Stage, ...] = (*_COUNT,)

STAGES: dict[str, tuple[Stage, ...]] = {
    "sync": _COUNT,
    "run": _MODEL,
}
