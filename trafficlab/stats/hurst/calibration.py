"""Intervals by simulation, for estimators whose own standard errors mislead.

The estimator is run on seeded Gaussian paths at each H of a grid. The interval holds every H
whose middle 95% of estimates takes in the one observed, so it allows for bias. Paths are short,
and each method scales their errors to the real length.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.stats.circulant import embedding, gaussian_path
from trafficlab.stats.hurst.regression import Range

H_GRID = np.array([0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99])
LONGEST_PATH = 2048  # cost: errors of longer series are scaled from this length

_SEED = 0  # any fixed seed makes an interval repeat


def simulated(
    statistic: Callable[[Floats], Floats], acf: Callable[[float, Floats], Floats], n: int, runs: int
) -> Floats:
    """``statistic`` of a batch of ``runs`` paths of ``n`` points, for each H of the grid."""

    def batch(H: float) -> Floats:
        amplitudes = embedding(lambda longest: acf(H, np.arange(longest + 1.0)), n)
        rng = np.random.default_rng(_SEED)  # the same noise at each H keeps the curves smooth
        return np.array([gaussian_path(amplitudes, n, rng) for _ in range(runs)])

    return np.array([statistic(batch(H)) for H in H_GRID])


def interval(estimate: float, outcomes: Floats, grid: Floats = H_GRID) -> Range:
    """The 95% interval, from a row of simulated estimates for each H in ``grid``.

    Where bias would put the estimate itself outside, the interval is stretched to reach it.
    """
    low, high = np.quantile(outcomes, [0.025, 0.975], axis=1, method="weibull")
    least = _inverse(estimate, np.maximum.accumulate(high), grid)
    most = _inverse(estimate, np.minimum.accumulate(low[::-1])[::-1], grid)
    return min(least, estimate), max(most, estimate)


def bias(estimate: float, outcomes: Floats) -> float:
    """How far the estimate lies above the H for which it is the median outcome."""
    medians = np.maximum.accumulate(np.median(outcomes, axis=1))
    return estimate - _inverse(estimate, medians, H_GRID)


def _inverse(value: float, curve: Floats, grid: Floats) -> float:
    """The H at which a rising curve meets ``value``; past the grid, the error is held fixed."""
    inside = float(np.clip(value, curve[0], curve[-1]))
    return float(np.interp(inside, curve, grid)) + value - inside


def shrinkage(ratio: Floats | float, H: float) -> Floats:
    """How the noise in a sample variance shrinks when the sample is ``ratio`` times as long.

    Above H = 3/4 it shrinks more slowly than the usual square root.
    """
    return np.asarray(ratio) ** -min(0.5, 2 - 2 * H)
