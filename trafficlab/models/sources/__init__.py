"""Self-similar traffic from on/off sources, chains, chaotic maps and cascades."""

from trafficlab.models.sources.mwm import MWM

__all__ = ["MWM"]
