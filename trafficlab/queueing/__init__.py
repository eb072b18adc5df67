"""Queues: fed by a trace, or solved from a model."""

from trafficlab.queueing.fifo import Queue, queue

__all__ = ["Queue", "queue"]
