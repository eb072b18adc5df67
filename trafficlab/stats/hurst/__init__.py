"""Estimators of the Hurst parameter H."""

from trafficlab.stats.hurst.estimate import hurst
from trafficlab.stats.hurst.result import Hurst

__all__ = ["Hurst", "hurst"]
