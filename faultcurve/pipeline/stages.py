"""The order of the stages, for direct runs and Prefect flows alike."""

from faultcurve.pipeline.backtest import backtest
from faultcurve.pipeline.count import count
from faultcurve.pipeline.fit import fit
from faultcurve.pipeline.forecast import forecast
from faultcurve.pipeline.job import Stage
from faultcurve.pipeline.plan import plan
from faultcurve.pipeline.resting import unless_unchanged
from faultcurve.pipeline.sync import sync
from faultcurve.pipeline.tagging import freeze, record_tag
from faultcurve.pipeline.verdicts import verdicts

_COUNT: tuple[Stage, ...] = (sync, count)
_MODEL: tuple[Stage, ...] = (
    *_COUNT,
    *map(unless_unchanged, (fit, forecast, backtest, verdicts, plan)),
)

STAGES: dict[str, tuple[Stage, ...]] = {
    "sync": _COUNT,
    "run": _MODEL,
    "release": (sync, record_tag, *_MODEL[1:], freeze),
    "backtest": (*_COUNT, backtest),
}
