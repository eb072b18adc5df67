"""Lu's ATM multiplexer: video sources, a segmenter for each, and one finite FIFO."""

from trafficlab.queueing.atm.result import Multiplexer
from trafficlab.queueing.atm.simulation import multiplex

__all__ = ["Multiplexer", "multiplex"]
