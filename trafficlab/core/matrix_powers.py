"""``u Aᵏ v`` and ``u exp(A t) v`` at many k or t, each in a logarithmic number of products."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Floats

_NUMBERS_AT_ONCE = 2**20
_TAYLOR_TERMS = 16  # enough for a step whose norm is at most 1/2


def power_form(left: Floats, matrix: Floats, right: Floats, exponents: np.ndarray) -> Floats:
    """``left @ matrix**k @ right`` for each whole k of a flat array, by repeated squaring."""
    distinct, position = np.unique(exponents, return_inverse=True)
    blocks = np.array_split(distinct, distinct.size * left.size // _NUMBERS_AT_ONCE + 1)
    return np.concatenate([_rows(left, matrix, block) @ right for block in blocks])[position]


def exponential_form(left: Floats, generator: Floats, right: Floats, times: Floats) -> Floats:
    """``left @ expm(generator t) @ right`` for each t ≥ 0 of a flat array."""
    from scipy.linalg import expm

    step = 0.25 / np.abs(np.diag(generator)).max()
    fraction, whole = np.modf(np.minimum(times, 1e100 * step) / step)
    series = [right]
    for k in range(1, _TAYLOR_TERMS):
        series.append(generator @ series[-1] * (step / k))
    terms = power_form(left, expm(generator * step), np.transpose(series), whole)
    return np.asarray(np.polynomial.polynomial.polyval(fraction, terms.T, tensor=False))


def _rows(left: Floats, matrix: Floats, exponents: np.ndarray) -> Floats:
    rows = np.tile(left, (exponents.size, 1))
    while exponents.any():
        odd = exponents % 2 == 1
        rows[odd] = rows[odd] @ matrix
        matrix, exponents = matrix @ matrix, exponents // 2
    return rows
