"""The front door of the Hurst estimators."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias, overload

import numpy as np

from trafficlab.core import checks
from trafficlab.core.display import duration
from trafficlab.core.errors import (
    Notice,
    TrafficLabError,
    doubt,
    framed,
    note,
    quiet,
    refusal,
    unknown,
    warn,
)
from trafficlab.core.progress import Progress, ProgressArg, reporting
from trafficlab.stats.cycles.detection import at_unit_scale, find_periods
from trafficlab.stats.cycles.profile import shifts_text, without_cycles
from trafficlab.stats.cycles.result import cycles_text
from trafficlab.stats.hurst import blocks, spectral
from trafficlab.stats.hurst.correlation_ratio import by_correlation_ratio
from trafficlab.stats.hurst.regression import Range, checked_range
from trafficlab.stats.hurst.result import METHODS, Hurst, HurstComparison, disagreement
from trafficlab.stats.hurst.wavelet import by_wavelet
from trafficlab.stats.sample import as_series, require_variation
from trafficlab.stats.spectrum import StandardisedSeries
from trafficlab.stats.stationarity import stationarity_caveats, without_long_memory
from trafficlab.traces import Arrivals, Series, Traffic, as_traffic, merged
from trafficlab.traces.streams import tick_of

Estimator: TypeAlias = Callable[[StandardisedSeries, Range | None], Hurst]

_LEAST_POINTS = 64  # judgement: with fewer, an interval spans most of 0 to 1
_POINTS_PER_PARAMETER = 10  # judgement: the usual rule of thumb
_SAME_H = 0.02  # judgement: about the error of an estimate
_SPOILT = 0.1  # judgement: a larger change of H by spreading is an artefact
_NO_NOISE = 1e-3  # judgement: of the spread; less is the error of the typical cycle itself
_HIGHEST_ORDER = 20  # guard: as for tl.fit
_ESTIMATORS: dict[str, Estimator] = {
    "rs": blocks.by_rs,
    "variance-time": blocks.by_variance_time,
    "periodogram": spectral.by_periodogram,
    "whittle": spectral.by_whittle,
    "whittle-farima": spectral.by_whittle_farima,
    "local-whittle": spectral.by_local_whittle,
    "wavelet": by_wavelet,
    "dfa": blocks.by_dfa,
    "correlation-ratio": by_correlation_ratio,
}
_OTHER_NAMES = {
    "rescaledrange": "rs",
    "variance": "variance-time",
    "aggregatedvariance": "variance-time",
    "gph": "periodogram",
    "whittlefgn": "whittle",
    "whittlearfima": "whittle-farima",
    "abryveitch": "wavelet",
    "wavelets": "wavelet",
    "lu": "correlation-ratio",
}


@overload
def hurst(data: Any, method: Literal["all"], **options: Any) -> HurstComparison: ...  # type: ignore[overload-overlap]
@overload
def hurst(data: Any, method: str = "whittle", **options: Any) -> Hurst: ...
def hurst(  # type: ignore[misc]
    data: Any,
    method: str = "whittle",
    *,
    bin: float | str | None = None,
    fit_range: tuple[float | None, float | None] | None = None,
    p: int = 0,
    q: int = 0,
    progress: ProgressArg = None,
) -> Hurst | HurstComparison:
    """Estimate H, the exponent in ``Var(mean of m values) ∝ m^(2H - 2)``, with a 95% interval.

    Parameters
    ----------
    data : Arrivals, Series or array_like
        Values at regular steps. Arrivals are counted in bins first.
    method : str, default "whittle"
        The estimator, or ``"all"`` for each over its default range.

        - ``"whittle"`` assumes fractional Gaussian noise (fGn), and is then the most precise.
        - ``"whittle-farima"`` assumes FARIMA of orders ``p`` and ``q``.
        - ``"local-whittle"`` and ``"periodogram"`` use only the low frequencies.
        - ``"wavelet"`` is blind to smooth trends.
        - ``"rs"``, ``"variance-time"`` and ``"dfa"`` regress on the size of blocks.
        - ``"correlation-ratio"`` is Lu's, from neighbouring autocorrelations.
    bin : float or str, optional
        For Arrivals, the seconds in a bin. If left out, a bin holds about four arrivals.
    fit_range : (float or None, float or None), optional
        The part of the x axis of the result's ``plot()`` to fit; None leaves an end open. That axis
        is in radians per step for the Whittle methods and the periodogram, in steps for blocks and
        lags, and in octaves for the wavelet. If left out, the method chooses.
    p : int, default 0
        The AR order of ``"whittle-farima"``.
    q : int, default 0
        Its MA order.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.

    Returns
    -------
    Hurst or HurstComparison
        ``H``, ``ci`` and a plot; or, for ``"all"``, one of those for each method. H is never
        clipped to (0, 1). If the series has a cycle, a caveat names it, and ``without_cycle``
        holds the estimate after the typical cycle, and any trend or shift of level, is taken out.

    References
    ----------
    Beran, "Statistics for Long-Memory Processes", 1994, for R/S, variance-time, the periodogram and
    Whittle's likelihood.

    Robinson, "Gaussian Semiparametric Estimation of Long Range Dependence", Annals of Statistics
    23, 1995, for local Whittle.

    Abry and Veitch, "Wavelet Analysis of Long-Range-Dependent Traffic", IEEE Transactions on
    Information Theory 44, 1998.

    Peng et al., "Mosaic Organization of DNA Nucleotides", Physical Review E 49, 1994, for detrended
    fluctuation analysis (DFA).

    Lu, Petr and Frost, "Characterization and Modeling of Long-Range Dependent Telecommunication
    Traffic", report TISL-10230-4, University of Kansas.

    Examples
    --------
    >>> import trafficlab as tl
    >>> series = tl.models.FGN(0.8).sample(50_000, seed=1)
    >>> round(tl.hurst(series).H, 1)
    0.8
    >>> tl.hurst(series, "variance-time", fit_range=(10, 300)).fit_range
    (11.0, 256.0)
    >>> tl.hurst(series, "all").agree
    True
    """
    name, wanted = _method_name(method), checked_range(fit_range)
    p, q = checks.whole("p", p, 0, _HIGHEST_ORDER), checks.whole("q", q, 0, _HIGHEST_ORDER)
    if p + q and name not in ("whittle-farima", "all"):
        raise refusal(
            "does-not-apply",
            'p and q are the orders of `method="whittle-farima"?`. Leave them out.',
        )
    if wanted and name == "all":
        raise refusal(
            "does-not-apply", "Each method has its own axis. Give `fit_range` to one at a time."
        )
    with quiet() as reading:  # issued below, with the other caveats
        traffic = as_traffic(data)
        series = as_series(traffic, bin)
    if bin is None and wanted is None:
        series, spoilt = _despite_the_clock(traffic, series)
        reading += spoilt
    least = max(_LEAST_POINTS, _POINTS_PER_PARAMETER * (1 + p + q))
    require_variation(series.values, least, "an estimate of H")
    sample = StandardisedSeries(series)
    estimators = dict(_ESTIMATORS)
    estimators["whittle-farima"] = partial(spectral.by_whittle_farima, p=p, q=q)
    result: Hurst | HurstComparison
    with reporting(progress) as report:
        drifts = _set_cycles_apart(estimators, series, sample, name, wanted) + reading
        if name == "all":
            result = _by_all(estimators, sample, drifts, report)
        else:
            report(0, METHODS[name])
            result = _doubted(estimators[name](sample, wanted), drifts)
        result = _with_clock(result, traffic, series, estimators, wanted)
        report(1)
    for notice in result.notices:
        warn(notice)
    return result


def _set_cycles_apart(
    estimators: dict[str, Estimator],
    series: Series,
    sample: StandardisedSeries,
    name: str,
    wanted: Range | None,
) -> list[Notice]:
    """The doubts about stationarity. With a cycle, the estimators then also go without it."""
    if not (periods := find_periods(series)):
        return stationarity_caveats(sample.values, sample.bands)
    said = f"The series has {cycles_text(periods, series)}, which distorts H."
    values, mean = without_cycles(scaled := at_unit_scale(series), periods)
    gone = "it"
    if mean.shifts.size:
        scale = np.abs(series.values).max() / np.abs(scaled.values).max()
        said, gone = f"{said} {shifts_text(mean, series, scale)}", "the cycle and the shifts"
    elif mean.trend.size > 1:
        said, gone = f"{said} So does its trend.", "the cycle and the trend"
    evened = note(
        "cycle-removed", "This is without {gone}, and with the spread evened out.", gone=gone
    )
    also = () if gone == "it" else (evened,)
    if values.std() < _NO_NOISE * scaled.values.std():
        return [doubt("cycle", "{said} It holds nothing else.", said=said, periods=periods)]
    rest = StandardisedSeries(Series(values, series.step, synthetic=series.synthetic))
    drifts = stationarity_caveats(rest.values, rest.bands)

    def both(estimator: Estimator, whole: StandardisedSeries, span: Range | None) -> Hurst:
        estimate = estimator(whole, span)
        with suppress(TrafficLabError):
            if whole is sample:
                plain = _doubted(estimator(rest, span), drifts)
                return replace(
                    estimate, without_cycle=replace(plain, notices=(*also, *plain.notices))
                )
        return estimate

    cycle = doubt("cycle", "{said}", said=said, periods=periods)
    with suppress(TrafficLabError):
        shown = "whittle" if name == "all" else name
        H = estimators[shown](rest, wanted).H
        cycle = framed(
            cycle,
            "{reason} Without {gone}, H = {H:.2f} by {method}.",
            gone=gone,
            H=H,
            method=METHODS[shown],
        )
    estimators.update({key: partial(both, each) for key, each in estimators.items()})
    return [cycle, *drifts]


def _despite_the_clock(traffic: Traffic, spread: Series) -> tuple[Series, list[Notice]]:
    """Counts in whole ticks, with the reason, where spreading the arrivals would make up an H.

    Bursts within a tick are smoothed by it, and the smoothness then passes for memory.
    """
    trace, tick = merged(traffic), tick_of(traffic)
    if not isinstance(trace, Arrivals) or tick <= (spread.step or tick):
        return spread, []
    with suppress(TrafficLabError):
        require_variation((seen := trace.bin(tick)).values, _LEAST_POINTS, "an estimate of H")
        coarse, fine = (_ESTIMATORS["whittle"](StandardisedSeries(x), None) for x in (seen, spread))
        if abs(coarse.H - fine.H) > max(_SPOILT, coarse.ci[1] - coarse.ci[0]):
            return seen, [
                doubt(
                    "measured-in-ticks",
                    "H is measured in whole ticks of {tick:duration}.",
                    "The clock hides shorter bursts, and arrivals that are spread inside their "
                    "ticks would give {h:.2f}.",
                    tick=tick,
                    h=fine.H,
                )
            ]
    return spread, []


def _with_clock(
    result: Hurst | HurstComparison,
    traffic: Traffic,
    counts: Series,
    estimators: dict[str, Estimator],
    wanted: Range | None,
) -> Hurst | HurstComparison:
    """Say where arrivals were spread inside their ticks, and what true batches would give."""
    trace, tick = merged(traffic), tick_of(traffic)
    if not isinstance(trace, Arrivals) or not tick:
        return result
    said = f"The times come from a coarse clock with a tick of {duration(tick)}"
    one = result if isinstance(result, Hurst) else next(iter(result.estimates.values()))
    if isinstance(result, HurstComparison):
        one = result.estimates.get("whittle", one)
    batches, other = trace.bin(counts.step), math.nan
    if np.array_equal(batches.values, counts.values):
        said, other = f"{said}. Each bin holds whole ticks, so the clock does not shape H.", one.H
    else:
        said += ", so the arrivals were spread inside their ticks."
        with suppress(TrafficLabError):
            other = estimators[one.method](StandardisedSeries(batches), wanted).H
    if abs(other - one.H) <= _SAME_H and tick <= (counts.step or tick):
        harmless = note("coarse-clock", "{said}", said=said, tick=tick)
        return replace(result, notices=(*one.notices, harmless)) if result is one else result
    in_ticks = math.nan
    with suppress(TrafficLabError):
        require_variation((seen := trace.bin(tick)).values, _LEAST_POINTS, "an estimate of H")
        in_ticks = estimators[one.method](StandardisedSeries(seen), None).H
    as_batches = f" As true batches, they would give H = {other:.2f} by {METHODS[one.method]}."
    clock = doubt(
        "coarse-clock",
        "{said} That may move H either way.",
        "`bin={tick:g}` measures only what was seen{gives}.{as_batches}",
        said=said,
        tick=tick,
        H_in_ticks=in_ticks,
        H_of_batches=other,
        gives="" if math.isnan(in_ticks) else f", and gives H = {in_ticks:.2f}",
        as_batches="" if math.isnan(other) else as_batches,
    )
    return replace(result, notices=(clock, *result.notices))


def _method_name(given: Any) -> str:
    spellings = {name.replace("-", ""): name for name in (*METHODS, "all")} | _OTHER_NAMES
    letters = re.sub(r"[\W_]", "", given.lower()) if isinstance(given, str) else ""
    if letters not in spellings:
        raise unknown("method", given, (*METHODS, "all"))
    return spellings[letters]


def _doubted(estimate: Hurst, drifts: list[Notice]) -> Hurst:
    """The estimate with the caveats that no method raises for itself."""
    doubts = list(drifts) if estimate.H > 0.5 else without_long_memory(drifts)
    if estimate.H >= 1 and not drifts:
        doubts.append(
            doubt(
                "h-above-one",
                "H is 1 or more, so over this range the series does not look stationary.",
                "Either its level drifts, or short-range correlation is strong: try a range of "
                "longer scales.",
            )
        )
    if estimate.H <= 0.01:
        doubts.append(
            doubt(
                "h-below-zero",
                "H is at or below 0: the series may be periodic, or differenced once too often.",
            )
        )
    return replace(estimate, notices=(*doubts, *estimate.notices))


def _by_all(
    estimators: dict[str, Estimator],
    sample: StandardisedSeries,
    drifts: list[Notice],
    report: Progress,
) -> HurstComparison:
    estimates, refusals = {}, []
    for done, (name, estimator) in enumerate(estimators.items()):
        report(done / len(estimators), METHODS[name])
        try:
            estimates[name] = _doubted(estimator(sample, None), drifts)
        except TrafficLabError as error:
            left_out = framed(error.notice, "{method} is left out. {reason}", method=METHODS[name])
            refusals.append(replace(left_out, kind="doubt"))
    if not estimates:
        raise TrafficLabError(refusals[0])
    if all(each.H <= 0.5 for each in estimates.values()):
        drifts = without_long_memory(drifts)
    caveats = filter(None, [*drifts, disagreement(estimates), *refusals])
    return HurstComparison(estimates, tuple(caveats))
