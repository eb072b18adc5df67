"""Queues: fed by a trace, or solved from a model."""

from trafficlab.queueing.atm import multiplex
from trafficlab.queueing.fifo import queue
from trafficlab.queueing.solved import solve

__all__ = ["multiplex", "queue", "solve"]
