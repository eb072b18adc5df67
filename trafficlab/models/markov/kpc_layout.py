"""The parameters in which KPC searches. Every point within their bounds is a valid MAP."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from trafficlab.core.checks import Floats
from trafficlab.models.markov.two_state import EDGE, TwoState

SHARE, SHAPE, MEMORY = range(3)
_REACH = 8.0  # of a logit


@dataclass(frozen=True)
class Layout:
    """A Kronecker product of ``count`` factors of mean 1, whose SCV is ``scv`` by construction.

    All but the first are MAP(2)s with a diagonal D0. The first has a least SCV of ``1 / stages``:
    for 1 or 2 stages it is any MAP(2) with SCV above or below 1, and for more it is a renewal
    process of that many stages in a row.

    A point holds three rows, flattened, with a column for each factor: the logit of its share of
    what is left of ``ln((1 + SCV) / 2)``, the logit of its shape, and ``-ln(1 - γ)``.
    Methods take a stack of points.
    """

    count: int
    stages: int
    scv: float
    longest: float
    """The longest memory, in gaps."""

    @property
    def states(self) -> int:
        """The order of the product."""
        return max(self.stages, 2) << (self.count - 1)

    def free(self, *rows: int) -> np.ndarray:
        """The positions in a point that belong to ``rows`` and have an effect."""
        used = np.zeros((3, self.count), dtype=bool)
        used[list(rows)] = True
        used[SHARE, -1] = False  # the last factor takes what is left
        used[SHAPE:, 0] &= self.stages <= 2
        return np.flatnonzero(used)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most of each parameter."""
        low, high = (-_REACH, -_REACH, -math.log(2)), (_REACH, _REACH, math.log(self.longest))
        return np.repeat(low, self.count), np.repeat(high, self.count)

    def start(self, reach: float, alternating: bool = False) -> Floats:
        """A point whose memories are spread evenly in logarithm, up to ``longest ** reach``."""
        shares = np.zeros(self.count)
        apart = int(self.stages > 1 or alternating)  # the first factor then takes no time scale
        memories = np.full(self.count, -0.3 if alternating else 0.1)
        memories[apart:] = np.linspace(0.4, reach * math.log(self.longest), self.count - apart)
        return np.clip(np.concatenate([shares, np.zeros(self.count), memories]), *self.bounds)

    def factors(self, points: Floats) -> TwoState:
        """The factors, a column each. A first one of many stages is here only by its SCV."""
        rows = points.reshape(len(points), 3, self.count)
        excess = self._excess(expit(rows[:, SHARE]))
        parts = TwoState.of(excess, expit(rows[:, SHAPE]))
        least, most = parts.gamma_range(np.arange(self.count) > 0)
        memory = -np.expm1(-rows[:, MEMORY])
        gamma = memory * np.where(memory < 0, -least, most)
        gamma[:, 0] *= self.stages <= 2
        return TwoState(parts.slow, parts.fast, gamma)

    def acf(self, points: Floats, lags: np.ndarray) -> Floats:
        """Theorem 3: ``SCV ρₖ = Π (1 + SCVⱼ ρⱼₖ) - 1``."""
        products = self.factors(points).pairs(lags).prod(axis=1)
        return np.asarray((products - 1) / max(self.scv, 1 / self.stages))

    def third_order(self, points: Floats, first: np.ndarray, second: np.ndarray) -> Floats:
        """Theorems 3 and 4: ``E[X³] / 6``, and then each ``E[X₀ Xᵢ Xᵢ₊ⱼ]``."""
        parts = self.factors(points)
        third = parts.third
        if self.stages > 2:
            times = self._stage_times(points)
            third[:, 0] = (1 + 3 * (times**2).sum(axis=1) + 2 * (times**3).sum(axis=1)) / 6
        return np.column_stack([third.prod(axis=1), parts.triples(first, second).prod(axis=1)])

    def factor_matrices(self, points: Floats) -> list[tuple[Floats, Floats]]:
        """D0 and D1 of each factor."""
        parts = self.factors(points)
        if self.stages > 2:
            rates = 1 / self._stage_times(points)[:, :, None]
            last = np.eye(self.stages, k=1 - self.stages)
            first = rates * (np.eye(self.stages, k=1) - np.eye(self.stages)), rates * last
        else:
            first = TwoState(parts.slow[:, 0], parts.fast[:, 0], parts.gamma[:, 0]).matrices()
        d0, d1 = TwoState(
            parts.slow[:, 1:], parts.fast[:, 1:], parts.gamma[:, 1:]
        ).diagonal_matrices()
        return [first, *((d0[:, j], d1[:, j]) for j in range(self.count - 1))]

    def composed(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """D0, D1 and α of the product."""
        d0, d1, start = (np.full((len(points), 1, 1), value) for value in (-1.0, 1.0, 1.0))
        for own_d0, own_d1 in self.factor_matrices(points):
            size = own_d0.shape[1]
            balance = np.linalg.solve(-own_d0, own_d1) - np.eye(size) + 1
            own_start = np.linalg.inv(balance).sum(axis=1, keepdims=True)
            d0, d1, start = -_kron(d0, own_d0), _kron(d1, own_d1), _kron(start, own_start)
        return d0, d1, start[:, 0]

    def switches(self, points: Floats) -> Floats:
        """How often, per gap, each factor leaves its slow state; infinite if it has none."""
        parts = self.factors(points)
        rate = (1 - parts.gamma) * parts.excess / (parts.slow - parts.fast + EDGE) ** 2
        return np.where(rate > 0, rate, np.inf)

    def _excess(self, shares: Floats) -> Floats:
        """Each factor's ``(SCV - 1) / 2``. By Theorem 3, the logarithms of 1 + excess add up."""
        least = math.log((1 + 1 / self.stages) / 2)
        total = max(math.log((1 + self.scv) / 2), least)
        most = total if self.stages == 1 else min(total, -EDGE)
        shares[:, -1] = 1
        logs = np.empty_like(shares)
        logs[:, 0] = least + (most - least) * shares[:, 0]
        left = total - logs[:, 0]
        for j in range(1, self.count):
            logs[:, j] = np.maximum(left * shares[:, j], EDGE)
            left = left - logs[:, j]
        return np.expm1(logs)

    def _stage_times(self, points: Floats) -> Floats:
        """Equal stages and one longer, which reach every SCV from 1 / stages to 1."""
        scv = 1 + 2 * self._excess(expit(points[:, : self.count]))[:, :1]
        short = 1 - np.sqrt(np.maximum(self.stages * scv - 1, 0) / (self.stages - 1))
        return short / self.stages + (1 - short) * (np.arange(self.stages) == 0)


def _kron(first: Floats, second: Floats) -> Floats:
    products = first[:, :, None, :, None] * second[:, None, :, None, :]
    return products.reshape(len(first), first.shape[1] * second.shape[1], -1)
