"""Queues with Markovian arrivals, solved without simulation.

A level is a number of packets in the system. ``levels`` describes one, and ``reduction`` joins
them into the whole queue.
"""

from trafficlab.queueing.solved.result import Solution
from trafficlab.queueing.solved.solver import solve

__all__ = ["Solution", "solve"]
