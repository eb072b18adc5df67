"""How variability falls as a series is averaged over longer blocks."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.equality import equal_fields
from trafficlab.core.errors import TrafficLabError
from trafficlab.stats.correlation import log_lags
from trafficlab.stats.sample import own_values, require_points

_LEAST_BLOCKS = 10


class VarianceTime(NamedTuple):
    """Block ``sizes`` in steps, and the ``variances`` of the block means."""

    sizes: Ints
    variances: Floats

    __eq__, __ne__ = equal_fields, object.__ne__  # type: ignore[misc]


def variance_time(data: Any, sizes: ArrayLike | None = None) -> VarianceTime:
    """The variance of the means of blocks of m entries, which falls as ``m^(2H - 2)``.

    The entries are the values of a Series or the gaps of Arrivals. By default m runs up to a
    tenth of their number.

    >>> variance_time([0, 2, 4, 6], sizes=[2]).variances.tolist()
    [8.0]
    """
    values = own_values(data)
    if sizes is None:
        require_points(values.size, 2 * _LEAST_BLOCKS, "a variance-time plot")
        sizes = log_lags(values.size // _LEAST_BLOCKS, 30)
    blocks = np.atleast_1d(checks.lag_array(sizes))
    if not np.all((blocks >= 1) & (blocks <= values.size // 2)):
        raise TrafficLabError(f"Block sizes must be from 1 to {values.size // 2:,}, half the data.")
    checks.whole("The number of block sizes", blocks.size, 1)
    return VarianceTime(blocks, block_variances(values, blocks))


def block_variances(values: Floats, sizes: Ints) -> Floats:
    """The variance of block means along the last axis, which becomes one entry for each size."""
    running = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values - values.mean(axis=-1, keepdims=True), axis=-1, out=running[..., 1:])
    variances = [np.diff(running[..., ::m]).var(axis=-1, ddof=1) / float(m) ** 2 for m in sizes]
    return np.stack(variances, axis=-1)
