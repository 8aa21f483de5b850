"""The catalogue: every curve that a module of this package declares, by name.

Formulas are rearranged to keep their relative precision near t = 0 and near each limit.
"""

import importlib
import pkgutil
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from types import MappingProxyType

from faultcurve.errors import ModelInputError
from faultcurve.models.curve import DECLARED, Curve

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

CURVES: Mapping[str, Curve] = MappingProxyType(DECLARED)

# Quick to fit, few in parameters and unlike one another in shape.
DEFAULT_CURVES = (
    "goel-okumoto",
    "delayed-s",
    "inflection-s",
    "weibull",
    "gompertz",
    "gamma",
    "log-normal",
    "log-logistic",
    "pareto",
    "musa-okumoto",
    "yamada-imperfect",
    "diffusion-1",
)


def curve_named(name: str) -> Curve:
    if name not in CURVES:
        raise unknown_model(name, CURVES, "growth curve")
    return CURVES[name]


def unknown_model(name: str, known: Iterable[str], kind: str = "model") -> ModelInputError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    nearest = get_close_matches(str(name).lower(), list(known), n=1)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return ModelInputError(
        f"There is no {kind} {name!r}. {hint}`faultcurve models` lists the names."
    )
