"""What Erlang's formulas would answer: Poisson arrivals, and exponential service times."""

from __future__ import annotations

import math
from typing import NamedTuple

from scipy import special

from trafficlab.queueing.erlang import erlang_b, erlang_c
from trafficlab.queueing.sizing.replay import bisected
from trafficlab.queueing.sizing.target import ServiceTarget


class ErlangPool(NamedTuple):
    """An offered ``load`` in erlangs, of requests with a ``mean_service`` in seconds."""

    load: float
    mean_service: float
    target: ServiceTarget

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
        return int(bisected(lambda n: self.share(int(n)) <= self.target.share, 1, 1, whole=True)[1])
