"""Queues with Markovian arrivals, solved without simulation.

A level is a number of packets in the system. ``markov_service`` and ``fixed_service`` describe
one level, ``levels`` joins levels into runs of any length, and ``equilibrium`` closes the ends.
"""

from trafficlab.queueing.solved.result import Solution
from trafficlab.queueing.solved.solver import solve

__all__ = ["Solution", "solve"]
