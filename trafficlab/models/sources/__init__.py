"""Self-similar traffic from on/off sources, chains, chaotic maps and cascades."""

from trafficlab.models.sources import fit  # noqa: F401  (it registers families)
from trafficlab.models.sources.chains import FiniteChain, InfiniteChain
from trafficlab.models.sources.chaotic import ChaoticMap
from trafficlab.models.sources.fgn_packets import FGNPackets
from trafficlab.models.sources.mwm import MWM
from trafficlab.models.sources.on_off import MGInfinity, ParetoOnOff

__all__ = [
    "MWM",
    "ChaoticMap",
    "FGNPackets",
    "FiniteChain",
    "InfiniteChain",
    "MGInfinity",
    "ParetoOnOff",
]
