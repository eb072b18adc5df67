"""Second and third moments of sums of 1, 2, 4, … gaps: a trace's, and a Kronecker product's.

They are the autocovariances and the joint moments ``E[X₀ Xᵢ Xᵢ₊ⱼ]``, added up over the lags of one
time scale. Single ones at long lags are too small and too noisy to fit.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.markov.two_state import TwoState

LEAST_BLOCKS = 16  # judgement: of the longest sums; fewer leave their moments to chance
_OVERLAP = 4  # cost: so many sums start within one's length


def dyadic_sums(values: Floats, progress: Progress = SILENT) -> Iterator[tuple[Floats, int]]:
    """Overlapping sums of 1, 2, 4, … values, and how many entries apart two neighbours are."""
    octaves, apart = max(values.size // LEAST_BLOCKS, 1).bit_length(), 1
    for _ in progress.over(range(octaves), "Measuring each time scale"):
        yield values, apart
        stride = 2 if apart == _OVERLAP else 1
        values, apart = values[:-apart:stride] + values[apart::stride], 2 * apart // stride


class BlockMoments(NamedTuple):
    """For each length: a sum's variance, its covariance with the next, and three's cumulant."""

    variances: Floats
    covariances: Floats
    cumulants: Floats

    @classmethod
    def of(cls, gaps: Floats, progress: Progress = SILENT) -> BlockMoments:
        """Measures them."""
        rows = []
        for sums, apart in dyadic_sums(gaps - gaps.mean(), progress):
            pairs = sums[:-apart] * sums[apart:]
            third = pairs[:-apart] @ sums[2 * apart :] / (pairs.size - apart)
            rows.append((sums @ sums / sums.size, pairs.mean(), third))
        return cls(*np.transpose(rows))


def block_correlations(factors: TwoState, scv: float, octaves: int) -> Floats:
    """Theorem 3: the correlation of neighbouring sums, for each row of ``factors``.

    The product's autocovariance is ``Σ w gᵏ``, with a mode g of weight w for each set of factors.
    """
    gamma, weights = set_products(factors.gamma), set_products(factors.excess)
    sizes = 2.0 ** np.arange(octaves)
    within = _geometric_sums(1 + gamma[..., None] ** sizes)
    covariances = np.einsum("pg,pgm->pm", weights * gamma, within**2) / sizes
    # For each gap, a sum twice as long has the variance of a half, plus the halves' covariance.
    return np.asarray(covariances / (scv + covariances.cumsum(axis=1) - covariances))


def block_cumulants(factors: TwoState, octaves: int) -> Floats:
    """Theorem 4: the joint cumulant of three neighbouring sums, for each row of ``factors``.

    A factor's ``E[X₀ Xᵢ Xᵢ₊ⱼ]`` is ``1 + excess (γⁱ + γʲ + (slow + fast - 1) γⁱ γʲ)``, so the
    product's cumulant is a sum of terms ``c gⁱ hʲ`` over pairs of its modes g and h.
    """
    gamma, weights = set_products(factors.gamma), set_products(factors.excess)
    terms = np.ones((len(gamma), 1, 1))
    for excess, skew in zip(factors.excess.T, (factors.slow + factors.fast - 1).T, strict=True):
        mixed = terms * excess[:, None, None]
        terms = np.block([[terms, mixed], [mixed, mixed * skew[:, None, None]]])
    # Centring removes the covariances: the first row and column, and that of the outer gaps.
    terms = terms[:, 1:, 1:] - weights[..., None] * np.eye(weights.shape[1])
    powers = gamma[..., None] ** 2.0 ** np.arange(octaves)
    outer = gamma[..., None] * _geometric_sums(1 + powers)
    middle = _geometric_sums(powers[:, :, None] + powers[:, None])
    return np.asarray(np.einsum("pgh,pgm,phm,pghm->pm", terms, outer, outer, middle))


def set_products(values: Floats) -> Floats:
    """The product of each non-empty set of entries of the last axis. Bit i picks entry i."""
    products = np.ones((*values.shape[:-1], 1))
    for i in range(values.shape[-1]):
        products = np.concatenate([products, products * values[..., i, None]], axis=-1)
    return products[..., 1:]


def _geometric_sums(growth: Floats) -> Floats:
    """``Σ gⁱ hᵐ⁻¹⁻ⁱ`` over i < m = 1, 2, 4, …, from ``gᵐ + hᵐ``. Nothing cancels near g = h."""
    sums = np.ones_like(growth)
    np.cumprod(growth[..., :-1], axis=-1, out=sums[..., 1:])
    return sums
