"""Gaussian models of counts, with short and long memory."""

from trafficlab.models.gaussian import farima_fit, fgn_fit  # noqa: F401  (they register families)
from trafficlab.models.gaussian.clipped import Clipped
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.fgn import FGN

__all__ = ["FARIMA", "FGN", "Clipped"]
