"""What two classical rules would answer: Poisson traffic, and Norros's formula."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from trafficlab.core.checks import Floats
from trafficlab.evaluation.planning.search import Replications
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.evaluation.planning.traffic import frozen
from trafficlab.queueing.workload import Workload
from trafficlab.stats import log_lags, variance_time
from trafficlab.traces import Arrivals, Trace

_POISSON_POINTS = (1_000_000, 4_000_000)
_POISSON_MISSES = 200
_LARGEST_POISSON_MEAN = 1e18
_FINEST_SCALE = 10  # arrivals or steps: below this, traffic is not Brownian
_LEAST_BLOCKS = 16
_REFINEMENTS = 5


def poisson_replications(trials: Replications, rate: float, seed: int) -> Replications:
    """Memoryless traffic of the same ``rate``: Poisson arrivals with the same sizes, or counts."""
    rng, like = np.random.default_rng(seed), trials.runs[0]
    n = int(np.clip(_POISSON_MISSES / trials.target.share, *_POISSON_POINTS))
    if trials.divisible:
        gaps, mean = np.full(n - 1, like.gaps[0]), rate * like.gaps[0]
        counts = rng.poisson(min(mean, _LARGEST_POISSON_MEAN), n)
        work = counts * (mean / (counts.mean() or 1.0))
    else:
        gaps, work = rng.exponential(size=n - 1), rng.choice(like.work, n)
        gaps *= work.mean() / (rate * gaps.mean())
    return replace(trials, runs=[frozen(gaps, work, like.unit)])


@dataclass(frozen=True)
class FractionalBrownian:
    """Fractional Brownian traffic: in t seconds, a mean of ``rate t`` and a variance ``s² t²ᴴ``."""

    rate: float
    variance: float
    H: float

    @classmethod
    def of(cls, trace: Trace) -> FractionalBrownian:
        """A line through the variance-time plot of the work. Its variance is NaN if none fits."""
        load = Workload.of(trace)
        step, work = trace.duration / len(trace), load.work
        if isinstance(trace, Arrivals):
            steps = (trace.times / step).astype(np.int64)
            work = np.bincount(steps, load.work)[: len(trace)].astype(np.float64)
        sizes = log_lags(work.size // _LEAST_BLOCKS, 30)
        if sizes[-1] >= 10 * _FINEST_SCALE:
            sizes = sizes[sizes >= _FINEST_SCALE]
        variances = variance_time(work, sizes).variances if sizes.size > 2 else np.zeros(1)
        if variances.min() <= 0:
            return cls(load.rate, math.nan, 0.5)
        x, blocks, H = np.log(sizes * step), (work.size // sizes).astype(float), 0.5
        for _ in range(_REFINEMENTS):
            # Blocks with long memory stray together, which hides this share of their variance.
            seen = (blocks - blocks ** (2 * H - 1)) / (blocks - 1)
            y = np.log(variances / seen) + 2 * np.log(sizes)
            H = float(np.clip(np.polyfit(x, y, 1)[0] / 2, 0.05, 0.95))
        return cls(load.rate, math.exp(np.mean(y - 2 * H * x)), H)

    def times(self, sources: int) -> FractionalBrownian:
        """The sum of independent sources."""
        return FractionalBrownian(self.rate * sources, self.variance * sources, self.H)

    def rate_error(self, seconds: float) -> float:
        """The relative standard error of the mean rate over ``seconds``; 0 if it is unknown."""
        return float(np.nan_to_num(math.sqrt(self.variance) * seconds ** (self.H - 1) / self.rate))

    def share(self, target: ServiceTarget, values: ArrayLike) -> Floats:
        """``P(Q > x) ≈ exp(-(C - m)²ᴴ x²⁻²ᴴ / (2 κ² s²))``, with ``κ = Hᴴ (1 - H)¹⁻ᴴ``.

        x is the buffer, or C times the delay. The chance stands in for the loss.
        """
        return np.exp(-np.array([self._exponent(target, value) for value in np.ravel(values)]))

    def answer(self, target: ServiceTarget) -> float:
        """The capacity or buffer at which ``share`` is the target's; NaN if there is none."""
        base = self.rate if target.capacity is None else 0.0

        def excess(power: float) -> float:
            return self._exponent(target, base + self.rate * 10**power) + math.log(target.share)

        if not excess(100) > 0:
            return math.nan
        return (
            base if excess(-30) > 0 else base + self.rate * 10 ** optimize.brentq(excess, -30, 100)
        )

    def _exponent(self, target: ServiceTarget, value: float) -> float:
        capacity, room = target.link(value)
        backlog, H = min(room, capacity * target.delay), self.H
        kappa = H**H * (1 - H) ** (1 - H)
        spare = max(capacity - self.rate, 0.0)
        return float(spare ** (2 * H) * backlog ** (2 - 2 * H) / (2 * kappa**2 * self.variance))
