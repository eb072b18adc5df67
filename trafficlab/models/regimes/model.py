"""The regime model: fresh traffic, arranged in time by a cascade of regimes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.models.base import Model, start_sample
from trafficlab.models.regimes.cascade import Cascade
from trafficlab.models.regimes.runs import Runs
from trafficlab.models.regimes.steps import Steps, rising_uniforms
from trafficlab.models.regimes.tables import require
from trafficlab.traces import Arrivals, Series, Trace

_LEAST_RANKED = 64


@dataclass(frozen=True, eq=False, repr=False)
class Regimes(Model):
    """Regimes inside regimes, at every time scale from a few arrivals to ``horizon`` of them.

    The ``slow`` cascade halves a stretch of level y into ``y ± a · room(y)`` again and again, with
    a drawn by the time scale and by the regime that y is in. The ``fast`` part draws fresh values,
    or short runs of gaps and sizes, and the busiest go where the cascade is highest.

    >>> import trafficlab as tl
    >>> model = tl.fit(tl.datasets.load("synthetic-video")[:2400], "regimes").model
    >>> model.params["time scales"], len(model.sample(10_000, seed=1))
    (11, 10000)
    """

    slow: Cascade
    fast: Runs | Steps
    horizon: int = 1
    """Arrivals or steps over which the traffic keeps its mean and its distribution."""

    def __post_init__(self) -> None:
        require(isinstance(self.slow, Cascade), "the slow part must be a Cascade")
        require(isinstance(self.fast, Runs | Steps), "the fast part must be Runs or Steps")
        self._set(horizon=checks.whole("horizon", self.horizon, 1, 2**48))

    @property
    def params(self) -> dict[str, float]:
        """The means, and the size of each part."""
        fast, found = self.fast, {}
        if isinstance(fast, Runs):
            found["mean gap"] = fast.gaps.distribution.mean
            if fast.sizes is not None:
                found["mean size"] = fast.sizes.distribution.mean
            found |= {"run length": fast.length, "kinds of run": len(fast.pairs)}
        else:
            names = [f"mean {name}" for name in fast.frames.names] if fast.frames else ["mean"]
            found |= {n: each.mean for n, each in zip(names, fast.distributions, strict=True)}
            if fast.season is not None:
                found["period"] = fast.season.period
        regimes = sum(len(scale.splits) for scale in self.slow.scales)
        return {**found, "time scales": len(self.slow.scales), "regimes": regimes}

    def sample(self, n: int, seed: Seed = None) -> Trace:
        """``n`` arrivals or steps, from a random place in the cascade."""
        n, rng = start_sample(n, seed)
        if isinstance(self.fast, Runs):
            return self._sample_runs(self.fast, n, rng)
        return self._sample_steps(self.fast, n, rng)

    def _sample_runs(self, runs: Runs, n: int, rng: np.random.Generator) -> Arrivals:
        count = max(math.ceil(n / runs.length) + 1, _LEAST_RANKED)
        levels = self._levels(max(count, self.horizon // runs.length), rng)
        ranks = np.empty(levels.size)
        ranks[np.argsort(levels)] = rising_uniforms(levels.size, rng)
        gaps, sizes = runs.draw(ranks[_window(levels.size, count, rng)], rng)
        kept = _window(gaps.size, n, rng)
        sizes = None if sizes is None else sizes[kept]
        return self._arrivals(gaps[kept][:-1], sizes, unit=runs.unit, size_unit=runs.size_unit)

    def _sample_steps(self, steps: Steps, n: int, rng: np.random.Generator) -> Series:
        values, types = steps.draw(self._levels(max(n, self.horizon), rng), rng)
        kept = _window(values.size, n, rng)
        names = None
        if steps.frames is not None and types is not None:
            names = np.array(steps.frames.names)[types[kept]]
        return self._series(values[kept], steps.step, steps.unit, names)

    def _levels(self, count: int, rng: np.random.Generator) -> Floats:
        return self.slow.path(count, rng) if self.slow.scales else rng.random(count)


def _window(size: int, count: int, rng: np.random.Generator) -> slice:
    start = int(rng.integers(size - count + 1))
    return slice(start, start + count)
