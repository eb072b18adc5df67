"""A series' work as if it came evenly through each step, and not all at the step's start.

``tl.queue`` counts a series' waits by steps, and brings each step's work at once. This other
reading shows when either of those decides a plan.
"""

from __future__ import annotations

from trafficlab.core.checks import Floats
from trafficlab.core.jit import compiled
from trafficlab.evaluation.planning.search import Replications, bisected


def missed_share(trials: Replications, capacity: float) -> float:
    """The share of all work that is late or lost."""
    target = trials.target
    longest, missed = capacity * target.delay, 0.0
    for run in trials.runs:
        missed += _missed(run.work, capacity * float(run.gaps[0]), target.buffer, longest)
    return missed / (trials.points * trials.mean_work)


def capacity_for(trials: Replications) -> float:
    """The least capacity at which no more than the target's share of the work misses."""
    share = trials.target.share
    return bisected(lambda c: missed_share(trials, c) <= share, trials.rate, trials.least_capacity)[
        1
    ]


@compiled
def _missed(work: Floats, served: float, room: float, longest: float) -> float:
    """In a step the backlog moves in a line, and work is late while that is above ``longest``."""
    backlog = missed = 0.0
    for amount in work:
        end = backlog + amount - served
        low, high = min(backlog, end), max(backlog, end)
        if high > longest:
            missed += amount * (1.0 if low >= longest else (high - longest) / (high - low))
        missed += max(end - room, 0.0)
        backlog = min(max(end, 0.0), room)
    return missed
