"""The least capacity at which each arrival would wait no longer than a delay, with no search.

With W_i the work before arrival i, its wait at capacity C is the greatest
``(W_i - W_j) / C - (t_i - t_j)`` over the earlier arrivals j. That is at most d where C is at least
every ``(W_i - W_j) / (t_i + d - t_j)``. The greatest of these is the slope of the tangent from the
point ``(t_i + d, W_i)`` to the lower convex hull of the earlier points. A quantile of the slopes is
the least capacity at which that share of the waits is at most d.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats
from trafficlab.core.jit import compiled
from trafficlab.queueing.histogram import CELLS, Histogram, cell_of
from trafficlab.queueing.workload import Workload


def needs(load: Workload, delays: Sequence[float], rate: float) -> Histogram:
    """Counts of each arrival's least capacity over ``rate``, with a row for each delay."""
    seconds = np.asarray(delays, dtype=np.float64)
    return Histogram.trimmed(_count_needs(load.gaps, load.work, seconds, 1 / rate))


@compiled
def _count_needs(gaps: Floats, work: Floats, delays: Floats, per_work: float) -> NDArray[np.int32]:
    counts = np.zeros((delays.size, CELLS), dtype=np.int32)
    counts[:, 0] = 1
    times, totals = np.zeros(work.size), np.zeros(work.size)  # the hull's corners
    touched = np.zeros(delays.size, dtype=np.int64)  # where each tangent last met the hull
    last, now, total = 0, 0.0, 0.0
    for i in range(gaps.size):
        now, total = now + gaps[i], total + work[i] * per_work
        while last and (totals[last] - totals[last - 1]) * (now - times[last]) >= (
            total - totals[last]
        ) * (times[last] - times[last - 1]):
            last -= 1
        for row in range(delays.size):
            due, at = now + delays[row], min(touched[row], last)
            while at < last and (total - totals[at + 1]) * (due - times[at]) >= (
                total - totals[at]
            ) * (due - times[at + 1]):
                at += 1
            while at and (total - totals[at - 1]) * (due - times[at]) > (total - totals[at]) * (
                due - times[at - 1]
            ):
                at -= 1
            touched[row] = at
            counts[row, cell_of((total - totals[at]) / (due - times[at]))] += 1
        last += 1
        times[last], totals[last] = now, total
    return counts
