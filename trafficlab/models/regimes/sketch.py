"""Twins in outline, a block of points at a time, which queue fast enough to tune on."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.models.regimes.cascade import Packed
from trafficlab.models.regimes.model import Regimes
from trafficlab.models.regimes.outline import blocks_by_rank, wait_quantiles
from trafficlab.models.regimes.runs import busyness
from trafficlab.models.regimes.steps import Season, Steps
from trafficlab.queueing.delays import Delays, Servers
from trafficlab.queueing.workload import Workload
from trafficlab.traces import Trace

LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.95)
"""Where fits look at queues. Loads 0.35, 0.65 and 0.9 are left for checking them."""
QUANTILES = (0.5, 0.75, 0.9, 0.99, 0.999)
_LEAST_TWINS = 32
_MOST_TWINS = 256
_SPREAD_WEIGHT = 0.5


def effort(points: int) -> int:
    """How many blocks to queue for one prediction."""
    return min(max(4 * points, 20_000), 400_000)


def full_twins(points: int) -> int:
    """How many whole twins a fit can afford to queue."""
    return min(max(4 * effort(points) // points, 1), 16)


class Sketch:
    """Predicts how far a model's twins would be from ``trace`` if its cascade were changed.

    A few whole twins show what time and work a block has at each rank of the cascade, and how much
    waiting the outline misses. ``smooth`` is the trace without its coarse clock.
    """

    def __init__(
        self,
        model: Regimes,
        trace: Trace,
        smooth: Trace,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._rng, self._model = rng, model
        count, budget = len(trace) // model.fast.length, effort(len(trace))
        merged = max(math.ceil(math.log2(count * _LEAST_TWINS / budget)), 0)
        self.depth = len(model.slow.scales) - merged
        """How many of the slowest scales the outline has."""
        self._width, self._blocks = 1 << merged, count >> merged
        self._points = self._width * model.fast.length
        self._twins = min(budget // self._blocks, _MOST_TWINS)
        self._servers = Servers.sized_for(trace, LOADS)
        self._target = np.log1p(self._servers.delays(trace).quantiles(QUANTILES))
        self._target_spread = _circular_spreads(busyness(*self._in_blocks(smooth)))
        self._learn(full_twins(len(trace)), progress)
        self.reseed()

    def reseed(self) -> None:
        """Draw the random numbers that predictions share until the next call."""
        packed, fast = self._coarse(self._model.slow.packed), self._model.fast
        self._chance = packed.chance(self._twins, self._blocks, self._rng)
        season = fast.season if isinstance(fast, Steps) else None
        self._factors = None if season is None else self._block_factors(season)

    def misfit(self, packed: Packed) -> Floats:
        """Log ratios of twins to trace: of the waits' quantiles, then of the spread by scale."""
        levels = self._coarse(packed).paths(self._chance)
        if self._factors is not None:
            levels = (1 + levels) * self._factors
        waits, spread = self._queued(levels)
        waits = np.maximum(np.log1p(waits + self._unseen) + self._bias, 0)
        spread = (spread[: self._target_spread.size] + 1e-6) / (self._target_spread + 1e-6)
        return np.append(waits - self._target, _SPREAD_WEIGHT * np.log(spread))

    def factor(self, misfit: Floats) -> float:
        """The typical factor between the twins' waits and the trace's."""
        return float(np.exp(np.abs(misfit[: self._target.size]).mean()))

    def _coarse(self, packed: Packed) -> Packed:
        return Packed(*(part[: self.depth] for part in packed))

    def _block_factors(self, season: Season) -> Floats:
        """The season's mean over each block, from a random phase for each twin."""
        steps = self._blocks * self._width
        sums = np.append(0, np.cumsum(season.at(np.arange(steps + round(season.period)))))
        phases = self._rng.integers(round(season.period), size=(self._twins, 1))
        return np.diff(sums[phases + np.arange(0, steps + 1, self._width)]) / self._width

    def _in_blocks(self, trace: Trace) -> tuple[Floats, Floats]:
        """The time and the work of each block, over the trace's mean."""
        load, servers, size = Workload.of(trace), self._servers, self._blocks * self._points
        gaps = np.append(load.gaps, load.gaps.mean())
        time, work = (x[:size].reshape(self._blocks, -1).mean(axis=1) for x in (gaps, load.work))
        return time * servers.rate / servers.mean_work, work / servers.mean_work

    def _learn(self, twins: int, progress: Progress) -> None:
        model, rng, count = self._model, self._rng, self._blocks * self._width
        paths, blocks, delays, inside = [], [], [], 0.0
        for twin in range(twins):
            progress(twin / twins, "Queueing twins")
            levels = model._levels(count, rng)
            whole = model._arranged(levels, count, count * model.fast.length, rng)
            progress((twin + 0.5) / twins, "Queueing twins")
            delays.append(self._servers.delays(model._clocked(whole, rng)))
            paths.append(levels.reshape(self._blocks, -1).mean(axis=1))
            blocks.append(np.array(self._in_blocks(whole))[:, np.argsort(paths[-1])])
            inside += (1 - paths[-1].var() / max(levels.var(), 1e-300)) / twins
        ranked = np.vstack([np.mean(blocks, axis=0), np.sort(paths).mean(axis=0)])
        ranked[:2] /= np.maximum(ranked[:2].mean(axis=1, keepdims=True), 1e-300)
        ranked[2] -= ranked[2].mean()
        self._ranked = ranked
        # Twins keep their distribution, so a wider outline widens blocks only as far as there is
        # variation inside them to give way.
        self._give = inside * (ranked[:2] @ ranked[2]) / max(ranked[2] @ ranked[2], 1e-300)
        waits = Delays.pooled(delays).quantiles(QUANTILES)
        outline = self._queued(np.array(paths))[0]
        self._unseen = np.maximum(waits - outline, 0)
        self._bias = np.log1p(waits) - np.log1p(outline + self._unseen)

    def _queued(self, levels: Floats) -> tuple[Floats, Floats]:
        """The quantiles of the waits that blocks find, and the spread of blocks by scale."""
        levels -= levels.mean(axis=1, keepdims=True)
        blocks = blocks_by_rank(levels, self._ranked, self._give)
        waits = wait_quantiles(blocks, np.array(LOADS), np.array(QUANTILES)) * self._points
        return waits, _spreads(busyness(*blocks))


def _spreads(levels: Floats) -> Floats:
    """The standard deviation of the means of 1, 2, 4... levels, in rows of mean 0."""
    found: list[float] = []
    while levels.shape[1] >= 2:
        found.append(math.sqrt(np.vdot(levels, levels) / levels.size) / 2 ** len(found))
        levels = levels[:, :-1:2] + levels[:, 1::2]
    return np.array(found)


def _circular_spreads(levels: Floats) -> Floats:
    """The same for one row, over windows that start anywhere, up to a quarter of its length."""
    found, means = [], levels - levels.mean()
    for octave in range(int(math.log2(levels.size)) - 1):
        found.append(means.std())
        means = (means + np.roll(means, 1 << octave)) / 2
    return np.array(found)
