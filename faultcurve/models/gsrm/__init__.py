"""Honda's generalised software reliability model: logistic growth with noise."""

from faultcurve.models.gsrm.fit import fit_gsrm
from faultcurve.models.gsrm.result import GSRM, GsrmFit

ENTRY = {
    "name": GSRM,
    "formula": "dN = (alpha(t) + sigma^2/2 + beta N)N dt + noise",
    "source": "Honda, Washizaki and Fukazawa, eq. 2",
}

__all__ = ["ENTRY", "GSRM", "GsrmFit", "fit_gsrm"]
