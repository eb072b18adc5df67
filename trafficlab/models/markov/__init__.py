"""Markovian arrival processes, and their rivals."""

from trafficlab.models.markov.process import MAP

__all__ = ["MAP"]
