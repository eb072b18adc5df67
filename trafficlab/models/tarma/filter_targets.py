"""What a filter is fitted to: single lags of the autocorrelation, and variances of block sums.

A queue responds to block sums, whose variance adds up many small correlations. It can be far out
while each of them looks right.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.stats.correlation import log_lags

_EVERY_LAG_UP_TO = 24
_ACF_TOLERANCE = 0.002
_VARIANCE_TOLERANCE = 0.02
_WANDER_TOLERANCE = 0.1
_STRETCHES = 60
_SHORT_STRETCHES = 300
_STRONG = 0.25


class FilterTargets(NamedTuple):
    """``wanted`` holds ρ at each of ``lags``, and then ``Var(sum) / m - 1`` for ``blocks`` of m."""

    lags: Ints
    blocks: Ints
    wanted: Floats
    tolerances: Floats


def longest_lag(n: int) -> int:
    """The farthest lag at which ``n`` points say much about their autocorrelation."""
    return max(n // 8, min(n // 3, 16))


def longest_memory(acf: Floats, n: int) -> int:
    """The most steps that a pole may remember. Weak memory beyond it cannot be told from drift."""
    return max(n // _STRETCHES, 3 * _strong_lags(acf) // 2, 10)


def filter_targets(acf: Floats, n: int, ripple: int) -> FilterTargets:
    """The targets for ``acf``, from lag 1, of ``n`` points. A ``ripple`` is averaged out."""
    lags = np.union1d(np.arange(1, min(acf.size, _EVERY_LAG_UP_TO) + 1), log_lags(acf.size, 70))
    sums = np.append(0, np.cumsum(acf))
    half = np.minimum(np.minimum(lags - 1, acf.size - lags) // 2, ripple // 2)
    singles = (sums[lags + half] - sums[lags - half - 1]) / (2 * half + 1)
    # Bartlett's standard error, without the long lags, whose errors move the curve as a whole.
    noise = np.sqrt((1 + 2 * np.sum(acf[:50] ** 2)) / n) * (1 - singles**2)

    every_variance = 1 + 2 * np.cumsum(sums) / np.arange(1, sums.size + 1)
    blocks = log_lags(min(acf.size, 3 * longest_memory(acf, n)), 30)[1:]
    variances = every_variance[blocks - 1]
    # Pre-distortion can ask for a negative variance, which is then no guide.
    scales = np.maximum(variances, 1 / np.sqrt(blocks)) - 50 * np.minimum(variances, 0)
    slack = scales * np.hypot(_VARIANCE_TOLERANCE, np.sqrt(blocks / n))

    # Slow swings cancel over the trace, since its mean is measured on it. They should over a twin
    # too, or the twin's load wanders: so one last block, of n, gets the variance of short ones.
    short = max(n // _SHORT_STRETCHES, 10 * _strong_lags(acf), 10)
    if short < blocks[-1] and 0 < 2 * (settled := every_variance[short - 1]) < variances.max():
        blocks, variances = np.append(blocks, n), np.append(variances, settled)
        slack = np.append(slack, _WANDER_TOLERANCE * variances.max())
    wanted = np.append(singles, np.maximum(variances, 0) - 1)
    return FilterTargets(lags, blocks, wanted, np.append(np.hypot(_ACF_TOLERANCE, noise), slack))


def _strong_lags(acf: Floats) -> int:
    return int(np.argmax(np.append(acf, 0) < _STRONG))
