"""Gaussian models of counts, with short and long memory."""

from trafficlab.models.gaussian import arima_fit, farima_fit, fgn_fit  # noqa: F401  (families)
from trafficlab.models.gaussian.arima import ARIMA
from trafficlab.models.gaussian.clipped import Clipped
from trafficlab.models.gaussian.differencing import fractional_difference
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.fgn import FGN
from trafficlab.models.gaussian.windows import farima_windows

__all__ = ["ARIMA", "FARIMA", "FGN", "Clipped", "farima_windows", "fractional_difference"]
