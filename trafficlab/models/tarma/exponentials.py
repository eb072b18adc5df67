"""An autocorrelation ``ρ[k] = Σ w p^(k-1)``, for k from 1, and the ARMA filter that has it."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial

from trafficlab.core.checks import Floats, Ints
from trafficlab.models.tarma.filters import ARMAFilter, Roots


def at_lags(poles: Roots, lags: Ints) -> Roots:
    """``p^(k-1)``: a row for each lag, and a column for each pole."""
    return np.asarray(np.exp(np.outer(lags - 1, np.log(poles))))


def over_blocks(poles: Roots, blocks: Ints) -> Roots:
    """``2 Σ (1 - k/m) p^(k-1)`` over k < m: what a pole adds to a block's variance, per step."""
    m = blocks[:, None]
    return np.asarray(2 / (1 - poles) * (1 + np.expm1(m * np.log(poles)) / (m * (1 - poles))))


def in_spectrum(poles: Roots, frequencies: Floats) -> Roots:
    """What each pole adds to the flat spectrum 1, at frequencies in radians a step."""
    s = 4 * np.sin(frequencies[:, None] / 2) ** 2
    return np.asarray((2 * (1 - poles) - s) / ((1 - poles) ** 2 + poles * s))


def real_columns(poles: Roots, columns: Roots) -> Floats:
    """A column for each pole, and then a second for each complex one, which stands for a pair."""
    return np.hstack([columns.real, columns.imag[:, poles.imag != 0]])


def factorised(poles: Roots, weights: Floats) -> ARMAFilter:
    """The filter, for ``weights`` of the ``real_columns`` that keep the spectrum positive.

    The spectrum is a ratio of polynomials in s = 4 sin²(ω/2). Roots that crowd at 1 in B lie
    decades apart in s, where they can be found accurately.
    """
    paired = poles.imag != 0
    w = weights[: poles.size].astype(np.complex128)
    w[paired] = (w[paired] - 1j * weights[poles.size :]) / 2
    poles, w = np.append(poles, poles[paired].conj()), np.append(w, w[paired].conj())
    top, bottom = np.ones(1, dtype=np.complex128), np.ones(1, dtype=np.complex128)
    for pole, weight in zip(poles, w, strict=True):
        factor = [(1 - pole) ** 2, pole]
        top = np.convolve(top, factor) + weight * np.convolve(bottom, [2 * (1 - pole), -1])
        bottom = np.convolve(bottom, factor)
    s = _off_the_circle(polynomial.polyroots(top.real).astype(np.complex128))
    root = np.sqrt(s * (s / 4 - 1))
    larger = np.where(abs(1 - s / 2 + root) >= abs(1 - s / 2 - root), root, -root)
    zeros = 1 / (1 - s / 2 + larger)
    return ARMAFilter.from_roots(poles, np.where(s.imag == 0, zeros.real, zeros))


def _off_the_circle(s: Roots) -> Roots:
    """Real roots from 0 to 4 mark slight dips below zero, each of which becomes a slight rise."""
    on = (s.imag == 0) & (s.real > 0) & (s.real < 4)
    crossings, mended = sorted(s[on].real), list(s[~on])
    while crossings:
        widths = np.diff(np.arccos(1 - np.array([0, *crossings, 4]) / 2))
        dip = int(np.argmin(widths))
        if dip == 0:
            mended.append(-crossings.pop(0))
        elif dip == len(crossings):
            mended.append(8 - crossings.pop())
        else:
            high, low = crossings.pop(dip), crossings.pop(dip - 1)
            pair = complex((high + low) / 2, (high - low) / 2 + 1e-12)
            mended += [pair, pair.conjugate()]
    return np.array(mended, dtype=np.complex128)
