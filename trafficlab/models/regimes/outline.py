"""Compiled loops that turn a cascade's levels into blocks of traffic, and queue those."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats
from trafficlab.core.jit import compiled

# Sorting would take most of the time. A number's exponent and leading bits make a cell instead.
_BITS = 6
_ONE = 1023 << _BITS
_LEVEL_CELLS = 10 << _BITS  # on each side of the mean
_WAIT_CELLS = 24 << _BITS
_WAITS = ((np.arange(_WAIT_CELLS) + _ONE) << (52 - _BITS)).view(np.float64) - 1
_FINEST_WAIT = 1 / 16  # of a block's mean service time
_SKIP = 4  # neighbouring waits say much the same


def blocks_by_rank(levels: Floats, ranked: Floats, give: Floats) -> Floats:
    """Time and work, each shaped as ``levels``, which has a row of mean 0 for each twin.

    A block takes the time and work that ``ranked`` lists for its rank in its twin. It gains
    ``give`` times its level's excess over the usual level of that rank, which is ``ranked[2]``.
    """
    sums = np.zeros((2, levels.shape[1] + 1))
    np.cumsum(ranked[:2] - give[:, None] * ranked[2], axis=1, out=sums[:, 1:])
    spread = math.sqrt(np.vdot(levels, levels) / levels.size)
    return _blocks_by_rank(levels, 4 / max(spread, 1e-300), sums, give)


def wait_quantiles(blocks: Floats, loads: Floats, quantiles: Floats) -> Floats:
    """For each load, quantiles of the backlog that blocks leave, in blocks of mean work."""
    below = np.cumsum(_count_backlogs(blocks, 1 / loads), axis=1)
    cells = [np.searchsorted(row, quantiles * row[-1]) for row in below]
    return np.asarray(_WAITS[np.array(cells)] * _FINEST_WAIT)


@compiled
def _blocks_by_rank(levels: Floats, scale: float, sums: Floats, give: Floats) -> Floats:
    twins, count = levels.shape
    blocks, cells = np.empty((2, twins, count)), np.empty(count, dtype=np.int64)
    counts, means = np.zeros(2 * _LEVEL_CELLS + 1, np.int64), np.zeros((2, 2 * _LEVEL_CELLS + 1))
    for twin in range(twins):
        for i in range(count):
            bits = np.float64(abs(levels[twin, i]) * scale + 1.0).view(np.int64)
            away = max(min(int(bits >> (52 - _BITS)) - _ONE, _LEVEL_CELLS), 0)
            cells[i] = _LEVEL_CELLS + (away if levels[twin, i] > 0 else -away)
        for i in range(count):
            counts[cells[i]] += 1
        rank = 0
        for cell in range(counts.size):
            tied = counts[cell]
            if tied > 0:
                for row in range(2):
                    means[row, cell] = (sums[row, rank + tied] - sums[row, rank]) / tied
                rank += tied
                counts[cell] = 0
        for row in range(2):
            for i in range(count):
                blocks[row, twin, i] = max(means[row, cells[i]] + give[row] * levels[twin, i], 0.0)
    return blocks


@compiled
def _count_backlogs(blocks: Floats, paces: Floats) -> NDArray[np.int32]:
    counts = np.zeros((paces.size, _WAIT_CELLS), dtype=np.int32)
    backlogs = np.zeros(paces.size)
    for twin in range(blocks.shape[1]):
        time, work = blocks[0, twin], blocks[1, twin]
        for server in range(paces.size):
            backlogs[server] = 0.0
        for start in range(0, time.size - _SKIP + 1, _SKIP):
            for server in range(paces.size):
                backlog, pace = backlogs[server], paces[server]
                for i in range(_SKIP):
                    at = np.uint64(start + i)
                    backlog = max(backlog + (work[at] - time[at] * pace), 0.0)
                backlogs[server] = backlog
                bits = np.float64(backlog / _FINEST_WAIT + 1.0).view(np.int64)
                cell = int(bits >> (52 - _BITS)) - _ONE
                counts[server, np.uint64(max(min(cell, _WAIT_CELLS - 1), 0))] += 1
    return counts
