"""Queues: fed by a trace, or solved from a model."""

from trafficlab.queueing.atm import Multiplexer, multiplex
from trafficlab.queueing.fifo import Queue, queue
from trafficlab.queueing.solved import Solution, solve

__all__ = ["Multiplexer", "Queue", "Solution", "multiplex", "queue", "solve"]
