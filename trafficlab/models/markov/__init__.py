"""Markovian arrival processes, and their rivals."""

from trafficlab.models.markov import (  # noqa: F401  (they register families)
    andersen_nielsen,
    baum_welch,
    horvath_telek,
    kpc,
    moment_matching,
)
from trafficlab.models.markov.process import MAP

__all__ = ["MAP"]
