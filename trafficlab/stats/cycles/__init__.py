"""Cycles: finding them, the calendar that they follow, and their typical shape."""

from trafficlab.stats.cycles.periods import find_period, sharp_period, usual_gop
from trafficlab.stats.cycles.result import Cycles, cycles

__all__ = ["Cycles", "cycles", "find_period", "sharp_period", "usual_gop"]
