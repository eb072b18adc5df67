"""Fits each source to a trace's mean, variance and H by moment matching, and owns up to misses."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import Notice, doubt, note, refusal
from trafficlab.core.progress import Progress
from trafficlab.core.sharing import shared
from trafficlab.models.base import Model
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import BIN, Estimate, Family, Option, Target
from trafficlab.models.registry import register
from trafficlab.models.sources.chains import FiniteChain, InfiniteChain, highest_load
from trafficlab.models.sources.chaotic import THRESHOLDS, ChaoticMap
from trafficlab.models.sources.fgn_packets import FGNPackets
from trafficlab.models.sources.on_off import MGInfinity, ParetoOnOff, TruncatedPareto, pauses
from trafficlab.models.sources.slots import SlotSource
from trafficlab.stats.sample import as_series, require_variation
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.stationarity import stationarity_caveats
from trafficlab.stats.whittle import fgn_log_shape, maximise
from trafficlab.traces import Arrivals, Series, Trace

LEAST_POINTS = 64  # judgement: as for tl.hurst
LOWEST_H = 0.51  # just above no memory
_TRIALS = 3  # cost: samples that are measured
_LONGEST_TRIAL = 2**20  # cost: slots in one of them
_H_SLACK = 0.1  # judgement: a larger miss gets a caveat
_VARIANCE_SLACK = 0.1  # judgement: likewise
_BLOCK_VARIANCE_FACTOR = 2.0  # judgement: likewise
_MEAN_SLACK = 0.2  # judgement: likewise


@dataclass(frozen=True)
class CountStatistics:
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
    drifts: list[Notice]
    """A caveat, if the series does not look stationary."""

    @classmethod
    @shared
    def of(cls, series: Series) -> CountStatistics:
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

    def matched(self, source: SlotSource, progress: Progress, notes: Sequence[Notice]) -> Estimate:
        """The estimate made of a source with no levels yet."""
        model = self.levelled(source)
        return self.judged(model, model.sample, (model.mean, model.variance), progress, notes)

    def judged(
        self,
        model: Model,
        sample: Callable[[int, int], Series],
        moments: tuple[float, float],
        progress: Progress,
        notes: Sequence[Notice] = (),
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
        how = note(
            "method",
            "H is Whittle's estimate on means of {block} steps. The results for those means "
            "and for H are medians of {trials} samples.",
            block=self.block,
            trials=_TRIALS,
        )
        set_H = model.params["H"]
        caveats = [*self.drifts, *self._misses(set_H, H, moments[1], block_variance)]
        stray = float(np.abs(np.subtract(means, self.mean)).max())
        if math.isfinite(self.most_activity) and stray > _MEAN_SLACK * self.mean:
            caveats.append(
                doubt(
                    "unsteady-mean",
                    "The mean is right in the long run, but one sample's was {share:.0%} off, as "
                    "memory this long allows.",
                    "Pool many twins, or choose mwm.",
                    share=stray / self.mean,
                )
            )
        errors = {"H": self.H_error} if set_H == self.H else {}
        return Estimate(model, errors, caveats, [*notes, how], targets)

    def _misses(
        self, set_H: float, H: float, variance: float, block_variance: float
    ) -> list[Notice]:
        misses = []
        if set_H != self.H:
            misses.append(h_out_of_range(self.H, set_H))
        elif abs(H - self.H) > max(_H_SLACK, 3 * self.H_error):
            misses.append(
                doubt(
                    "h-unreached",
                    "Samples as long as the trace show H = {model:.2f}, not {trace:.2f}: this "
                    "family nears its H only at longer time scales.",
                    "Try fgn or farima.",
                    model=H,
                    trace=self.H,
                )
            )
        if abs(variance / self.variance - 1) > _VARIANCE_SLACK:
            misses.append(
                doubt(
                    "variance-missed",
                    "The model has {share:.0%} of the trace's variance, the most that it reaches "
                    "with no negative traffic.",
                    "Use wider bins, or choose mwm.",
                    share=variance / self.variance,
                )
            )
        most = _BLOCK_VARIANCE_FACTOR
        if not self.block_variance / most <= block_variance <= self.block_variance * most:
            side = "more" if block_variance > self.block_variance else "less"
            misses.append(
                doubt(
                    "long-scales-missed",
                    "Over {block} steps the model varies much {side} than the trace, so it will "
                    "misjudge long queues.",
                    "Try another bin width, or choose mwm or farima.",
                    block=self.block,
                    side=side,
                )
            )
        return misses


def h_out_of_range(measured: float, used: float) -> Notice:
    """The caveat for an H that a family cannot take."""
    remedy = "Try renewal or farima" if measured < used else "Check that the trace is stationary"
    return doubt(
        "h-unreached",
        "H is {measured:.3f}, and this fit goes no further than {used:g}.",
        "{remedy}.",
        measured=measured,
        used=used,
        remedy=remedy,
    )


def _long_scales(series: Series, block: int) -> tuple[float, float, float]:
    """The variance of the block means, their H, and its standard error."""
    means: Floats = series.aggregate(block, "mean").values
    if means.std() <= 1e-9 * series.values.std() or means.min() == means.max():
        return 0.0, 0.0, math.inf  # an exact cycle, or a source that never switched
    bands = Bands.of((means - means.mean()) / means.std())
    best = maximise(bands, fgn_log_shape(bands.frequencies), [0.7])
    return float(means.var()), float(best.params[0]), float(best.errors[0])


_HIGHEST_H = 0.98  # just below periods of infinite mean
# judgement: where memory has no end, a higher H takes a twin's mean far astray
_HIGHEST_UNCUT_H = 0.9
_LOWEST_FGN_H = 0.02  # just inside the range of fGn
_LONGEST_SHARE = 0.1  # judgement: of the trace; a longer period would decide a twin's mean alone
_BURSTS_PER_STEP = 2.0  # cost: more cost time, and most would fall between two slots
_MOST_ACTIVE = 16  # cost: sources, by when the sum is nearly Gaussian
_SHORTEST = 0.02  # cost: the least burst, in slots
_SCALE = note("shortest-period", "The shortest period aims at the variance over long blocks.")
_CUT = note(
    "memory-ends", "No period lasts more than a tenth of the trace, so the memory ends there."
)


def _levels(parameter: str) -> Notice:
    return note(
        "statistics-matched",
        "The amplitude and base give the mean and variance, and {parameter} aims at the skewness.",
        parameter=parameter,
    )


def _chaotic_map(series: Series, progress: Progress) -> Estimate:
    measured = CountStatistics.of(series)
    H = measured.hurst_up_to(_HIGHEST_UNCUT_H)
    least = ChaoticMap(H, THRESHOLDS[0]).load
    source = ChaoticMap.with_load(H, min(max(measured.load(), least), 1 - least))
    return measured.matched(source, progress, [_levels("d")])


def _infinite_chain(series: Series, progress: Progress) -> Estimate:
    measured = CountStatistics.of(series)
    H = measured.hurst_up_to(_HIGHEST_UNCUT_H)
    source = InfiniteChain(H, _chain_load(measured, H, math.inf))
    return measured.matched(source, progress, [_levels("the load")])


def _finite_chain(series: Series, progress: Progress, longest: int | None) -> Estimate:
    measured = CountStatistics.of(series)
    H, last = measured.hurst_up_to(_HIGHEST_H), longest or _longest(measured)
    source = FiniteChain(H, _chain_load(measured, H, last), last)
    return measured.matched(source, progress, [_levels("the load"), *([] if longest else [_CUT])])


def _chain_load(measured: CountStatistics, H: float, last: float) -> float:
    return min(max(measured.load(), 1e-8), 0.99 * highest_load(H, last))


def _on_off(series: Series, progress: Progress, sources: int | None) -> Estimate:
    measured = CountStatistics.of(series)
    H, longest = measured.hurst_up_to(_HIGHEST_H), _longest(measured)

    def candidate(count: int) -> ParetoOnOff:
        least = TruncatedPareto.checked(H, _SHORTEST, longest).mean
        load = min(max(measured.load(count), 4 * least / (4 * least + longest)), 0.999)

        def correlations(on: TruncatedPareto, lags: Floats) -> Floats:
            # Exact at long lags, where both slots lie in one period or are independent.
            off = pauses(on, load)
            return (1 - load) * on.outlasts(lags) + load * off.outlasts(lags)

        room = min(1.0, load / (1 - load)) * longest / 2
        on = _periods(measured, H, room, correlations)
        return ParetoOnOff(H, load, on.shortest, longest, count)

    source = candidate(sources or _MOST_ACTIVE)
    while sources is None and source.sources > 2 and _burst_rate(source) > _BURSTS_PER_STEP:
        source = candidate(source.sources // 2)
    return measured.matched(source, progress, [_levels("the load"), _SCALE, _CUT])


def _burst_rate(source: ParetoOnOff) -> float:
    return source.mean / TruncatedPareto.checked(source.H, source.shortest, source.longest).mean


def _mg_infinity(series: Series, progress: Progress) -> Estimate:
    measured = CountStatistics.of(series)
    H, longest = measured.hurst_up_to(_HIGHEST_H), _longest(measured)
    lengths = _periods(measured, H, longest / 2, TruncatedPareto.outlasts)
    by_skew = max(measured.skew, 1e-3) ** -2
    affordable = max(1.0, _BURSTS_PER_STEP * lengths.mean)
    active = max(min(by_skew, measured.most_activity, affordable, _MOST_ACTIVE), 1e-8)
    source = MGInfinity(H, active, lengths.shortest, longest)
    return measured.matched(source, progress, [_levels("the number active"), _SCALE, _CUT])


def _longest(measured: CountStatistics) -> int:
    return math.ceil(_LONGEST_SHARE * len(measured.series))


def _periods(
    measured: CountStatistics,
    H: float,
    highest_mean: float,
    correlations: Callable[[TruncatedPareto, Floats], Floats],
) -> TruncatedPareto:
    """The periods whose ``correlations`` give the trace's variance over a block, by bisection."""
    lags = np.arange(1.0, measured.block)
    wanted = measured.block * measured.block_variance / measured.variance
    low, high = _SHORTEST, max(highest_mean, _SHORTEST)
    for _ in range(20):
        trial = TruncatedPareto.checked(H, math.sqrt(low * high), _longest(measured))
        if trial.mean <= highest_mean and (
            1 + 2 * (1 - lags / measured.block) @ correlations(trial, lags) <= wanted
        ):
            low = trial.shortest
        else:
            high = trial.shortest
    return TruncatedPareto.checked(H, low, _longest(measured))


