"""Reliability growth models: arrays in, frozen results out."""

from faultcurve.models.catalogue import CURVES, DEFAULT_CURVES
from faultcurve.models.errors import ModelInputError
from faultcurve.models.fitting import fit
from faultcurve.models.goodness import Criteria, Holdout, criteria, holdout, pred, relative_errors
from faultcurve.models.growth import GrowthCurve, given_curve
from faultcurve.models.perturbation import Sensitivity, sensitivity
from faultcurve.models.ranking import Ranked, rank
from faultcurve.models.result import Fit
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
    "criteria",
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
