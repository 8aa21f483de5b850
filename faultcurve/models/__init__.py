"""Reliability growth models: arrays in, frozen results out."""

from faultcurve.models.catalogue import CURVES, DEFAULT_CURVES
from faultcurve.models.errors import ModelInputError
from faultcurve.models.fitting import fit
from faultcurve.models.goodness import Criteria, Holdout, criteria, holdout, pred, relative_errors
from faultcurve.models.growth import GrowthCurve, given_curve
from faultcurve.models.result import Fit
from faultcurve.models.trend import laplace_trend

__all__ = [
    "CURVES",
    "DEFAULT_CURVES",
    "Criteria",
    "Fit",
    "GrowthCurve",
    "Holdout",
    "ModelInputError",
    "criteria",
    "fit",
    "given_curve",
    "holdout",
    "laplace_trend",
    "pred",
    "relative_errors",
]
