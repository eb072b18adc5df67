"""The autocorrelation and spectrum of fractional Gaussian noise."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from trafficlab.core.checks import Floats

_SERIES_FROM = 1000  # from this lag, three terms of the series are exact to rounding


def fgn_acf(H: float, lags: ArrayLike) -> Floats:
    """``(|k+1|^2H - 2|k|^2H + |k-1|^2H) / 2``, in forms that do not cancel at long lags."""
    k = np.atleast_1d(np.asarray(lags, dtype=np.float64))
    a = 2 * H
    first = a * (a - 1) / 2
    second = first * (a - 2) * (a - 3) / 12
    third = second * (a - 4) * (a - 5) / 30
    inverse_square = np.maximum(k, 1) ** -2.0
    result = (first + inverse_square * (second + third * inverse_square)) * inverse_square ** (
        1 - H
    )
    short = np.nonzero(k < _SERIES_FROM)
    near = np.maximum(k[short], 2)
    plain = near**a / 2 * (np.expm1(a * np.log1p(1 / near)) + np.expm1(a * np.log1p(-1 / near)))
    result[short] = np.select([k[short] == 0, k[short] == 1], [1.0, 2 ** (a - 1) - 1], plain)
    return np.asarray(result.reshape(np.shape(lags)))


def fgn_shape(H: float, frequencies: Floats) -> Floats:
    """The spectrum up to a constant: ``(1 - cos λ) [ζ(s, λ/2π) + ζ(s, 1 - λ/2π)]``, s = 2H + 1.

    It is defined for H above 1 too, so that an estimate is not clipped there.
    """
    turn, s = frequencies / (2 * np.pi), 2 * H + 1
    aliases = special.zeta(s, turn) + special.zeta(s, 1 - turn)
    return np.asarray(2 * np.sin(frequencies / 2) ** 2 * aliases)


def paxson_spectrum(H: float, frequencies: Floats) -> Floats:
    """Paxson's spectrum of unit fGn: three pairs of aliases, and an integral for the rest.

    Its mean over the frequencies from 0 to π is 1, to within half a percent.
    """
    aliases = frequencies ** (-2 * H - 1)
    for turns in (1, 2, 3, 4):
        for alias in (2 * np.pi * turns + frequencies, 2 * np.pi * turns - frequencies):
            power = alias ** (-2 * H)
            if turns <= 3:
                aliases += power / alias
            if turns >= 3:
                aliases += power / (8 * np.pi * H)
    factor = 4 * np.sin(np.pi * H) * special.gamma(2 * H + 1)
    return np.asarray(factor * np.sin(frequencies / 2) ** 2 * aliases)
