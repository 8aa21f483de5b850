"""Release reliability from your bug tracker.

The names in `__all__`, here and in `faultcurve.models`, are the public interface.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from faultcurve.api import add, backtest, gate, plan, query, release, remove, rename, run, sync
    from faultcurve.errors import FaultcurveError, InputError, TrackerError, WarehouseError
    from faultcurve.models import compare, fit

__version__ = "0.1.0"

__all__ = [
    "FaultcurveError",
    "InputError",
    "TrackerError",
    "WarehouseError",
    "__version__",
    "add",
    "backtest",
    "compare",
    "fit",
    "gate",
    "plan",
    "query",
    "release",
    "remove",
    "rename",
    "run",
    "sync",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts fast."""
    if name not in __all__:
        raise AttributeError(f"module 'faultcurve' has no attribute {name!r}")
    home = "models" if name in ("compare", "fit") else "errors" if name.endswith("Error") else "api"
    return getattr(importlib.import_module(f"faultcurve.{home}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
