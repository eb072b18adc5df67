"""Signs that a log comes from a system that was itself short of servers."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.traces import Arrivals

_LEAST_REQUESTS = 200  # judgement: fewer show no ceiling
_LEAST_USE = 0.1  # judgement: of the ceiling, on average; sparse requests never overlap anyway
# Judgement: the busiest tenth of Poisson arrivals see counts that span 1.8 √n. This is far less.
_PINNED = 0.5


def ceiling(trace: Arrivals) -> int:
    """The number in service at which at least a tenth of the requests are pinned; 0 if none."""
    assert trace.service is not None
    if len(trace) < _LEAST_REQUESTS:
        return 0
    # The next may start as one ends, and rounded times make them overlap by up to the least gap.
    blur = trace.gaps[trace.gaps > 0].min()
    ends = np.sort(trace.times + np.maximum(trace.service * (1 - 1e-6) - blur, 0))
    busy = np.arange(1, len(trace) + 1) - np.searchsorted(ends, trace.times, side="right")
    high, highest = np.quantile(busy, [0.9, 0.999], method="lower")
    used = trace.service.sum() >= _LEAST_USE * high * trace.duration
    return int(high) if used and highest - high < _PINNED * math.sqrt(max(high, 0)) else 0
