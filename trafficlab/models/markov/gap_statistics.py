"""The statistics of a trace's gaps at which fits aim, and how near a MAP came to them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.display import figure
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.family import Target
from trafficlab.models.markov.process import MAP
from trafficlab.stats.correlation import log_lags
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals

_LEAST_GAPS = 10
_CONSTANT = 1e-12  # an SCV below this is the rounding of a steady clock
_JOINT_LAGS = 6


@dataclass(frozen=True)
class GapStatistics:
    """A trace's ``gaps`` in units of their ``mean``, which makes every fit blind to the unit."""

    gaps: Floats
    mean: float
    unit: str

    @classmethod
    def of(cls, trace: Arrivals) -> GapStatistics:
        """Refuses a trace that is too short or spans no time."""
        require_points(len(trace) - 1, _LEAST_GAPS, "a MAP", "gaps")
        return cls(trace.gaps * trace.rate, 1 / trace.rate, trace.unit)

    @cached_property
    def scv(self) -> float:
        """Variance / mean²."""
        return float(self.gaps.var())

    @cached_property
    def third(self) -> float:
        """``E[X³] / 6``, which is 1 for Poisson."""
        return float(self.gaps**2 @ self.gaps) / self.gaps.size / 6

    @cached_property
    def acf1(self) -> float:
        """The correlation of neighbouring gaps."""
        return float(self.acf(np.array([1]))[0])

    @cached_property
    def lags(self) -> Ints:
        """Up to 100 lags, evenly spaced in logarithm up to a tenth of the trace."""
        return log_lags((self.gaps.size + 1) // 10, 100)

    @cached_property
    def joint_lags(self) -> tuple[Ints, Ints]:
        """The pairs (i, j) of the joint moments ``E[X₀ Xᵢ Xᵢ₊ⱼ]``, row by row of a grid."""
        lags = log_lags(self.gaps.size // 100, _JOINT_LAGS)
        return np.repeat(lags, lags.size), np.tile(lags, lags.size)

    def acf(self, lags: Ints, progress: Progress = SILENT) -> Floats:
        """As ``tl.stats.acf``, but zero for constant gaps, and open to Cancel between lags."""
        if self.scv < _CONSTANT:
            return np.zeros(lags.size)
        centred, sums = self.gaps - 1, []
        for done, lag in enumerate(lags):
            progress(done / lags.size, "Measuring the autocorrelation")
            sums.append(centred[:-lag] @ centred[lag:])
        return np.array(sums) / (self.scv * centred.size)

    def joint_moments(self, progress: Progress = SILENT) -> Floats:
        """The sample joint moments at ``joint_lags``."""
        lags, means = np.unique(self.joint_lags[0]), []
        for done, i in enumerate(lags):
            progress(done / lags.size, "Measuring joint moments")
            pairs = self.gaps[:-i] * self.gaps[i:]
            means += [pairs[:-j] @ self.gaps[i + j :] / (pairs.size - j) for j in lags]
        return np.array(means)

    def model(self, d0: Floats, d1: Floats) -> MAP:
        """The MAP of these matrices, at the trace's rate."""
        return MAP(d0, d1, self.unit).rescaled(1 / self.mean)

    def targets(self, model: MAP) -> list[Target]:
        """Three moments and the lag-1 correlation, beside the model's."""
        return [
            Target("mean gap (s)", self.mean, model.moment(1)),
            Target("SCV", self.scv, model.scv),
            Target("third moment (s³)", 6 * self.third * self.mean**3, model.moment(3)),
            Target("lag-1 correlation", self.acf1, float(model.acf(1))),
        ]


def misses(targets: list[Target], third_factor: float, acf_margin: float) -> str:
    """In words, those of ``GapStatistics.targets`` that the model is not near; empty if none."""
    _, scv, third, acf1 = targets[:4]
    missed = [
        (scv, abs(scv.result - scv.target) > 0.005 * scv.target),
        (third, not 1 / third_factor <= third.result / third.target <= third_factor),
        (acf1, abs(acf1.result - acf1.target) > acf_margin),
    ]
    return "; ".join(
        f"the {target.name} is {figure(target.result)} against the trace's {figure(target.target)}"
        for target, far in missed
        if far
    )
