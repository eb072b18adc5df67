"""Gaussian models of counts, with short and long memory."""

from trafficlab.models.gaussian.differencing import fractional_difference
from trafficlab.models.gaussian.farima import ARIMA, FARIMA
from trafficlab.models.gaussian.fgn import FGN
from trafficlab.models.gaussian.marginal import Censored, Clipped
from trafficlab.models.gaussian.windows import farima_windows

__all__ = [
    "ARIMA",
    "FARIMA",
    "FGN",
    "Censored",
    "Clipped",
    "farima_windows",
    "fractional_difference",
]
