"""Runs of traffic, tried against a target at one capacity or buffer after another."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.jit import compiled
from trafficlab.core.progress import SILENT, Progress
from trafficlab.evaluation.planning.target import Target
from trafficlab.queueing.workload import Workload

SLOTS = 200
"""Misses within one such part of a run count as one episode, even if the queue empties between."""

_TOLERANCE = 1e-4
_USUAL_TRIALS = 20
_MOST_DOUBLINGS = 60
_MARGIN = 1 - 1e-9  # so that rounding never makes tl.queue miss at the answer


class Congestion(NamedTuple):
    """What was ``missed``, in how many ``episodes`` and ``slots``, and the ``peak`` backlog."""

    missed: float
    episodes: float
    squares: float
    slots: float
    peak: float

    @property
    def effective_episodes(self) -> float:
        """``(Σ x)² / Σ x²`` over the episodes' misses x: near 1 when one episode has them all."""
        return self.missed**2 / self.squares if self.squares else 0.0


@dataclass(frozen=True)
class Trials:
    """Independent ``runs``, judged together. ``divisible`` work is lost in part, as in a Series."""

    runs: Sequence[Workload]
    divisible: bool
    target: Target

    @cached_property
    def points(self) -> int:
        """Arrivals or steps in all runs."""
        return sum(run.work.size for run in self.runs)

    @cached_property
    def mean_work(self) -> float:
        """The work of an arrival or step."""
        return sum(float(run.work.sum()) for run in self.runs) / self.points

    @cached_property
    def rate(self) -> float:
        """Work per second."""
        seconds = sum(float(run.gaps.sum()) for run in self.runs)
        return self.mean_work * (self.points - len(self.runs)) / seconds

    @property
    def weighs_work(self) -> bool:
        """Whether the target is a share of work, rather than of arrivals or steps."""
        return self.divisible and self.target.counts_loss

    @property
    def offered(self) -> float:
        """The whole, of which the target is a share."""
        return self.points * self.mean_work if self.weighs_work else self.points

    @cached_property
    def least_capacity(self) -> float:
        """Below this the target fails in the long run, however well a short run fares."""
        if not self.target.counts_loss:
            return self.rate * (1 + _TOLERANCE)
        largest = max(float(run.work.max()) for run in self.runs)
        shed = self.target.share * (1 if self.divisible else largest / self.mean_work)
        return self.rate * max(1 - shed, 1e-3)

    def at(self, value: float, progress: Progress = SILENT) -> Congestion:
        """What happens when the capacity or buffer that is sought has this ``value``."""
        capacity, room = map(float, self.target.link(value))
        longest, found = capacity * self.target.delay * _MARGIN, []
        for done, run in enumerate(self.runs):
            progress(done / len(self.runs), f"Finding the {self.target.sought}")
            found.append(_congestion(run.gaps, run.work, capacity, room, longest, self.divisible))
        return Congestion._make([*np.sum(found, axis=0)[:-1], np.max(found, axis=0)[-1]])

    def meets(self, value: float, progress: Progress = SILENT) -> bool:
        """Whether ``value`` is enough."""
        # A quantile of n waits lies between two of them, and the longer one must be in time too.
        whole = self.offered if self.target.counts_loss else self.points - 1
        return self.at(value, progress).missed <= self.target.share * whole * _MARGIN

    def bracket(
        self, start: float, floor: float, progress: Progress = SILENT
    ) -> tuple[float, float]:
        """A value that fails and one just above it that is enough, searching from ``start``.

        Both are ``floor`` if that is enough, and the second is infinite if nothing is.
        """
        tried = count()

        def meets(value: float) -> bool:
            done = next(tried) / _USUAL_TRIALS
            return self.meets(value, progress.part(done, done + 1 / _USUAL_TRIALS))

        return _bracket(meets, max(start, floor), floor)

    def first_bracket(self, progress: Progress = SILENT) -> tuple[float, float]:
        """The ``bracket`` when there is no earlier answer to start from."""
        if self.target.capacity is None:
            return self.bracket(2 * self.rate, self.least_capacity, progress)
        return self.bracket(16 * self.mean_work, 1e-9 * self.mean_work, progress)

    def apart(self) -> list[Trials]:
        """Each run on its own."""
        return [replace(self, runs=[run]) for run in self.runs]

    def sections(self, parts: int) -> list[Trials]:
        """The first run, cut into ``parts`` consecutive runs."""
        run = self.runs[0]
        edges = np.unique(np.linspace(0, run.work.size, parts + 1).astype(int))
        runs = [Workload(run.gaps[a : b - 1], run.work[a:b], run.unit) for a, b in pairwise(edges)]
        return replace(self, runs=runs).apart()


def _bracket(meets: Callable[[float], bool], start: float, floor: float) -> tuple[float, float]:
    low = high = start
    if meets(start):
        while meets(low := max(high / 2, floor)):
            if low == floor:
                return floor, floor
            high = low
    else:
        while not meets(high := 2 * low):
            if high > start * 2**_MOST_DOUBLINGS:
                return high, math.inf
            low = high
    while high > low * (1 + _TOLERANCE):
        middle = low * math.sqrt(high / low)
        low, high = (low, middle) if meets(middle) else (middle, high)
    return low, high


@compiled
def _congestion(
    gaps: Floats, work: Floats, capacity: float, room: float, longest: float, divisible: bool
) -> tuple[float, float, float, float, float]:
    """The queue of ``tl.queue``, keeping only the fields of Congestion.

    An arrival misses if it overflows the ``room``, or finds more than the ``longest`` backlog.
    """
    missed = episodes = squares = slots = peak = backlog = episode = 0.0
    lowest, last_slot = 0.0, -1
    for i in range(work.size):
        if i:
            backlog = max(backlog - gaps[i - 1] * capacity, 0.0)
        lowest, peak = min(lowest, backlog), max(peak, backlog)
        if backlog + work[i] <= room * (1 + 1e-12):
            miss = 1.0 if backlog > longest else 0.0
            backlog += work[i]
        elif divisible:
            miss, backlog = backlog + work[i] - room, room
        else:
            miss = 1.0
        if miss > 0:
            slot = i * SLOTS // work.size
            if slot != last_slot:
                slots += 1
                if lowest == 0:
                    episodes, squares, episode = episodes + 1, squares + episode**2, 0.0
            missed, episode, lowest, last_slot = missed + miss, episode + miss, math.inf, slot
    return missed, episodes, squares + episode**2, slots, peak
