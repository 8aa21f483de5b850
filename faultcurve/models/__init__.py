"""Reliability growth models: arrays in, frozen results out."""

from faultcurve.errors import ModelInputError
from faultcurve.models.curves import CURVES, DEFAULT_CURVES
from faultcurve.models.estimation import Fit
from faultcurve.models.fitting import Ranked, compare, fit, rank
from faultcurve.models.goodness import (
    Criteria,
    Holdout,
    Sensitivity,
    criteria,
    holdout,
    pred,
    relative_errors,
    sensitivity,
)
from faultcurve.models.growth import GrowthCurve, given_curve
from faultcurve.models.own_curves import define_curve
from faultcurve.models.trend import laplace_trend
from faultcurve.models.uncertainty import Intervals, draw_curves, intervals

__all__ = [
    "CURVES",
    "DEFAULT_CURVES",
    "Criteria",
    "Fit",
    "GrowthCurve",
    "Holdout",
    "Intervals",
    "ModelInputError",
    "Ranked",
    "Sensitivity",
    "compare",
    "criteria",
    "define_curve",
    "draw_curves",
    "fit",
    "given_curve",
    "holdout",
    "intervals",
    "laplace_trend",
    "pred",
    "rank",
    "relative_errors",
    "sensitivity",
]
