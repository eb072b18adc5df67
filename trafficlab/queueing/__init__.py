"""Queues: fed by a trace, or solved from a model."""

from trafficlab.queueing.atm import Multiplexer, multiplex
from trafficlab.queueing.fifo import Queue, queue

__all__ = ["Multiplexer", "Queue", "multiplex", "queue"]
