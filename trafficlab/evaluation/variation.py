"""How much the mean rate varies between stretches of traffic as long as a trace."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trafficlab.core.display import number_text
from trafficlab.queueing.workload import Workload

_BLOCKS = np.array([8, 16, 32, 64, 128])  # judgement: the coarse scales, which decide slow swings
_LEAST_POINTS = 512  # judgement: four in the shortest block
_LEAST_CYCLES = 4  # judgement: whose totals show a variation
_MEMORY = (0.5, 0.9)  # judgement: the H by which the variance may be extrapolated
_TOO_STEADY = 3.0  # judgement: the estimate itself errs by a factor of about 1.5


class Variation(NamedTuple):
    """Relative standard deviations of the mean rate: among ``twins``, and as ``expected``."""

    twins: float = math.nan
    expected: float = math.nan

    @property
    def understated(self) -> bool:
        """Whether the twins are clearly steadier than the traffic."""
        return self.expected > _TOO_STEADY * self.twins

    @property
    def words(self) -> str:
        """What twins that are too steady do, as the rest of a sentence about them."""
        twins = f"{number_text(100 * self.twins, 2)}%" if self.twins >= 1e-4 else "under 0.01%"
        return (
            f"understate the variation between days: their mean rate varies by {twins}, where "
            f"traffic like this varies by about {number_text(100 * self.expected, 2)}% between "
            "recordings of this length"
        )


def expected_variation(load: Workload, period: float | None = None) -> float:
    """The relative standard deviation of the trace's mean rate, extrapolated from its parts.

    The Allan variance of m parts is ``A = s² (2 - 2^(2H - 1)) m^(2 - 2H)`` for fractional Gaussian
    noise whose whole mean has the variance s². A weighted regression over m gives H, and then s.
    A cycle of ``period`` seconds would pass for memory, so then the parts are cycles, with H = 1/2.
    """
    if load.work.size < _LEAST_POINTS:
        return math.nan
    times, totals = (np.append(0, np.cumsum(each)) for each in (load.gaps, load.work[:-1]))
    if period:
        shares = np.diff(np.interp(np.arange(0, times[-1], period), times, totals))
        if shares.size < _LEAST_CYCLES or not shares.any():
            return math.nan
        return math.sqrt(np.mean(np.diff(shares) ** 2) / 2 / shares.size) / float(shares.mean())
    grid = np.interp(np.linspace(0, times[-1], 4 * _BLOCKS[-1] + 1), times, totals / totals[-1])
    allan = []
    for blocks in _BLOCKS:
        step = (grid.size - 1) // blocks
        changes = grid[2 * step :] - 2 * grid[step:-step] + grid[: -2 * step]
        allan.append(np.mean(changes**2) * blocks**2 / 2)
    if not min(allan) > 0:
        return 0.0
    scales, levels = np.log(_BLOCKS), np.log(allan)
    H = np.clip(1 - np.polyfit(scales, levels, 1, w=np.sqrt(_BLOCKS))[0] / 2, *_MEMORY)
    level = np.average(levels - (2 - 2 * H) * scales, weights=_BLOCKS)
    return math.sqrt(math.exp(level) / (2 - 2 ** (2 * H - 1)))
