"""Transformed Gaussian ARMA: distribution, autocorrelation and cross-correlation, set apart."""

from trafficlab.models.tarma import fitting  # noqa: F401  (it registers the family)
from trafficlab.models.tarma.filters import ARMAFilter
from trafficlab.models.tarma.gop import GOP
from trafficlab.models.tarma.model import TARMA
from trafficlab.models.tarma.polynomial import Polynomial
from trafficlab.models.tarma.weighting import Weighting

__all__ = ["GOP", "TARMA", "ARMAFilter", "Polynomial", "Weighting"]
