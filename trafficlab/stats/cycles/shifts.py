"""Lasting shifts of level, as a trend that is constant on each of its equal parts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.stats.cycles.calendar import ratio

LASTING = 3  # judgement: cycles; a level that lasts fewer may be a weekend or a holiday
_MOST_SHIFTS = 3  # judgement: more are the base model's to learn
_MOST_PARTS = 1000  # cost: numbers in a saved trend
_LEAST_LEVEL = 0.01  # guard: of the mean; a trend is above zero


def is_stepped(trend: Floats) -> bool:
    """Whether a trend has shifts. A straight or exponential one never repeats a value."""
    return bool(np.any(np.diff(trend) == 0) and np.ptp(trend))


def level_at(trend: Floats, times: Floats) -> Floats:
    """The trend at ``times`` from 0 to 1. It is constant before and after them."""
    if is_stepped(trend):
        return np.asarray(trend[np.clip(times * trend.size, 0, trend.size - 1).astype(np.int64)])
    return np.asarray(np.interp(times, np.linspace(0, 1, trend.size), trend))


def staircases(totals: Floats, usual: Floats, times: Floats) -> Iterator[Floats]:
    """Trends of ``totals / usual`` with one shift, then two and so on, placed by least squares.

    The tables have a row for each cycle, and ``times`` run from 0 to 1.
    """
    slots, cell = usual.shape[1], float(times.flat[1] - times.flat[0])
    sums, weights = (np.append(0, np.cumsum(each)) for each in (totals, usual))
    edges = np.append(times - cell / 2, 1).clip(0, 1)

    def gains(a: int, b: int) -> Floats:
        """What a cut before each of the cells from a to b explains."""
        left, right = weights[a:b] - weights[a], weights[b] - weights[a:b]
        apart = ratio(sums[a:b] - sums[a], left) - ratio(sums[b] - sums[a:b], right)
        return apart**2 * ratio(left * right, left + right)

    cuts = [0, usual.size]
    for _ in range(_MOST_SHIFTS):
        cut = int(np.concatenate([gains(a, b) for a, b in pairwise(cuts)]).argmax())
        cuts = sorted({*cuts, cut})
        for k in range(1, len(cuts) - 1):  # a new cut may show an earlier one's better place
            cuts[k] = cuts[k - 1] + max(int(gains(cuts[k - 1], cuts[k + 1]).argmax()), 1)
        if len(cuts) > 2 and np.diff(edges[cuts]).min() >= (LASTING * slots - 0.5) * cell:
            levels = ratio(np.diff(sums[cuts]), np.diff(weights[cuts]))
            levels = np.maximum(levels, _LEAST_LEVEL * sums[-1] / weights[-1])
            yield _in_equal_parts(edges[cuts[1:-1]], levels, max(cell, cell * slots / 24) / 4)


def _in_equal_parts(places: Floats, levels: Floats, slack: float) -> Floats:
    """The level of each of the fewest equal parts whose borders lie near all ``places``."""
    counts = np.arange(levels.size + 1, _MOST_PARTS + 1)[:, None]
    misses = np.abs(np.rint(counts * places) / counts - places).max(axis=1)
    count = int(counts[np.maximum(misses, slack).argmin(), 0])
    return levels[np.searchsorted(places, (np.arange(count) + 0.5) / count)]
