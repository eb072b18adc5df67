"""Fractional differencing, which takes the long memory out of a series."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import signal

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.limits import limits
from trafficlab.models.gaussian.polynomials import difference_weights, lag_polynomial
from trafficlab.models.gaussian.toeplitz import yule_walker
from trafficlab.stats.sample import as_series
from trafficlab.traces import Series

BACK = 1000  # judgement: values predicted before the start; the paper names no number


def fractional_difference(
    data: Any, d: float, *, back: int = BACK, bin: float | None = None
) -> Series:
    """Take long memory out of a series: ``W = (1 - B)^d (X - mean)``, which lowers H by d.

    Parameters
    ----------
    data : Arrivals, Series or array_like
        Values at regular steps. Arrivals are counted in bins first.
    d : float
        The order of differencing, from -2 to 2.
    back : int, default 1000
        The sum for each W reaches before the first value. So many earlier values are predicted
        backwards by an AR model of the series, and any before those are taken as the mean.
    bin : float or str, optional
        For Arrivals, the seconds in a bin. If left out, a bin holds about four arrivals.

    Returns
    -------
    Series
        W, in the unit of X.

    References
    ----------
    Xue, Liu, Shu, Zhang and Yang, "Traffic Modeling Based on FARIMA Models", 1999.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.fractional_difference([4, 0, 2], 0.5, back=0).values.round(6).tolist()
    [2.0, -3.0, 0.75]
    """
    series, d = as_series(data, bin), checks.number("d", d, -2, 2, closed=True)
    limits.check("points", checks.whole("back", back), "earlier values", "Lower back")
    values = differenced(series.values - series.values.mean(), d, int(back))
    name = f"{series.name} differenced by d = {d:.3g}".lstrip()
    return Series(
        values, series.step, name=name, notes=series.notices, synthetic=series.synthetic,
        unit=series.unit,
    )  # fmt: skip


def differenced(centred: Floats, d: float, back: int) -> Floats:
    """The same for values of zero mean."""
    longer = np.concatenate([_earlier_values(centred, back), centred])
    return np.asarray(
        signal.convolve(longer, difference_weights(d, longer.size))[back : longer.size]
    )


def _earlier_values(centred: Floats, count: int) -> Floats:
    """A stationary series has the same AR model in both directions of time."""
    if not count or centred.min() == centred.max():
        return np.zeros(count)
    polynomial = lag_polynomial(yule_walker(centred)[0].ar)
    state = signal.lfiltic([1], polynomial, centred[: polynomial.size - 1])
    return np.asarray(signal.lfilter([1], polynomial, np.zeros(count), zi=state)[0][::-1])
