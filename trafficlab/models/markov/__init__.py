"""Markovian arrival processes, and their rivals."""

from trafficlab.models.markov import em_fit, kpc, moment_matching  # noqa: F401  (families)
from trafficlab.models.markov.process import MAP

__all__ = ["MAP"]
