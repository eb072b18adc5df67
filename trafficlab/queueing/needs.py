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
from trafficlab.core.jit import in_place
from trafficlab.queueing.histogram import Histogram, cell_of, first_counts
from trafficlab.queueing.workload import Workload


def needs(load: Workload, delays: Sequence[float], rate: float) -> Histogram:
    """Counts of each arrival's least capacity over ``rate``, with a row for each delay."""
    seconds = np.asarray(delays, dtype=np.float64)
    counts, touched = first_counts(seconds.size), np.zeros(seconds.size, dtype=np.uint64)
    times, totals = np.zeros(load.work.size), np.zeros(load.work.size)
    _count_needs(load.gaps, load.work, seconds, 1 / rate, times, totals, touched, counts)
    return Histogram.trimmed(counts)


@in_place
def _count_needs(
    gaps: Floats, work: Floats, delays: Floats, per_work: float, times: Floats, totals: Floats,
    touched: NDArray[np.uint64], counts: NDArray[np.int32],
) -> None:  # fmt: skip
    """The hull's corners are ``times`` and ``totals``. Each tangent last met it at ``touched``."""
    one, last = np.uint64(1), np.uint64(0)  # an unsigned index needs no test for wrapping round
    now, total = 0.0, 0.0
    for i in range(gaps.size):
        now, total = now + gaps[i], total + work[i] * per_work
        while last and (totals[last] - totals[last - one]) * (now - times[last]) >= (
            total - totals[last]
        ) * (times[last] - times[last - one]):
            last -= one
        for row in range(delays.size):
            due, at = now + delays[row], touched[row] if touched[row] < last else last
            rise, run = total - totals[at], due - times[at]
            while at < last and (total - totals[at + one]) * run >= rise * (due - times[at + one]):
                at += one
                rise, run = total - totals[at], due - times[at]
            while at and (total - totals[at - one]) * run > rise * (due - times[at - one]):
                at -= one
                rise, run = total - totals[at], due - times[at]
            touched[row] = at
            counts[row, cell_of(rise / run)] += 1
        last += one
        times[last], totals[last] = now, total
