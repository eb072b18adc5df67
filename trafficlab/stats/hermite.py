"""How a transform of Gaussian variables changes their correlation."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from trafficlab.core.checks import Floats

_ORDER = 40  # judgement: terms of the expansion, beyond which the rest is lumped
_REACH = 7.0  # rounding: one normal value in 10^11 lies beyond
_NODES = 14_001  # an even grid, because the transform of counts is a staircase


@cache
def _basis() -> tuple[Floats, Floats, Floats]:
    y = np.linspace(-_REACH, _REACH, _NODES)
    weights = np.exp(-y * y / 2)
    rows = [np.ones_like(y), y]
    for k in range(1, _ORDER):
        rows.append((y * rows[k] - np.sqrt(k) * rows[k - 1]) / np.sqrt(k + 1))
    return y, weights / weights.sum(), np.array(rows[1:])


def hermite_weights(transform: Callable[[Floats], Floats]) -> Floats:
    """The c[k], from k = 1, in ``z = Σ c[k] He_k(y) / √k!`` for the standardised z = transform(y).

    Two such variables have the correlation ``Σ c1[k] c2[k] ρ^k``, where ρ is that of their y.
    The last entry holds all the variance that the others leave.
    """
    y, weights, basis = _basis()
    z = transform(y)
    z = z - weights @ z
    c = basis @ (weights * z) / (np.sqrt(weights @ (z * z)) or 1.0)
    return np.append(c, np.sqrt(max(1 - float(c @ c), 0.0)))


def transformed_moments(transform: Callable[[Floats], Floats]) -> tuple[float, float]:
    """The mean and the standard deviation of ``transform(y)`` for a standard normal y."""
    y, weights, _ = _basis()
    z = transform(y)
    if z.min() == z.max():
        return float(z[0]), 0.0
    mean = float(weights @ z)
    return mean, float(np.sqrt(weights @ (z - mean) ** 2))


def distorted(products: Floats, gaussian: ArrayLike) -> Floats:
    """The correlation ``Σ products[k] ρ^k``, from k = 1, for each Gaussian correlation ρ."""
    return np.asarray(polynomial.polyval(np.asarray(gaussian, float), np.append(0, products)))


def predistorted(products: Floats, wanted: ArrayLike) -> Floats:
    """The Gaussian correlations that give ``wanted``, or the nearest that can be reached."""
    grid = np.linspace(-1, 1, 4001)
    curve = distorted(products, grid)
    middle = grid.size // 2
    first = middle - int(np.argmax(np.append(np.diff(curve[middle::-1]) >= 0, True)))
    last = middle + int(np.argmax(np.append(np.diff(curve[middle:]) <= 0, True)))
    return np.asarray(
        np.interp(np.asarray(wanted, float), curve[first : last + 1], grid[first : last + 1])
    )
