"""Maximum likelihood by EM, for a hidden chain whose states draw gaps from Erlang branches."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.jit import compiled
from trafficlab.core.progress import Progress

_BITS = 6  # a gap's cell is read from its leading bits: cells are at most 1.6% wide
_FLOOR = 1e-12  # of a probability, so that no branch is ever cut off
_SEGMENT = 2**16


@dataclass(frozen=True)
class Cells:
    """Gaps as ``codes`` into their cells' ``means``, so that a density is computed once a cell."""

    codes: NDArray[np.int32]
    means: Floats

    @classmethod
    def of(cls, gaps: Floats) -> Cells:
        """The cells of gaps that are above zero."""
        keys = gaps.view(np.int64) >> (52 - _BITS)
        keys -= keys.min()
        counts = np.bincount(keys)
        used = counts > 0
        means = np.bincount(keys, gaps)[used] / counts[used]
        return cls((np.cumsum(used) - 1).astype(np.int32)[keys], means)


@dataclass(frozen=True)
class Branches:
    """Branch i draws an Erlang gap of ``stages[i]`` and ``means[i]``; then ``moves[i]`` picks."""

    stages: Ints
    means: Floats
    moves: Floats

    @classmethod
    def first_guess(cls, gaps: Floats, count: int, states: int) -> Branches:
        """Branches that share out the gaps by length, and tend to repeat."""
        means = np.array([part.mean() for part in np.array_split(np.sort(gaps), count)])
        stages = np.array([part.size for part in np.array_split(np.arange(states), count)])
        apart = np.geomspace(0.8, 1.25, count)  # equal branches would stay equal for ever
        return cls(stages, means * apart, (np.eye(count) + 1 / count) / 2)

    def improved(self, cells: Cells, progress: Progress) -> tuple[Branches, float]:
        """One step of EM, and the log-likelihood before it."""
        count, x = self.means.size, cells.means[:, None]
        rates = self.stages / self.means
        logs = (self.stages - 1) * np.log(rates * x) + np.log(rates) - rates * x
        logs -= special.gammaln(self.stages)
        peaks = logs.max(axis=1, keepdims=True)
        densities = np.exp(np.maximum(logs - peaks, -200))
        visits, pairs, loglik = np.zeros(densities.shape), np.zeros((count, count)), 0.0
        for start in range(0, cells.codes.size, _SEGMENT):
            progress(start / cells.codes.size, "Climbing the likelihood")
            codes = cells.codes[start : start + _SEGMENT]
            loglik += _expect(codes, densities, self.moves, self.moves.T.copy(), visits, pairs)
        loglik += float(visits.sum(axis=1) @ peaks[:, 0])
        weights = visits.sum(axis=0)
        means = cells.means @ visits / weights
        spread = np.log(means) - np.log(cells.means) @ visits / weights
        moves = _closed(pairs * self.moves)
        moves = np.maximum(moves / moves.sum(axis=1, keepdims=True), _FLOOR)
        stages = _share_stages(weights, spread, int(self.stages.sum()))
        return Branches(stages, means, moves / moves.sum(axis=1, keepdims=True)), loglik

    def beyond(self, earlier: Branches, factor: float) -> Branches:
        """The step from ``earlier`` to here, made ``factor`` times as long in logarithms."""
        moves = np.maximum(special.softmax(_stretch(earlier.moves, self.moves, factor), 1), _FLOOR)
        means = np.exp(_stretch(earlier.means, self.means, factor))
        return Branches(self.stages, means, moves / moves.sum(axis=1, keepdims=True))

    def matrices(self) -> tuple[Floats, Floats]:
        """D0 and D1, with a state for each stage."""
        rates = np.repeat(self.stages / self.means, self.stages)
        last = np.cumsum(self.stages) - 1
        onward = rates.copy()
        onward[last] = 0
        d1 = np.zeros((rates.size, rates.size))
        d1[np.ix_(last, last - self.stages + 1)] = rates[last, None] * self.moves
        return np.diag(onward[:-1], 1) - np.diag(rates), d1


def _closed(counts: Floats) -> Floats:
    """Adds the move from the last gap back to the first, so that no branch becomes a trap."""
    surplus = counts.sum(axis=0) - counts.sum(axis=1)
    ends, starts = np.maximum(surplus, 0), np.maximum(-surplus, 0)
    return np.asarray(counts + np.outer(ends, starts) / max(ends.sum(), _FLOOR))


def _stretch(old: Floats, new: Floats, factor: float) -> Floats:
    return np.asarray(np.log(new) + np.clip((factor - 1) * np.log(new / old), -2, 2))


def _share_stages(weights: Floats, spread: Floats, states: int) -> Ints:
    """Gives each spare state to the branch whose likelihood gains most; the gains only fall."""
    r = np.arange(1, states + 1)
    gains = np.diff(r * np.log(r) - r - special.gammaln(r)) - spread[:, None]
    chosen = np.argsort(-weights[:, None] * gains, axis=None, kind="stable")[: states - spread.size]
    return 1 + np.bincount(chosen // (states - 1), minlength=spread.size)


@compiled
def _expect(
    codes: np.ndarray, densities: Floats, moves: Floats, back: Floats, visits: Floats, pairs: Floats
) -> float:
    """The forward and backward passes. Adds to ``visits`` by cell, and to ``pairs`` by move."""
    n, count = codes.size, len(moves)
    forward, scales = np.empty((n, count)), np.empty(n)
    ahead, behind, loglik, product = np.full(count, 1 / count), np.ones(count), 0.0, 1.0
    for t in range(n):
        total = 0.0
        for i in range(count):
            forward[t, i] = ahead[i] * densities[codes[t], i]
            total += forward[t, i]
        scales[t] = 1 / total
        for j in range(count):
            inflow = 0.0
            for i in range(count):
                inflow += forward[t, i] * back[j, i]
            ahead[j] = inflow * scales[t]
        product *= total
        if product < 1e-200 or t == n - 1:
            loglik += math.log(product)
            product = 1.0
    for t in range(n - 1, -1, -1):
        for i in range(count):
            visits[codes[t], i] += forward[t, i] * scales[t] * behind[i]
            ahead[i] = densities[codes[t], i] * scales[t] * behind[i]
        for i in range(count if t else 0):
            before, outflow = forward[t - 1, i] * scales[t - 1], 0.0
            for j in range(count):
                pairs[i, j] += before * ahead[j]
                outflow += moves[i, j] * ahead[j]
            behind[i] = outflow
    return loglik
