"""How variability falls as a series is averaged over longer blocks."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.equality import equal_fields
from trafficlab.core.errors import refusal
from trafficlab.stats.correlation import log_lags
from trafficlab.stats.sample import own_values, require_points

_LEAST_BLOCKS = 10  # judgement: a variance of fewer is mostly noise


class VarianceTime(NamedTuple):
    """The points of a variance-time plot.

    Attributes
    ----------
    sizes : ndarray of int
        The entries in a block.
    variances : ndarray
        The variance of the block means at each size, in the values' unit squared.

    Examples
    --------
    >>> import trafficlab as tl
    >>> sizes, variances = tl.stats.variance_time([6, 2, 4, 0], sizes=[1, 2])
    >>> variances.round(2).tolist()
    [6.67, 2.0]
    """

    sizes: Ints
    variances: Floats

    __eq__, __ne__ = equal_fields, object.__ne__  # type: ignore[misc]


def variance_time(data: Any, sizes: ArrayLike | None = None) -> VarianceTime:
    """The variance of the means of blocks of m entries, which falls as ``m^(2H - 2)``.

    Parameters
    ----------
    data : Arrivals, Series or array_like
        The gaps of Arrivals are used, and the values of anything else.
    sizes : array_like of int, optional
        The block sizes m. If left out, up to a tenth of the entries.

    Returns
    -------
    VarianceTime
        The ``sizes`` and their ``variances``. ``tl.hurst(data, "variance-time")`` fits the slope.

    References
    ----------
    Leland, Taqqu, Willinger and Wilson, "On the Self-Similar Nature of Ethernet Traffic", IEEE/ACM
    Transactions on Networking 2, 1994.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.stats.variance_time([0, 2, 4, 6], sizes=[2]).variances.tolist()
    [8.0]
    """
    values = own_values(data)
    if sizes is None:
        require_points(values.size, 2 * _LEAST_BLOCKS, "a variance-time plot")
        sizes = log_lags(values.size // _LEAST_BLOCKS, 30)
    blocks = np.atleast_1d(checks.lag_array(sizes))
    if not np.all((blocks >= 1) & (blocks <= values.size // 2)):
        raise refusal(
            "out-of-range",
            "Block sizes must be from 1 to {most:,}, half the data.",
            most=values.size // 2,
        )
    checks.whole("The number of block sizes", blocks.size, 1)
    return VarianceTime(blocks, block_variances(values, blocks))


def block_variances(values: Floats, sizes: Ints) -> Floats:
    """The variance of block means along the last axis, which becomes one entry for each size."""
    running = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values - values.mean(axis=-1, keepdims=True), axis=-1, out=running[..., 1:])
    variances = [np.diff(running[..., ::m]).var(axis=-1, ddof=1) / float(m) ** 2 for m in sizes]
    return np.stack(variances, axis=-1)
