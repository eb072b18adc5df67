"""Every MAP(2) of mean 1, in coordinates that are always feasible."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core.checks import Floats

LEAST_EXCESS = -0.25  # Erlang-2, whose SCV is 1/2
EDGE = 1e-9  # at the very edge of its range a chain falls apart, or a rate is infinite
_MARGIN = 1e-4  # of a shape that cannot be met: nearer the edge, rates grow for no gain


@dataclass(frozen=True)
class TwoState:
    """Arrays of MAP(2)s, each given by the eigenvalues ``slow ≥ fast`` of (-D0)⁻¹ and γ of P.

    With ``excess = (SCV - 1) / 2 = (slow - 1)(1 - fast)``, gaps k apart have the mean product
    ``1 + excess γᵏ``. The bounds on γ are those of the canonical forms in ``matrices``.
    """

    slow: Floats
    fast: Floats
    gamma: Floats

    @classmethod
    def of(cls, excess: ArrayLike, shape: ArrayLike, gamma: ArrayLike = 0.0) -> TwoState:
        """``shape`` runs from 0 to 1 over every third moment that the excess allows."""
        excess = np.maximum(excess, LEAST_EXCESS)
        least, most = _drop_range(excess)
        drop = least + (most - least) * np.clip(shape, EDGE, 1 - EDGE)
        return cls(1 + excess / drop, 1 - drop, np.asarray(gamma, dtype=np.float64))

    @property
    def excess(self) -> Floats:
        """``(SCV - 1) / 2``."""
        return (self.slow - 1) * (1 - self.fast)

    @property
    def third(self) -> Floats:
        """``E[X³] / 6``."""
        return 1 + self.excess * (self.slow + self.fast + 1)

    def gamma_range(self, diagonal: ArrayLike = False) -> tuple[Floats, Floats]:
        """The least and the most γ for this distribution, with or without a ``diagonal`` D0."""
        odds = np.maximum(self.slow - 1, 1e-100) / (1 - self.fast)
        least = -np.minimum(np.where(diagonal, odds, self.slow + self.fast - 1), 1 / odds)
        smooth = (np.sqrt(self.slow * self.fast) - np.sqrt(np.abs(self.excess))) ** 2
        return least * (1 - EDGE), np.where(self.slow > 1, 1.0, smooth) * (1 - EDGE)

    def pairs(self, lags: np.ndarray) -> Floats:
        """``E[X₀ Xₖ]`` along a new last axis."""
        return 1 + self.excess[..., None] * self.gamma[..., None] ** lags

    def matrices(self) -> tuple[Floats, Floats]:
        """D0 and D1 in the canonical forms of Bodrog, Heindl, Horváth and Telek, with γ = ±ab."""
        slow, fast, gamma = self.slow, self.fast, self.gamma
        middle, positive = slow + fast - 1 + gamma, gamma > 0
        root = np.sqrt(np.maximum(middle**2 - 4 * gamma * slow * fast, 0))
        b = np.clip(np.where(positive, (middle + root) / 2, 1 - fast - gamma) / slow, 1e-100, 1)
        a, zero = np.minimum(np.abs(gamma) / b, 1), np.zeros_like(b)
        d1 = np.where(
            positive[..., None, None],
            _matrix(a / slow, zero, (1 - b) / fast, b / fast),
            _matrix(zero, a / slow, b / fast, (1 - b) / fast),
        )
        return _matrix(-1 / slow, (1 - a) / slow, zero, -1 / fast), d1

    def diagonal_matrices(self) -> tuple[Floats, Floats]:
        """D0 and D1 with a diagonal D0, which needs SCV > 1. Here ``P = γ I + (1 - γ) 1 α``."""
        slow, fast = self.slow, self.fast
        down = (1 - self.gamma) * (slow - 1) / (slow - fast)
        up = (1 - self.gamma) * (1 - fast) / (slow - fast)
        zero = np.zeros_like(up)
        d1 = _matrix((1 - down) / slow, down / slow, up / fast, (1 - up) / fast)
        return _matrix(-1 / slow, zero, zero, -1 / fast), d1

    def modulated_matrices(self) -> tuple[Floats, Floats]:
        """D0 and D1 with a diagonal D1, an MMPP(2), which needs SCV > 1 and γ ≥ 0."""
        product, middle = self.slow * self.fast, self.slow + self.fast - 1 + self.gamma
        high = (middle + np.sqrt(np.maximum(middle**2 - 4 * self.gamma * product, 0))) / 2 / product
        low, switching = self.gamma / product / high, (1 - self.gamma) / product
        # (high - 1)(1 - low) = excess / product gives the smaller of the two without cancelling.
        larger = np.maximum(high - 1, 1 - low)
        smaller = self.excess / product / larger
        above, below = np.where(high - 1 >= 1 - low, (larger, smaller), (smaller, larger))
        down, up = switching * above / (above + below), switching * below / (above + below)
        zero = np.zeros_like(up)
        return _matrix(-high - down, down, up, -low - up), _matrix(high, zero, zero, low)


def nearest(
    excess: float, third: float, acf1: float, gamma_limits: tuple[float, float] = (-1, 1)
) -> TwoState:
    """The MAP(2) with this excess, ``E[X³] / 6`` and lag-1 correlation, or the nearest to it.

    The SCV comes first. Then a miss of 0.1 in the correlation weighs as a factor of e in the
    third moment.
    """
    shapes = np.append(_shape_for(excess, third), np.linspace(_MARGIN, 1 - _MARGIN, 999))
    parts = TwoState.of(excess, shapes)
    ceiling = parts.excess / (1 + 2 * parts.excess)  # the correlation at lag k is ceiling · γᵏ
    wanted = np.divide(acf1, ceiling, out=np.zeros(shapes.size), where=np.abs(ceiling) > 10 * EDGE)
    gamma = np.clip(np.clip(wanted, *gamma_limits), *parts.gamma_range())
    best = np.argmin(np.log(parts.third / third) ** 2 + (10 * (ceiling * gamma - acf1)) ** 2)
    return TwoState(parts.slow[best], parts.fast[best], gamma[best])


def _shape_for(excess: float, third: float) -> float:
    """The shape whose ``E[X³] / 6`` is ``third``, or the nearest to it."""
    excess = max(excess, LEAST_EXCESS)
    least, most = _drop_range(np.array(excess))
    if excess == 0 or most <= least:
        return 0.5
    slope = (third - 1) / excess - 3  # which is excess / drop - drop
    drop = (np.sqrt(max(slope**2 + 4 * excess, 0)) - slope) / 2
    shape = float((drop - least) / (most - least))
    return shape if 0 < shape < 1 else min(max(shape, _MARGIN), 1 - _MARGIN)


def _drop_range(excess: Floats) -> tuple[Floats, Floats]:
    """The range of ``1 - fast`` in which the density is nowhere negative."""
    deficit = np.maximum(-excess, 0)
    return np.sqrt(deficit), (1 + np.sqrt(1 - 4 * deficit)) / 2


def _matrix(*entries: Floats) -> Floats:
    stacked = np.stack(np.broadcast_arrays(*entries), axis=-1)
    return stacked.reshape(*stacked.shape[:-1], 2, 2)
