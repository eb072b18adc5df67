"""Exact Gaussian paths in O(n log n), by circulant embedding (Davies and Harte)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft

from trafficlab.core.checks import Floats
from trafficlab.core.limits import limits

_ROUNDING = 1e-10  # rounding: a negative eigenvalue this small is zero
_FITS_IN_CACHE = 2**15  # longer transforms are split, which about halves their time
_MOST_PARTS = 16  # cost: subsequences of one transform


def embedding(acf_up_to: Callable[[int], Floats], n: int, *, exact: bool = True) -> Floats:
    """The amplitudes from which ``gaussian_path`` makes paths of up to ``n`` points.

    ``acf_up_to(m)`` gives the autocorrelation at lags 0 to m. The circle is doubled until its
    eigenvalues are non-negative. With ``exact`` off, negative ones are set to zero instead, which
    gives the nearest valid correlation.
    """
    half = fft.next_fast_len(max(n, 2), real=True)
    while True:
        eigenvalues = _cosine_transform(acf_up_to(half))
        if not exact or eigenvalues.min() >= -_ROUNDING * eigenvalues.max():
            break
        half *= 2
        limits.check("points", half, "lags of memory", "Move the roots away from the unit circle")
    np.maximum(eigenvalues, 0, out=eigenvalues)
    total = 2 * eigenvalues.sum() - eigenvalues[0] - eigenvalues[-1]
    eigenvalues *= 0.5 / total
    eigenvalues[[0, -1]] *= 2  # only the inner frequencies have an imaginary part too
    return np.asarray(np.sqrt(eigenvalues, out=eigenvalues))


def gaussian_path(amplitudes: Floats, n: int, rng: np.random.Generator) -> Floats:
    """One path of ``n`` points with zero mean and unit variance."""
    terms = rng.standard_normal(2 * amplitudes.size).view(np.complex128)
    terms *= amplitudes
    if _FITS_IN_CACHE < n < amplitudes.size:
        return _first_half(terms)[:n]
    return np.asarray(fft.irfft(terms, norm="forward", overwrite_x=True)[:n])


def _cosine_transform(x: Floats) -> Floats:
    """``fft.dct(x, type=1)``, whose even and odd terms are transforms of half the length."""
    half, odd = divmod(x.size - 1, 2)
    if odd or x.size <= _FITS_IN_CACHE:
        return np.asarray(fft.dct(x, type=1))
    result, mirrored = np.empty(x.size), x[::-1]
    result[::2] = _cosine_transform(x[: half + 1] + mirrored[: half + 1])
    result[1::2] = fft.dct(x[:half] - mirrored[:half], type=3, overwrite_x=True)
    return result


def _first_half(terms: np.ndarray) -> Floats:
    """The first half of ``fft.irfft(terms, norm="forward")``. It overwrites ``terms``.

    One step of Cooley and Tukey makes each of a few interleaved subsequences a short transform.
    """
    half = terms.size - 1
    parts = max(k for k in range(1, _MOST_PARTS + 1) if half % k == 0)
    width = half // parts
    kept = width // 2 + 1
    terms.imag[[0, -1]] = 0
    table = np.empty((2 * parts, kept), np.complex128)
    table[:parts] = terms[:-1].reshape(parts, width)[:, :kept]
    np.conjugate(terms[:0:-1].reshape(parts, width)[:, :kept], out=table[parts:])
    table = fft.ifft(table, axis=0, norm="forward", overwrite_x=True)
    turn = np.exp(1j * np.pi / half * np.arange(kept))
    twiddle, rows = np.ones_like(turn), table.view(np.float64)[:, : (width + 1) // 2]
    for row, values in zip(table, rows, strict=True):
        row *= twiddle
        values[:] = fft.irfft(row, width, norm="forward")[: values.size]
        twiddle *= turn
    return rows.T.ravel()[:half]
