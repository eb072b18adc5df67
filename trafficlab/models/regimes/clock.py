"""Coarse clocks, which stamp many arrivals with one time."""

from __future__ import annotations

import numpy as np

from trafficlab.traces import Arrivals

_LEAST_ZEROS = 0.1
_LEAST_TICK = 0.25  # in mean gaps; the zeros of a finer clock are true batches
_ON_THE_GRID = 0.99


def coarse_tick(trace: Arrivals) -> float | None:
    """The tick in seconds, if the times lie on a grid that is coarse beside the gaps."""
    gaps = trace.gaps[trace.gaps > 0]
    if gaps.size > (1 - _LEAST_ZEROS) * trace.gaps.size:
        return None
    tick = float(f"{gaps[gaps < 1.5 * gaps.min()].mean():.9g}")
    if tick * trace.rate < _LEAST_TICK:
        return None
    ticks = gaps / tick
    return tick if np.mean(np.abs(ticks - np.rint(ticks)) < 0.05) >= _ON_THE_GRID else None


def spread_over_ticks(trace: Arrivals, tick: float, rng: np.random.Generator) -> Arrivals:
    """The same arrivals in the same order, each somewhere inside its tick."""
    times = np.sort(trace.times + tick * rng.random(len(trace)))
    return Arrivals(times, trace.sizes, unit=trace.unit, size_unit=trace.size_unit)
