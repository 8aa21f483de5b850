"""The models' curves as a plan sees them."""

import numpy as np

from faultcurve.models.correction.curves import ReleaseCurves
from faultcurve.models.growth import GrowthCurve
from faultcurve.models.planning.policy import Process
from faultcurve.models.series import Floats


def process_of(curve: GrowthCurve | ReleaseCurves) -> Process:
    """What remains is a(t) − m(t) for a single curve, and m_c(∞) − m_c(t) for Yang's."""

    def remaining(t: Floats) -> Floats:
        faults = curve.content(t) if isinstance(curve, GrowthCurve) else curve.correctable
        return np.maximum(faults - corrected(t), 0.0)

    corrected = curve.mean if isinstance(curve, GrowthCurve) else curve.corrected
    return Process(curve.mean, corrected, remaining)
