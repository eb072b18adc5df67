"""Estimators of the Hurst parameter H."""

from trafficlab.stats.hurst.estimate import hurst
from trafficlab.stats.hurst.result import METHODS, Hurst, HurstComparison

__all__ = ["METHODS", "Hurst", "HurstComparison", "hurst"]
