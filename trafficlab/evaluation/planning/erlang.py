"""What Erlang's formulas would answer: Poisson arrivals, and exponential service times."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from trafficlab.evaluation.planning.pool_runs import PoolRuns, fewest
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.queueing.erlang import erlang_b, erlang_c
from trafficlab.traces.dates import local_seconds

if TYPE_CHECKING:
    import pandas as pd

HOUR = 3600  # seconds


class ErlangPool(NamedTuple):
    """An offered ``load`` in erlangs, of requests with a ``mean_service`` in seconds."""

    load: float
    mean_service: float
    target: ServiceTarget

    @classmethod
    def at_mean_rate(cls, runs: PoolRuns) -> ErlangPool:
        """The load of all the runs."""
        return cls(runs.load, runs.mean_service, runs.target)

    @classmethod
    def at_busiest_hour(cls, runs: PoolRuns, start: pd.Timestamp | None) -> ErlangPool | None:
        """The load of the clock hour with the most arrivals; None if the run is under two."""
        times = runs.runs[0][0]
        if times[-1] < 2 * HOUR:
            return None
        past = local_seconds(start, np.zeros(1))[0] % HOUR
        most = int(np.unique((times + past) // HOUR, return_counts=True)[1].max())
        return cls(most / HOUR * runs.mean_service, runs.mean_service, runs.target)

    @property
    def name(self) -> str:
        """The formula's name."""
        if not self.target.counts_loss:
            return "Erlang C"
        return "M/M/c/K" if self.target.buffer else "Erlang B"

    def share(self, servers: int) -> float:
        """The share that is late, or that is lost.

        With Erlang's B, a waiting room of K and ρ = load / servers, the loss is
        ``B ρᴷ / (1 + B (ρ + … + ρᴷ))``.
        """
        if not self.target.counts_loss:
            spare = max(servers - self.load, 0)
            decay = math.exp(-spare * self.target.delay / self.mean_service)
            return erlang_c(servers, self.load) * decay
        lost, room = erlang_b(servers, self.load), self.target.buffer
        if not (lost and room):
            return lost
        # Divided by the largest power of ρ, so that nothing overflows.
        log = math.log(self.load / servers)
        series = room * special.exprel(-room * abs(log)) / special.exprel(-abs(log))
        if log > 0:
            return float(lost / (math.exp(-room * log) + lost * series))
        return float(lost * math.exp(room * log) / (1 + lost * math.exp(log) * series))

    def need(self) -> int:
        """The fewest servers at which the formula meets the target."""
        return fewest(lambda servers: self.share(servers) <= self.target.share, 1)
