"""A coarse clock, which gives all the arrivals between two of its readings the same time."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Floats

_LEAST_TIES = 0.005  # judgement: half of the 1% that a usual target lets wait too long
_LEAST_TICK = 0.001  # judgement: in mean gaps; the ties of a finer clock are true batches
_LEAST_GAPS = 3  # judgement: above zero, to show a grid
_MOST_GAPS = 20_000  # cost: that are examined
_MOST_TICKS = 10  # judgement: in the shortest gap
_JITTER = 0.01  # judgement: of a tick, from rounding or a timer's own noise
_ON_THE_GRID = 0.99  # judgement: the share of gaps that must be whole ticks


def find_tick(gaps: Floats) -> float:
    """Seconds between a clock's readings, if times tie and all lie on one grid; otherwise 0."""
    ties = gaps.size - np.count_nonzero(gaps)
    if ties < max(1, _LEAST_TIES * gaps.size) or gaps.size - ties < _LEAST_GAPS:
        return 0.0
    apart = gaps[gaps > 0]
    if apart.min() < _LEAST_TICK * gaps.mean() / 2:
        return 0.0
    apart = apart[:: -(-apart.size // _MOST_GAPS)]
    shortest = apart[apart <= 1.2 * apart.min()]
    # A tick of 15.625 ms that is printed in milliseconds gives gaps of 15 and 16.
    misprint = float(np.ptp(shortest))
    printed = np.unique(np.rint(shortest / shortest.min() / _JITTER)).size == 2
    printed &= shortest.size > apart.size / 4 and misprint < 0.1 * shortest.min()
    candidates = [(float(shortest.mean()), misprint * printed)]
    candidates += [(float(apart.min()) / parts, 0.0) for parts in range(1, _MOST_TICKS + 1)]
    for rough, slack in candidates:
        tick = _refined(apart, rough)
        off = np.abs(apart - tick * np.rint(apart / tick))
        if np.mean(off <= slack + _JITTER * tick) >= _ON_THE_GRID:
            return _rounded(tick) if tick >= _LEAST_TICK * gaps.mean() else 0.0
    return 0.0


def _refined(gaps: Floats, tick: float) -> float:
    """A small error in the tick adds up over a long gap, so longer gaps correct it in turn."""
    for most in (4, 32, 1024, 2**15, np.inf):
        near = gaps[gaps < (most + _MOST_TICKS) * tick]
        tick = float(near.sum() / np.rint(near / tick).sum())
    return tick


def _rounded(tick: float) -> float:
    """Stamps near a present-day epoch have lost digits, so 0.00099999 is a millisecond."""
    plain = float(f"{tick:.3g}")
    return plain if abs(plain / tick - 1) < 1e-4 else float(f"{tick:.9g}")


def as_read(times: Floats, tick: float, phase: float) -> Floats:
    """Times as a clock records them that is ``phase`` of a tick past a reading at time zero."""
    return np.asarray(np.floor(times / tick + phase) * tick)
