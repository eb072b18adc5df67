"""Fits the weighting matrix to the cross-correlations wanted of the Gaussian streams Y."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.tarma.filters import ARMAFilter
from trafficlab.models.tarma.statespace import overlap
from trafficlab.models.tarma.weighting import Weighting, least_spectrum, stacked_matrix

_PROJECTIONS = 200
_LEAST_SPECTRUM = 0.01
_RIDGES = np.geomspace(1e-6, 1e6, 2**10)


def lag_zero_weighting(filters: Sequence[ARMAFilter], wanted: Floats) -> Weighting:
    """The weighting that brings Y nearest the matrix ``wanted`` at lag zero.

    Unequal filters pass only the share ``Σ h₁[m] h₂[m]`` of their inputs' correlation, so the
    inputs get that much more. The paper's equation 20 takes the share to be 1.
    """
    white = np.eye(len(filters))
    for i, j in combinations(range(len(filters)), 2):
        share = overlap(filters[i]._system, filters[j]._system, np.zeros(1, dtype=np.int64))[0]
        white[i, j] = white[j, i] = np.clip(wanted[i, j] / (share or 1.0), -1, 1)
    return Weighting.lag_zero(nearest_correlation(white))


def nearest_correlation(matrix: Floats) -> Floats:
    """The nearest valid correlation matrix, by Higham's alternating projections."""
    if np.linalg.eigvalsh(matrix)[0] >= 0:
        return matrix
    correction = np.zeros_like(matrix)
    for _ in range(_PROJECTIONS):
        values, axes = np.linalg.eigh(matrix - correction)
        valid = (axes * np.maximum(values, 1e-10)) @ axes.T
        correction += valid - matrix
        matrix = valid.copy()
        np.fill_diagonal(matrix, 1)
        if np.abs(matrix - valid).max() < 1e-9:
            break
    scales = np.sqrt(np.diag(valid))
    return np.asarray(valid / np.outer(scales, scales))


def lagged_weighting(
    filters: Sequence[ARMAFilter],
    lags: Ints,
    wanted: Mapping[tuple[int, int], Floats],
    method: str,
    progress: Progress = SILENT,
) -> Weighting:
    """The weighting that brings each pair of Y nearest ``wanted`` at ``lags``, from -M to M.

    The filters are undone by solving equation 10 at these lags. Whitening the whole curve and
    cutting it off at M, as the paper does, would spread the error of the cut over every lag.
    """
    solutions = {}
    for done, ((i, j), target) in enumerate(wanted.items()):
        progress(done / len(wanted) / 2, "Undoing the filters")
        shared = overlap(
            filters[i]._system, filters[j]._system, np.arange(1 - lags.size, lags.size)
        )
        left, sizes, right = np.linalg.svd(shared[lags[:, None] - lags + lags.size - 1])
        solutions[i, j] = right.T, sizes, left.T @ target

    def white(ridge: float) -> Floats:
        xcf = np.zeros((len(filters), len(filters), lags.size))
        for pair, (axes, sizes, pull) in solutions.items():
            xcf[pair] = axes @ (pull * sizes / (sizes**2 + ridge))
        return xcf

    def possible(xcf: Floats) -> bool:
        if method == "direct":
            return bool(np.abs(xcf).sum() <= 1)
        if method == "spectral":
            return least_spectrum(xcf) >= _LEAST_SPECTRUM
        return bool(np.linalg.eigvalsh(stacked_matrix(xcf))[0] >= 0)

    low, high = 0, _RIDGES.size - 1  # the least damping under which the method can deliver
    while low < high:
        progress(1 - np.log2(high - low + 1) / 20, "Weighting the streams")
        middle = (low + high) // 2 if low else 0
        low, high = (low, middle) if possible(white(_RIDGES[middle])) else (middle + 1, high)
    xcf = white(_RIDGES[low])
    if method == "direct":
        return Weighting.direct(xcf[0, 1])
    return Weighting.spectral(xcf) if method == "spectral" else Weighting.cholesky(xcf)