def _fgn_packets(trace: Trace, progress: Progress, bin: float | None) -> Estimate:
    series = as_series(trace, bin)
    measured = CountStatistics.of(series)
    if series.values.min() < 0:
        raise refusal(
            "negative-values", "Counts of packets are never negative. Choose fgn for this series."
        )
    sized = isinstance(trace, Arrivals) and trace.sizes is not None and trace.sizes.any()
    model = FGNPackets(
        min(max(measured.H, _LOWEST_FGN_H), _HIGHEST_UNCUT_H),
        measured.mean,
        measured.variance,
        series.step or 1.0,
        Empirical.of(getattr(trace, "sizes", ())) if sized else None,
        series.unit,
        getattr(trace, "size_unit", "bytes"),
        packets=isinstance(trace, Arrivals),
    )
    binned = note(
        "statistics-matched",
        "The mean and variance are those of counts in {step:g} s.",
        step=model.step or 1,
    )
    notes = [binned] if model.packets else []
    return measured.judged(model, model.counts, (model.mean, model.variance), progress, notes)


_LONGEST = Option(
    "longest", int, "Longest burst", "The highest state; a tenth of the trace if left out.", low=1
)
_SOURCES = Option(
    "sources", int, "Sources", "How many are added up; from 2 to 16 if left out.", low=1, high=1000
)

