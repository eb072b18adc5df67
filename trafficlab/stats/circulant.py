"""Exact Gaussian paths in O(n log n), by circulant embedding (Davies and Harte)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft

from trafficlab.core.checks import Floats
from trafficlab.core.limits import limits

_ROUNDING = 1e-10


def embedding(acf_up_to: Callable[[int], Floats], n: int, *, exact: bool = True) -> Floats:
    """The amplitudes from which ``gaussian_path`` makes paths of up to ``n`` points.

    ``acf_up_to(m)`` gives the autocorrelation at lags 0 to m. The circle is doubled until its
    eigenvalues are non-negative. With ``exact`` off, negative ones are set to zero instead, which
    gives the nearest valid correlation.
    """
    half = fft.next_fast_len(max(n, 2), real=True)
    while True:
        eigenvalues = fft.dct(acf_up_to(half), type=1)
        if not exact or eigenvalues.min() >= -_ROUNDING * eigenvalues.max():
            break
        half *= 2
        limits.check("points", half, "lags of memory", "Move the roots away from the unit circle")
    np.maximum(eigenvalues, 0, out=eigenvalues)
    total = 2 * eigenvalues.sum() - eigenvalues[0] - eigenvalues[-1]
    eigenvalues[1:-1] /= 2  # inner frequencies have a real and an imaginary part
    eigenvalues /= total
    return np.asarray(np.sqrt(eigenvalues, out=eigenvalues))


def gaussian_path(amplitudes: Floats, n: int, rng: np.random.Generator) -> Floats:
    """One path of ``n`` points with zero mean and unit variance."""
    terms = rng.standard_normal(2 * amplitudes.size).view(np.complex128)
    terms *= amplitudes
    return np.asarray(fft.irfft(terms, norm="forward", overwrite_x=True)[:n])
