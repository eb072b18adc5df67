"""Transformed Gaussian ARMA: distribution, autocorrelation and cross-correlation, set apart."""

from trafficlab.models.tarma import fit  # noqa: F401  (it registers the family)
from trafficlab.models.tarma.coupling import Weighting
from trafficlab.models.tarma.filters import ARMAFilter
from trafficlab.models.tarma.marginals import GOP
from trafficlab.models.tarma.model import TARMA
from trafficlab.models.tarma.polynomial import Polynomial

__all__ = ["GOP", "TARMA", "ARMAFilter", "Polynomial", "Weighting"]