for _family in (
    Family(
        name="chaotic-map",
        title="Iterated chaotic map",
        blurb="One source, switched on and off by a rule that lingers near its two ends.",
        source="Erramilli, Singh and Pruthi, 1994",
        takes="counts",
        estimate=_chaotic_map,
        cost=0.15,
    ),
    Family(
        name="pareto-on-off",
        title="Pareto on/off source",
        blurb="One source whose bursts and pauses have heavy tails.",
        source="Willinger, Taqqu, Sherman and Wilson, 1997",
        takes="counts",
        estimate=partial(_on_off, sources=1),
        cost=0.1,
    ),
    Family(
        name="superposed-on-off",
        title="Superposed on/off sources",
        blurb="Several Pareto on/off sources added up, as on a shared link.",
        source="Willinger, Taqqu, Sherman and Wilson, 1997",
        takes="counts",
        estimate=_on_off,
        options=(_SOURCES,),
        cost=0.15,
    ),
    Family(
        name="finite-chain",
        title="Finite Markov chain",
        blurb="One source that counts down each burst, with long memory up to a longest burst.",
        source="Clegg and Dodson, 2005",
        takes="counts",
        estimate=_finite_chain,
        options=(_LONGEST,),
        cost=0.08,
    ),
    Family(
        name="infinite-chain",
        title="Infinite Markov chain",
        blurb="One source that counts down each burst, with no limit on its length.",
        source="Clegg and Dodson, 2005",
        takes="counts",
        estimate=_infinite_chain,
        cost=0.08,
    ),
    Family(
        name="mg-infinity",
        title="M/G/∞",
        blurb="Bursts that start at random and overlap, each with a heavy-tailed length.",
        source="Cox, 1984",
        takes="counts",
        estimate=_mg_infinity,
        cost=0.12,
    ),
    Family(
        name="fgn-packets",
        title="fGn as packets",
        blurb="Gaussian counts with long memory, clipped at zero and made into packets.",
        source="Tomić and Maletić, after Paxson, 1997",
        takes="trace",
        estimate=_fgn_packets,
        options=(BIN,),
        cost=0.12,
    ),
):
    register(_family)
