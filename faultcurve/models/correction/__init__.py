"""Yang's models of fault detection and correction, for one release and for a chain."""

from faultcurve.models.correction.fit import FaultTimes, ReleaseCounts, fit_chain, fit_correction
from faultcurve.models.correction.result import CHAIN, SINGLE, CorrectionFit, ReleaseFit

ENTRIES = (
    {
        "name": SINGLE,
        "formula": "m_d = a(1 - exp(-gamma t)); m_c = m_d convolved with the delay of a fix",
        "source": "Yang et al. 2016, eq. 4, 9 and 10",
    },
    {
        "name": CHAIN,
        "formula": "detection-correction for each release, with a = new + inherited faults; "
        "m_c adds the backlog times a second delay distribution",
        "source": "Yang et al. 2016, eq. 11 to 15",
    },
)

__all__ = [
    "ENTRIES",
    "CorrectionFit",
    "FaultTimes",
    "ReleaseCounts",
    "ReleaseFit",
    "fit_chain",
    "fit_correction",
]
