"""Traffic that moves between regimes at several time scales."""

from trafficlab.models.regimes import fit as _fit  # noqa: F401
from trafficlab.models.regimes.model import Regimes

__all__ = ["Regimes"]
