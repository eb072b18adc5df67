"""What the fits of the sources aim at, and how they own up to a miss."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.models.base import Model
from trafficlab.models.family import Estimate, Target
from trafficlab.models.sources.slots import SlotSource
from trafficlab.stats.sample import require_variation
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.stationarity import stationarity_caveats
from trafficlab.stats.whittle import fgn_log_shape, maximise
from trafficlab.traces import Series

LEAST_POINTS = 64
LOWEST_H = 0.51
_TRIALS = 3
_LONGEST_TRIAL = 2**20
_H_SLACK = 0.1
_VARIANCE_SLACK = 0.1
_BLOCK_VARIANCE_FACTOR = 2.0
_MEAN_SLACK = 0.2


@dataclass(frozen=True)
class Aims:
    """A series' moments, and its H and variance over blocks of ``block`` steps.

    The sources are self-similar only at long time scales, so H is taken from the block means.
    These also hide short cycles, such as a video's frame pattern.
    """

    series: Series
    mean: float
    variance: float
    skew: float
    block: int
    block_variance: float
    H: float
    H_error: float
    drifts: list[str]
    """A caveat, if the series does not look stationary."""

    @classmethod
    def of(cls, series: Series) -> Aims:
        """Measure ``series``."""
        values = series.values
        require_variation(values, LEAST_POINTS, "this fit")
        mean, sd = float(values.mean()), float(values.std())
        standard = (values - mean) / sd
        skew = float((standard * standard) @ standard / values.size)
        block = max(1, min(round(values.size ** (1 / 3)), values.size // LEAST_POINTS))
        long_scales = _long_scales(series, block)
        return cls(series, mean, sd**2, skew, block, *long_scales, stationarity_caveats(values))

    def hurst_up_to(self, highest: float) -> float:
        """H, held inside the range of a family."""
        return min(max(self.H, LOWEST_H), highest)

    @property
    def most_activity(self) -> float:
        """The highest squared mean over variance of an activity that needs no negative base."""
        return math.inf if self.series.values.min() < 0 else self.mean**2 / self.variance

    def load(self, sources: int = 1) -> float:
        """The share of time on that gives these many sources the series' skewness."""
        skew = self.skew * math.sqrt(sources)
        load = (1 - skew / math.hypot(2, skew)) / 2
        return min(load, 1 / (1 + sources / self.most_activity))

    def levelled(self, source: SlotSource) -> SlotSource:
        """``source`` with the base and amplitude that give the series' mean and variance.

        Traffic gets no negative base: the variance gives way instead.
        """
        amplitude = math.sqrt(self.variance / source.variance)
        if math.isfinite(self.most_activity):
            amplitude = min(amplitude, self.mean / source.mean)
        base = self.mean - amplitude * source.mean
        if math.isfinite(self.most_activity) and base < 1e-12 * self.mean:
            base = 0.0
        labels = {"step": self.series.step, "unit": self.series.unit}
        return replace(source, amplitude=amplitude, base=base, **labels)  # type: ignore[arg-type]

    def matched(self, source: SlotSource, progress: Progress, notes: Sequence[str]) -> Estimate:
        """The estimate made of a source with no levels yet."""
        model = self.levelled(source)
        return self.judged(model, model.sample, (model.mean, model.variance), progress, notes)

    def judged(
        self,
        model: Model,
        sample: Callable[[int, int], Series],
        moments: tuple[float, float],
        progress: Progress,
        notes: Sequence[str] = (),
    ) -> Estimate:
        """``model`` with its results: exact ``moments``, and long scales measured on samples."""
        trials, means = [], []
        for seed in range(_TRIALS):
            progress((seed + 1) / (_TRIALS + 1), "Measuring samples")
            drawn = sample(min(len(self.series), _LONGEST_TRIAL), seed)
            trials.append(_long_scales(drawn, self.block)[:2])
            means.append(drawn.values.mean())
        block_variance, H = map(float, np.median(trials, axis=0))
        targets = [
            Target("mean", self.mean, moments[0]),
            Target("variance", self.variance, moments[1]),
            Target(f"variance of {self.block}-step means", self.block_variance, block_variance),
            Target("H", self.H, H),
        ]
        how = (
            f"H is Whittle's estimate on means of {self.block} steps. The results for those means "
            f"and for H are medians of {_TRIALS} samples."
        )
        set_H = model.params["H"]
        caveats = [*self.drifts, *self._misses(set_H, H, moments[1], block_variance)]
        stray = float(np.abs(np.subtract(means, self.mean)).max())
        if math.isfinite(self.most_activity) and stray > _MEAN_SLACK * self.mean:
            caveats.append(
                f"The mean is right in the long run, but one sample's was {stray / self.mean:.0%} "
                "off, as memory this long allows. Pool many twins, or choose mwm."
            )
        errors = {"H": self.H_error} if set_H == self.H else {}
        return Estimate(model, errors, caveats, [*notes, how], targets)

    def _misses(self, set_H: float, H: float, variance: float, block_variance: float) -> list[str]:
        misses = []
        if set_H != self.H:
            misses.append(h_out_of_range(self.H, set_H))
        elif abs(H - self.H) > max(_H_SLACK, 3 * self.H_error):
            misses.append(
                f"Samples as long as the trace show H = {H:.2f}, not {self.H:.2f}: this family "
                "nears its H only at longer time scales. Try fgn or farima."
            )
        if abs(variance / self.variance - 1) > _VARIANCE_SLACK:
            misses.append(
                f"The model has {variance / self.variance:.0%} of the trace's variance, the most "
                "that it reaches with no negative traffic. Use wider bins, or choose mwm."
            )
        most = _BLOCK_VARIANCE_FACTOR
        if not self.block_variance / most <= block_variance <= self.block_variance * most:
            side = "more" if block_variance > self.block_variance else "less"
            misses.append(
                f"Over {self.block} steps the model varies much {side} than the trace, so it will "
                "misjudge long queues. Try another bin width, or choose mwm or farima."
            )
        return misses


def h_out_of_range(measured: float, used: float) -> str:
    """The caveat for an H that a family cannot take."""
    remedy = "Try renewal or farima" if measured < used else "Check that the trace is stationary"
    return f"H is {measured:.3f}, and this fit goes no further than {used:g}. {remedy}."


def _long_scales(series: Series, block: int) -> tuple[float, float, float]:
    """The variance of the block means, their H, and its standard error."""
    means: Floats = series.aggregate(block, "mean").values
    if means.std() <= 1e-9 * series.values.std() or means.min() == means.max():
        return 0.0, 0.0, math.inf  # an exact cycle, or a source that never switched
    bands = Bands.of((means - means.mean()) / means.std())
    best = maximise(bands, fgn_log_shape(bands.frequencies), [0.7])
    return float(means.var()), float(best.params[0]), float(best.errors[0])
