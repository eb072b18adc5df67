"""Seasonal models: a calendar profile and a trend around a stationary model, and forecasts."""

from trafficlab.models.seasonal import fit as fit
from trafficlab.models.seasonal.model import Seasonal

__all__ = ["Seasonal"]
