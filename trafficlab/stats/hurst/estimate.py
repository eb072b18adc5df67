"""The front door of the Hurst estimators."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias, overload

from trafficlab.core import checks
from trafficlab.core.errors import TrafficLabError, quiet, unknown, warn
from trafficlab.core.progress import Progress, ProgressArg, reporting
from trafficlab.stats.hurst import blocks, spectral
from trafficlab.stats.hurst.correlation_ratio import by_correlation_ratio
from trafficlab.stats.hurst.regression import Range, checked_range
from trafficlab.stats.hurst.result import METHODS, Hurst, HurstComparison, disagreement
from trafficlab.stats.hurst.wavelet import by_wavelet
from trafficlab.stats.sample import as_series, require_variation
from trafficlab.stats.spectrum import StandardisedSeries
from trafficlab.stats.stationarity import stationarity_caveats

Estimator: TypeAlias = Callable[[StandardisedSeries, Range | None], Hurst]

_LEAST_POINTS = 64
_POINTS_PER_PARAMETER = 10
_HIGHEST_ORDER = 20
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
    bin: float | None = None,
    fit_range: tuple[float | None, float | None] | None = None,
    p: int = 0,
    q: int = 0,
    progress: ProgressArg = None,
) -> Hurst | HurstComparison:
    """Estimate H, the exponent in ``Var(mean of m values) ∝ m^(2H - 2)``, with a 95% interval.

    Arrivals are counted in bins of ``bin`` seconds first. ``fit_range`` is ``(low, high)`` on the
    x axis of the result's ``plot()``, and None leaves an end open. That axis is:

    - the block size in steps, for "rs", "variance-time" and "dfa";
    - the frequency in radians per step, for "periodogram", "local-whittle", "whittle" (which
      assumes fGn) and "whittle-farima" (which assumes FARIMA of orders ``p`` and ``q``);
    - the octave, for "wavelet", and the lag in steps, for "correlation-ratio".

    "all" runs every method over its default range. H is never clipped to (0, 1).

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
        raise TrafficLabError('p and q are the orders of method="whittle-farima". Leave them out.')
    if wanted and name == "all":
        raise TrafficLabError("Each method has its own axis. Give fit_range to one at a time.")
    with quiet() as reading:  # issued below, with the other caveats
        series = as_series(data, bin)
    least = max(_LEAST_POINTS, _POINTS_PER_PARAMETER * (1 + p + q))
    require_variation(series.values, least, "an estimate of H")
    sample = StandardisedSeries(series)
    drifts = stationarity_caveats(sample.values, sample.bands) + reading
    estimators = dict(_ESTIMATORS)
    estimators["whittle-farima"] = partial(spectral.by_whittle_farima, p=p, q=q)
    result: Hurst | HurstComparison
    with reporting(progress) as report:
        if name == "all":
            result = _by_all(estimators, sample, drifts, report)
        else:
            report(0, METHODS[name])
            result = _doubted(estimators[name](sample, wanted), drifts)
        report(1)
    for caveat in result.caveats:
        warn(caveat)
    return result


def _method_name(given: Any) -> str:
    spellings = {name.replace("-", ""): name for name in (*METHODS, "all")} | _OTHER_NAMES
    letters = re.sub(r"[\W_]", "", given.lower()) if isinstance(given, str) else ""
    if letters not in spellings:
        raise unknown("method", given, (*METHODS, "all"))
    return spellings[letters]


def _doubted(estimate: Hurst, drifts: list[str]) -> Hurst:
    """The estimate with the caveats that no method raises for itself."""
    doubts = list(drifts)
    if estimate.H >= 1 and not drifts:
        doubts.append(
            "H is 1 or more, so over this range the series does not look stationary. Either its "
            "level drifts, or short-range correlation is strong: try a range of longer scales."
        )
    if estimate.H <= 0.01:
        doubts.append(
            "H is at or below 0: the series may be periodic, or differenced once too often."
        )
    return replace(estimate, caveats=(*doubts, *estimate.caveats))


def _by_all(
    estimators: dict[str, Estimator],
    sample: StandardisedSeries,
    drifts: list[str],
    report: Progress,
) -> HurstComparison:
    estimates, refusals = {}, []
    for done, (name, estimator) in enumerate(estimators.items()):
        report(done / len(estimators), METHODS[name])
        try:
            estimates[name] = _doubted(estimator(sample, None), drifts)
        except TrafficLabError as error:
            refusals.append(f"{METHODS[name]} is left out. {error}")
    if not estimates:
        raise TrafficLabError(refusals[0])
    caveats = filter(None, [*drifts, disagreement(estimates), *refusals])
    return HurstComparison(estimates, tuple(caveats))
