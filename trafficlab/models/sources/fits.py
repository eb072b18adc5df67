"""Fits each source to a trace's mean, variance and H, and registers the families."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import BIN, Estimate, Family, Option
from trafficlab.models.registry import register
from trafficlab.models.sources.chains import FiniteChain, InfiniteChain, highest_load
from trafficlab.models.sources.chaotic import THRESHOLDS, ChaoticMap
from trafficlab.models.sources.fgn_packets import FGNPackets
from trafficlab.models.sources.matching import Aims
from trafficlab.models.sources.mg_infinity import MGInfinity
from trafficlab.models.sources.pareto import ParetoOnOff, pauses
from trafficlab.models.sources.periods import Periods
from trafficlab.stats.sample import as_series
from trafficlab.traces import Arrivals, Series, Trace

_HIGHEST_H = 0.98
_HIGHEST_UNCUT_H = 0.9  # where memory has no end, a higher H takes a twin's mean far astray
_LOWEST_FGN_H = 0.02
_LONGEST_SHARE = 0.1  # of the trace; a longer period would decide a twin's mean alone
_BURSTS_PER_STEP = 2.0  # more cost time, and most would fall between two slots
_MOST_ACTIVE = 16
_SHORTEST = 0.02
_LEVELS = "The amplitude and base give the mean and variance, and {} aims at the skewness."
_SCALE = "The shortest period aims at the variance over long blocks."
_CUT = "No period lasts more than a tenth of the trace, so the memory ends there."


def _chaotic_map(series: Series, progress: Progress) -> Estimate:
    aims = Aims.of(series)
    H = aims.hurst_up_to(_HIGHEST_UNCUT_H)
    least = ChaoticMap(H, THRESHOLDS[0]).load
    source = ChaoticMap.with_load(H, min(max(aims.load(), least), 1 - least))
    return aims.matched(source, progress, [_LEVELS.format("d")])


def _infinite_chain(series: Series, progress: Progress) -> Estimate:
    aims = Aims.of(series)
    H = aims.hurst_up_to(_HIGHEST_UNCUT_H)
    source = InfiniteChain(H, _chain_load(aims, H, math.inf))
    return aims.matched(source, progress, [_LEVELS.format("the load")])


def _finite_chain(series: Series, progress: Progress, longest: int | None) -> Estimate:
    aims = Aims.of(series)
    H, last = aims.hurst_up_to(_HIGHEST_H), longest or _longest(aims)
    source = FiniteChain(H, _chain_load(aims, H, last), last)
    return aims.matched(source, progress, [_LEVELS.format("the load"), *[_CUT] * (not longest)])


def _chain_load(aims: Aims, H: float, last: float) -> float:
    return min(max(aims.load(), 1e-8), 0.99 * highest_load(H, last))


def _on_off(series: Series, progress: Progress, sources: int | None) -> Estimate:
    aims = Aims.of(series)
    H, longest = aims.hurst_up_to(_HIGHEST_H), _longest(aims)

    def candidate(count: int) -> ParetoOnOff:
        least = Periods.checked(H, _SHORTEST, longest).mean
        load = min(max(aims.load(count), 4 * least / (4 * least + longest)), 0.999)

        def correlations(on: Periods, lags: Floats) -> Floats:
            # Exact at long lags, where both slots lie in one period or are independent.
            off = pauses(on, load)
            return (1 - load) * on.outlasts(lags) + load * off.outlasts(lags)

        room = min(1.0, load / (1 - load)) * longest / 2
        on = _periods(aims, H, room, correlations)
        return ParetoOnOff(H, load, on.shortest, longest, count)

    source = candidate(sources or _MOST_ACTIVE)
    while sources is None and source.sources > 2 and _burst_rate(source) > _BURSTS_PER_STEP:
        source = candidate(source.sources // 2)
    return aims.matched(source, progress, [_LEVELS.format("the load"), _SCALE, _CUT])


def _burst_rate(source: ParetoOnOff) -> float:
    return source.mean / Periods.checked(source.H, source.shortest, source.longest).mean


def _mg_infinity(series: Series, progress: Progress) -> Estimate:
    aims = Aims.of(series)
    H, longest = aims.hurst_up_to(_HIGHEST_H), _longest(aims)
    lengths = _periods(aims, H, longest / 2, Periods.outlasts)
    by_skew = max(aims.skew, 1e-3) ** -2
    affordable = max(1.0, _BURSTS_PER_STEP * lengths.mean)
    active = max(min(by_skew, aims.most_activity, affordable, _MOST_ACTIVE), 1e-8)
    source = MGInfinity(H, active, lengths.shortest, longest)
    return aims.matched(source, progress, [_LEVELS.format("the number active"), _SCALE, _CUT])


def _longest(aims: Aims) -> int:
    return math.ceil(_LONGEST_SHARE * len(aims.series))


def _periods(
    aims: Aims, H: float, highest_mean: float, correlations: Callable[[Periods, Floats], Floats]
) -> Periods:
    """The periods whose ``correlations`` give the trace's variance over a block, by bisection."""
    lags = np.arange(1.0, aims.block)
    wanted = aims.block * aims.block_variance / aims.variance
    low, high = _SHORTEST, max(highest_mean, _SHORTEST)
    for _ in range(20):
        trial = Periods.checked(H, math.sqrt(low * high), _longest(aims))
        if trial.mean <= highest_mean and (
            1 + 2 * (1 - lags / aims.block) @ correlations(trial, lags) <= wanted
        ):
            low = trial.shortest
        else:
            high = trial.shortest
    return Periods.checked(H, low, _longest(aims))


def _fgn_packets(trace: Trace, progress: Progress, bin: float | None) -> Estimate:
    series = as_series(trace, bin)
    aims = Aims.of(series)
    if series.values.min() < 0:
        raise TrafficLabError("Counts of packets are never negative. Choose fgn for this series.")
    sized = isinstance(trace, Arrivals) and trace.sizes is not None and trace.sizes.any()
    model = FGNPackets(
        min(max(aims.H, _LOWEST_FGN_H), _HIGHEST_UNCUT_H),
        aims.mean,
        aims.variance,
        series.step or 1.0,
        Empirical.of(getattr(trace, "sizes", ())) if sized else None,
        series.unit,
        getattr(trace, "size_unit", "bytes"),
        packets=isinstance(trace, Arrivals),
    )
    notes = [f"The mean and variance are those of counts in {model.step:g} s."] * model.packets
    return aims.judged(model, model.counts, (model.mean, model.variance), progress, notes)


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
