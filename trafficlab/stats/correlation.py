"""Sample autocorrelation and cross-correlation."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import refusal
from trafficlab.core.progress import SILENT, Progress
from trafficlab.stats.sample import own_values

_LAGS_PER_FFT = 150  # up to this many, one dot product a lag is faster


def log_lags(longest: int, count: int = 60) -> Ints:
    """Whole lags from 1 upwards, evenly spaced in logarithm.

    Parameters
    ----------
    longest : int
        The last lag.
    count : int, default 60
        The most lags to return. Short ones that coincide are given once.

    Returns
    -------
    ndarray of int
        The rising lags.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.stats.log_lags(1000, 4).tolist()
    [1, 10, 100, 1000]
    """
    return np.unique(np.rint(np.geomspace(1, max(longest, 1), count))).astype(np.int64)


def acf(data: Any, lags: ArrayLike) -> Floats:
    """The autocorrelation ``Σ (x[t] - m)(x[t+k] - m) / Σ (x[t] - m)²`` at each lag k.

    Parameters
    ----------
    data : Arrivals, Series or array_like
        The gaps of Arrivals are used, and the values of anything else.
    lags : array_like of int
        Distances between entries, in steps or in arrivals.

    Returns
    -------
    ndarray
        The correlation at each lag, where x is the sequence and m its mean.

    References
    ----------
    Box and Jenkins, "Time Series Analysis: Forecasting and Control", 1976.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.stats.acf([1, 2, 3, 4], [0, 1]).tolist()
    [1.0, 0.25]
    """
    wanted = checks.lag_array(lags)
    return sample_acf(own_values(data), wanted.ravel()).reshape(wanted.shape)[()]


def sample_acf(values: Floats, lags: Ints, progress: Progress = SILENT) -> Floats:
    """``acf`` along the last axis, so that a batch of paths costs one call."""
    x, n = _centred(values, lags), values.shape[-1]
    if lags.size <= _LAGS_PER_FFT:
        sums = np.empty((*x.shape[:-1], lags.size))
        for (place, lag), _ in progress.over(list(enumerate(lags)), "Measuring autocorrelation"):
            sums[..., place] = np.vecdot(x[..., : n - lag], x[..., lag:])
        return np.asarray(sums / np.vecdot(x, x)[..., None])
    size = fft.next_fast_len(n + int(lags.max()), real=True)
    sums = fft.irfft(np.abs(fft.rfft(x, size)) ** 2, size)
    return np.asarray(sums[..., lags] / sums[..., :1])


def xcf(first: Any, second: Any, lags: ArrayLike) -> Floats:
    """The correlation of ``first[t]`` with ``second[t + k]`` at each lag k, of either sign.

    Parameters
    ----------
    first, second : Arrivals, Series or array_like
        Two sequences of one length. The gaps of Arrivals are used.
    lags : array_like of int
        How many entries later the second is read. They may be negative.

    Returns
    -------
    ndarray
        The correlation at each lag, from -1 to 1.

    Examples
    --------
    >>> import trafficlab as tl
    >>> int(tl.stats.xcf([0, 1, 0, 0], [0, 0, 1, 0], [-1, 0, 1]).argmax())
    2
    """
    sizes = checks.lag_array(lags)
    x, y = (_centred(own_values(d), sizes) for d in (first, second))
    if x.size != y.size:
        raise refusal(
            "lengths-differ",
            "The sequences have {first:,} and {second:,} points. Slice them to one length.",
            first=x.size,
            second=y.size,
        )
    sums = [
        x[: x.size - size] @ y[size:] if lag >= 0 else x[size:] @ y[: y.size - size]
        for lag, size in zip(np.ravel(lags), sizes.ravel(), strict=True)
    ]
    return np.asarray(np.reshape(sums, sizes.shape) / np.sqrt((x @ x) * (y @ y)))


def _centred(values: Floats, lags: Ints) -> Floats:
    if (longest := lags.max(initial=0)) >= values.shape[-1]:
        raise refusal(
            "too-few-points",
            "Lag {longest:,} needs more than the {count:,} points given. Use shorter lags.",
            longest=longest,
            count=values.size,
        )
    if values.min() == values.max():
        raise refusal("constant", "A constant sequence has no correlation. Check the column.")
    return np.asarray(values - values.mean(axis=-1, keepdims=True))
