"""Requests replayed at a pool of servers, and the fewest servers that meet a target."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats, read_only
from trafficlab.core.progress import SILENT, Progress
from trafficlab.evaluation.planning import headroom, search
from trafficlab.evaluation.planning.headroom import Advice
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.queueing.pool import pool_waits
from trafficlab.queueing.staffing import Staffing
from trafficlab.traces import Arrivals

_BULK, _BRIEF = 0.9, 0.05  # judgement: shares of the misses, and of the requests


def fewest(meets: Callable[[int], bool], least: int) -> int:
    """The first whole number from ``least`` on that ``meets``, by doubling and bisection."""
    failing, step = least - 1, max(math.isqrt(least), 1)
    while not meets(enough := failing + step):
        failing, step = enough, 2 * step
    while enough - failing > 1:
        middle = (failing + enough) // 2
        failing, enough = (failing, middle) if meets(middle) else (middle, enough)
    return enough


@dataclass(frozen=True)
class PoolRuns:
    """Independent ``runs``, each of times and service times, that are judged together."""

    runs: Sequence[tuple[Floats, Floats]]
    target: ServiceTarget

    @classmethod
    def of(cls, traces: Sequence[Arrivals], target: ServiceTarget, growth: float = 1) -> PoolRuns:
        """The runs of traces whose requests come ``growth`` times as fast.

        The clock is slowed instead: service and delay are stretched, and each hour stays in place.
        """
        runs = []
        for trace in traces:
            assert trace.service is not None
            runs.append((trace.times, read_only(trace.service * growth)))
        return cls(runs, replace(target, delay=target.delay * growth))

    @cached_property
    def points(self) -> int:
        """Requests in all runs."""
        return sum(times.size for times, _ in self.runs)

    @cached_property
    def mean_service(self) -> float:
        """Seconds for which a request keeps a server."""
        return sum(float(service.sum()) for _, service in self.runs) / self.points

    @cached_property
    def load(self) -> float:
        """The offered load, in erlangs; 0 if the runs span no time."""
        seconds = sum(float(times[-1] - times[0]) for times, _ in self.runs)
        return self.mean_service * (self.points - len(self.runs)) / seconds if seconds else 0.0

    @property
    def least(self) -> int:
        """With fewer servers, waits grow without end, however well a short run fares."""
        return 1 if self.target.counts_loss else math.floor(self.load) + 1

    def waits(self, servers: int | Staffing, run: int = 0) -> Floats:
        """Each request's wait in one run, as ``tl.queue`` gives it; NaN if it is lost."""
        return pool_waits(*self.runs[run], servers, self.target.buffer)

    def missed(self, servers: int | Staffing, run: int = 0) -> NDArray[np.bool_]:
        """The requests of one run that are late or lost."""
        return ~(self.waits(servers, run) <= self.target.delay)

    def share(self, servers: int | Staffing, progress: Progress = SILENT) -> float:
        """The share of all requests that miss."""
        runs = progress.over(range(len(self.runs)), "Finding the servers")
        return sum(np.count_nonzero(self.missed(servers, run)) for run, _ in runs) / self.points

    @property
    def allowed(self) -> float:
        """How many may miss."""
        return search.allowed_misses(self.target, self.points)

    def need(self, progress: Progress = SILENT) -> int:
        """The fewest servers that meet the target."""
        still = progress.part(0, 0)
        return fewest(lambda n: self.share(n, still) <= self.allowed / self.points, self.least)

    def advice(self, need: int) -> Advice:
        """The headroom for a ``need``, from the sections of the first run."""
        times, service = self.runs[0]
        edges = search.section_edges(times.size, headroom.SECTIONS)
        parts = [replace(self, runs=[(times[a:b], service[a:b])]) for a, b in pairwise(edges)]
        return Advice.of("servers", need, [p.need() for p in parts], [p.load for p in parts])

    def rests_on_one_episode(self, need: int) -> bool:
        """Whether, with one server fewer, the bulk of the misses fall in one brief stretch."""
        if need <= self.least:
            return False
        where = np.flatnonzero(self.missed(need - 1))
        most = math.ceil(_BULK * where.size)
        spans = where[most - 1 :] - where[: where.size - most + 1]
        return bool(spans.size and spans.min() < self.runs[0][0].size * _BRIEF)
