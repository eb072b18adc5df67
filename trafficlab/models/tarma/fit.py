"""The ``tarma`` family: fits each stream's transform and filter, and then their coupling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import Notice, TrafficLabError, doubt, note, refusal
from trafficlab.core.limits import limits
from trafficlab.core.progress import Progress
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import Estimate, Family, Option, Target
from trafficlab.models.registry import register
from trafficlab.models.tarma.coupling import (
    GaussianBackground,
    Weighting,
    lag_zero_weighting,
    lagged_weighting,
)
from trafficlab.models.tarma.filter_fit import MOST_POLES, fit_filter, longest_lag
from trafficlab.models.tarma.filters import ARMAFilter
from trafficlab.models.tarma.marginals import (
    GOP,
    LONGEST_PATTERN,
    CorrelationDistortion,
    HermiteExpansion,
    Marginal,
    PeriodicPattern,
    Transform,
    find_pattern,
)
from trafficlab.models.tarma.model import STREAMS_SHOWN, TARMA, stream_names, unreached
from trafficlab.models.tarma.polynomial import HIGHEST_ORDER, fit_polynomial
from trafficlab.stats.correlation import acf, log_lags, sample_acf, xcf
from trafficlab.stats.sample import midranks, require_points, require_variation
from trafficlab.traces import Arrivals, Series, Streams, Trace, Traffic, merged

_POOR_POLYNOMIAL = 0.15  # judgement: a larger error gets a caveat
_POOR_ACF = 0.05  # judgement: likewise
_FOUR_DECADES = 10_000  # display: lags over which the error is reported
_MAGNIFIED = 2.0  # judgement: by pre-distortion, beyond which noise is suspected
_CHANCE = 3.5  # judgement: standard errors


class StreamOptions(NamedTuple):
    """The options that apply to each stream."""

    transform: str
    order: int | None
    tail: float
    route: str
    poles: int


@dataclass
class StreamFit:
    """A stream's blocks, and the ``signal`` whose correlations they were fitted to."""

    transform: Transform
    filter: ARMAFilter
    signal: Floats | None
    """The values, or their normal scores, less each frame type's mean. None if that is all zero."""
    expansion: HermiteExpansion
    """The signal as a function of Y."""
    notes: list[Notice]
    caveats: list[Notice]


def fit_stream(
    name: str,
    values: Floats,
    pattern: PeriodicPattern | None,
    settings: StreamOptions,
    progress: Progress,
) -> StreamFit:
    """The transform and the filter of the stream called ``name``."""
    groups: dict[str, Ints | slice] = {name: slice(None)}
    if pattern is not None:
        kinds = dict.fromkeys(pattern.cycle.tolist())
        groups = {f"{name} of type {k}": np.flatnonzero(pattern.types == k) for k in kinds}
    notes: list[Notice] = []
    caveats: list[Notice] = []
    marginals, of_signal, signal = [], [], np.zeros(values.size)
    for label, members in groups.items():
        progress(0, f"Fitting the distribution of {label}")
        own = values[members]
        marginals.append(_marginal(label, own, settings, notes, caveats))
        of_signal.append(marginals[-1])
        if settings.route == "data":
            # Step 1A of figure 4, by ranks: exact where a fitted polynomial's inverse is not.
            own = special.ndtri(midranks(own) / own.size)
            of_signal[-1] = Empirical.of(own)  # the identity, apart from what ties lose
        if np.ptp(own) > 0:
            signal[members] = own - own.mean()

    def joined(each: list[Marginal]) -> Transform:
        return each[0] if pattern is None else GOP(pattern.cycle.tolist(), each, pattern.typed)

    expansion = HermiteExpansion.of(joined(of_signal)).without_pattern(
        pattern is None or pattern.regular
    )
    if not (signal.any() and expansion.sd):
        return StreamFit(joined(marginals), ARMAFilter(), None, expansion, notes, caveats)
    progress(0.2, f"Measuring the autocorrelation of {name}")
    lags = np.arange(1, longest_lag(values.size) + 1)
    measured, distortion = (
        sample_acf(signal, lags),
        CorrelationDistortion.between(expansion, expansion),
    )
    ripple = 1 if pattern is None else pattern.period
    gaussian = distortion.backward(measured, lags)
    # Rare values pass on little correlation, so pre-distortion magnifies chance into a pattern.
    magnified = gaussian @ gaussian > _MAGNIFIED**2 * (measured @ measured)
    poles = 0 if magnified and _is_white(measured, values.size) else settings.poles
    fitted = fit_filter(gaussian, values.size, poles, ripple, progress.part(0.4, 1))

    shown = log_lags(min(lags.size, _FOUR_DECADES))
    misses = distortion.forward(fitted.acf(shown), shown) - measured[shown - 1]
    beyond = distortion.forward(gaussian[shown - 1], shown) - measured[shown - 1]
    followed = "their normal scores" if settings.route == "data" else "the values"
    followed += "" if pattern is None else ", less each type's mean,"
    notes.append(
        note(
            "filter-fitted",
            "The filter of {name} is ARMA({p},{q}). It follows the autocorrelation of {followed} "
            "up to lag {lag:,} with an RMS error of {error:.4f}.",
            name=name,
            p=fitted.order[0],
            q=fitted.order[1],
            followed=followed,
            lag=shown[-1],
            error=np.sqrt(np.mean(misses**2)),
        )
    )
    noise = 3 / np.sqrt(values.size)
    if abs(beyond[worst := np.abs(beyond).argmax()]) > _POOR_ACF + noise:
        caveats.append(
            doubt(
                "correlation-unreached",
                "The autocorrelation of {name} at lag {lag:,} is {measured:.2f}, which no "
                "Gaussian process reaches through this distribution.",
                "The model aims at the nearest value that it can have.",
                name=name,
                lag=shown[worst],
                measured=measured[shown[worst] - 1],
            )
        )
    elif np.sqrt(np.mean(misses**2)) > _POOR_ACF + noise:
        caveats.append(
            doubt(
                "acf-missed",
                "The filter follows the autocorrelation of {name} only roughly.",
                "See `fit.plot('acf')`, and try more `poles=` or, for a series, a `period=`.",
                name=name,
            )
        )
    return StreamFit(joined(marginals), fitted, signal, expansion, notes, caveats)


def _is_white(measured: Floats, n: int) -> bool:
    """Whether, up to every lag, the sums of ρ and of ρ² are what ``n`` independent values give."""
    lags = log_lags(measured.size, 12)
    sums, squares = np.cumsum(measured)[lags - 1], np.cumsum(measured**2)[lags - 1]
    return bool(
        np.all(np.abs(sums) * np.sqrt(n / lags) < _CHANCE)
        and np.all(n * squares < (np.sqrt(lags) + _CHANCE) ** 2)
    )


def _marginal(
    name: str, values: Floats, settings: StreamOptions, notes: list[Notice], caveats: list[Notice]
) -> Marginal:
    if settings.transform == "empirical":
        return Empirical.of(values)
    fit = fit_polynomial(values, settings.order, settings.tail)
    notes.append(
        note(
            "polynomial-fitted",
            "The polynomial of {name} has order {order}. {shape}",
            name=name,
            order=fit.polynomial.order,
            shape=(
                "Plain least squares was not monotone, so it is held to rise."
                if fit.mended
                else "It is monotone."
            ),
        )
    )
    if fit.error > _POOR_POLYNOMIAL:
        caveats.append(
            doubt(
                "quantiles-missed",
                "The polynomial misses the quantiles of {name} by {error:.0%} of their standard "
                "deviation.",
                "Try `transform='empirical'`, which also keeps the steps at common values.",
                name=name,
                error=fit.error,
            )
        )
    return fit.polynomial


DEFAULT_LAGS = 16  # judgement: of cross-correlation, on each side
_MOST_STREAMS_WITH_LAGS = 8  # cost: unless lags are asked for
_MISSED = 0.02  # judgement: a larger miss gets a caveat
_NEGLIGIBLE = 0.01  # judgement: a smaller miss needs no lags

Pair = tuple[int, int]


class CouplingFit(NamedTuple):
    """The weighting, if the streams need one, and what to say of it."""

    weighting: Weighting | None
    note: Notice | None
    caveats: list[Notice]


def checked_method(cross: str | None, lags: int | None, streams: int, n: int) -> tuple[str, int]:
    """The method that the options ask for, which may be ``"choose"``, and its farthest lag."""
    method = cross or ("choose" if lags is None else "spectral" if lags else "lag-zero")
    if method in ("none", "lag-zero") and lags:
        raise refusal("does-not-apply", "`lags=` needs `cross='direct'`, 'cholesky' or 'spectral'.")
    if method == "choose" and streams > _MOST_STREAMS_WITH_LAGS:
        method = "lag-zero"
    if method in ("none", "lag-zero") or streams == 1:
        return method, 0
    if method == "direct" and streams > 2:
        raise refusal(
            "too-many-streams",
            "The direct method couples two streams, and there are {streams}. Use "
            "`cross='cholesky'`.",
            streams=streams,
        )
    reach = min(DEFAULT_LAGS, n // 8) if lags is None else lags
    require_points(n, 4 * reach, f"cross-correlation up to lag {reach}")
    limits.check("states", streams * (2 * reach + 1), "delays over all streams", "Use fewer lags")
    return method, reach


def measured_xcf(first: Floats | None, second: Floats | None, lags: Ints) -> Floats | None:
    """The cross-correlation over the entries that both have; None if either is constant there."""
    if first is None or second is None:
        return None
    first, second = first[: second.size], second[: first.size]
    return xcf(Series(first), Series(second), lags) if np.ptp(first) and np.ptp(second) else None


def couple(
    names: Sequence[str], fits: Sequence[StreamFit], method: str, reach: int, progress: Progress
) -> CouplingFit:
    """The weighting by ``method``, for the lags up to ``reach`` on either side."""
    if method == "none":
        return CouplingFit(None, None, [])
    pairs = _StreamPairs(fits, reach, progress)
    if not pairs.measured:
        return CouplingFit(None, None, [])
    if method == "choose":
        method, reach = ("lag-zero", 0) if pairs.lag_zero_will_do() else ("spectral", reach)
    weighting = pairs.lag_zero()
    if reach:
        weighting = lagged_weighting(pairs.filters, pairs.lags, pairs.wanted, method, progress)
    doubts = []
    for (i, j), misses in pairs.misses(weighting).items():
        worst = np.argmax(np.abs(misses) * (np.abs(pairs.lags) <= reach))
        if abs(misses[worst]) > _MISSED:
            wanted, second = pairs.measured[i, j][worst], f"{names[j]} at lag {pairs.lags[worst]}"
            short = unreached(names[i], second, wanted, wanted + misses[worst])
            doubts.append((abs(misses[worst]), short))
    caveats = [each for _, each in sorted(doubts, key=lambda pair: -pair[0])[:STREAMS_SHOWN]]
    if len(doubts) > len(caveats):
        caveats.append(
            doubt(
                "correlation-unreached",
                "The correlations of {pairs} more pairs fall short.",
                pairs=len(doubts) - len(caveats),
            )
        )
    up_to = f", up to lag {reach}" if reach else ""
    return CouplingFit(
        weighting,
        note(
            "coupling",
            "The streams are coupled by the {method} method{up_to}.",
            method=method,
            up_to=up_to,
        ),
        caveats,
    )


class _StreamPairs:
    """Each pair's ``measured`` cross-correlation, and what is ``wanted`` of Y to give it."""

    def __init__(self, fits: Sequence[StreamFit], reach: int, progress: Progress) -> None:
        self.lags, self.filters = np.arange(-reach, reach + 1), [fit.filter for fit in fits]
        self.length = min((fit.signal.size for fit in fits if fit.signal is not None), default=1)
        self.measured: dict[Pair, Floats] = {}
        self.wanted: dict[Pair, Floats] = {}
        self.distortions: dict[Pair, CorrelationDistortion] = {}
        for i, j in combinations(range(len(fits)), 2):
            progress(0, "Measuring cross-correlation")
            if (curve := measured_xcf(fits[i].signal, fits[j].signal, self.lags)) is not None:
                self.measured[i, j] = curve
                self.distortions[i, j] = CorrelationDistortion.between(
                    fits[i].expansion, fits[j].expansion
                )
                self.wanted[i, j] = self.distortions[i, j].backward(curve, self.lags)

    def lag_zero(self) -> Weighting:
        """The weighting that heeds lag zero alone."""
        matrix = np.eye(len(self.filters))
        for (i, j), curve in self.wanted.items():
            matrix[i, j] = matrix[j, i] = curve[self.lags.size // 2]
        return lag_zero_weighting(self.filters, matrix)

    def misses(self, weighting: Weighting) -> dict[Pair, Floats]:
        """The model's cross-correlation less the measured one."""
        background = GaussianBackground(self.filters, weighting)
        return {
            pair: self.distortions[pair].forward(
                background.correlation(*pair, self.lags), self.lags
            )
            - curve
            for pair, curve in self.measured.items()
        }

    def lag_zero_will_do(self) -> bool:
        """Whether lag zero alone leaves the other lags within twice Bartlett's standard error."""
        curves = [each.acf(np.arange(1, 51)) for each in self.filters]
        for (i, j), misses in self.misses(self.lag_zero()).items():
            noise = np.sqrt((1 + 2 * abs(curves[i] @ curves[j])) / self.length)
            if np.sqrt(np.mean(misses**2)) > max(_NEGLIGIBLE, 2 * noise):
                return False
        return True


_LEAST_POINTS = 32  # judgement: of a stream
_SAME_PACE = 1.1  # judgement: a larger ratio of rates gets a caveat
_MANY_TIES, _LARGER_BATCH = 0.25, 1.3  # judgement: a share of zero gaps, and a ratio of batches
_PROBE = 50_000  # cost: arrivals whose batches are counted

OPTIONS = (
    Option(
        "transform",
        str,
        "Transform",
        "The paper's polynomial, or the empirical quantiles, which keep common sizes. If left out, "
        "empirical unless an order or a tail is given.",
        choices=("empirical", "polynomial"),
    ),
    Option("order", int, "Polynomial order", "Chosen if left out.", low=1, high=HIGHEST_ORDER),
    Option(
        "tail",
        float,
        "Tail emphasis",
        "At 0 the polynomial weighs all quantiles alike; at 1 the far tail counts in full.",
        high=1,
    ),
    Option(
        "route",
        str,
        "Route",
        "Fit the filter to the pre-distorted autocorrelation, or to the data made Gaussian.",
        default="acf",
        choices=("acf", "data"),
    ),
    Option("poles", int, "Most poles", "The highest ARMA order to try.", MOST_POLES, high=16),
    Option(
        "cross",
        str,
        "Cross-correlation",
        "How streams are coupled. If left out, at lag zero, unless the spectral method follows "
        "the nearby lags clearly better.",
        choices=("lag-zero", "direct", "cholesky", "spectral", "none"),
    ),
    Option(
        "lags",
        int,
        "Cross lags",
        f"The farthest lag of cross-correlation to fit; {DEFAULT_LAGS} if left out.",
        high=250,
    ),
    Option(
        "period",
        int,
        "Period",
        "Steps after which a series repeats; 1 for none. Found if left out.",
        low=1,
        high=LONGEST_PATTERN,
    ),
)


def _estimate(
    trace: Traffic,
    progress: Progress,
    transform: str | None,
    order: int | None,
    tail: float | None,
    route: str,
    poles: int,
    cross: str | None,
    lags: int | None,
    period: int | None,
) -> Estimate:
    polynomial = order is not None or bool(tail)
    if polynomial and transform == "empirical":
        raise refusal(
            "does-not-apply",
            "`order=` and `tail=` shape a polynomial. Use `transform='polynomial'`.",
        )
    transform = transform or ("polynomial" if polynomial else "empirical")
    settings = StreamOptions(transform, order, tail or 0.0, route, poles)
    traces = list(trace) if isinstance(trace, Streams) else [trace]
    kind, columns = _columns(traces)
    names = stream_names(kind, len(columns))
    method, reach = checked_method(cross, lags, len(columns), min(map(len, columns)))
    if kind != "series" and period not in (None, 1):
        raise refusal(
            "does-not-apply", "`period=` is for a Series. Bin the arrivals, or leave it out."
        )
    patterns = [find_pattern(each, period) for each in traces if isinstance(each, Series)]
    patterns = patterns or [None] * len(columns)

    streams = progress.part(0, 0.9).over(
        list(zip(names, columns, patterns, strict=True)), "Fitting"
    )
    fits = [fit_stream(*stream, settings, part) for stream, part in streams]
    coupling = couple(names, fits, method, reach, progress.part(0.9, 1))
    first = traces[0]
    model = TARMA(
        [fit.transform for fit in fits],
        [fit.filter for fit in fits],
        coupling.weighting,
        kind=kind,
        step=first.step if isinstance(first, Series) else None,
        unit=first.unit,
        size_unit=first.size_unit if isinstance(first, Arrivals) else "bytes",
    )
    notes = [_pattern_note(name, each) for name, each in zip(names, patterns, strict=True) if each]
    notes += [each for fit in fits[:STREAMS_SHOWN] for each in fit.notes]
    caveats = [caveat for fit in fits for caveat in fit.caveats] + _batch_caveats(model, trace)
    if coupling.weighting is not None:
        notes += filter(None, [coupling.note])
        caveats += coupling.caveats + _pace_caveats(traces)
    return Estimate(model, caveats=caveats, notes=notes, targets=_targets(model, columns))


def _columns(traces: Sequence[Trace]) -> tuple[str, list[Floats]]:
    """The model's kind, and its streams. One of a trace's gaps and sizes may be constant."""
    kind, columns = "series", []
    for trace in traces:
        own = [trace.values] if isinstance(trace, Series) else [trace.gaps]
        require_points(own[0].size, _LEAST_POINTS, "TARMA")
        if isinstance(trace, Arrivals):
            kind = "gaps" if trace.sizes is None else "gaps and sizes"
            own = [_steadied(trace), *([] if trace.sizes is None else [trace.sizes])]
        try:
            require_variation(own[-1], _LEAST_POINTS, "TARMA")
        except TrafficLabError:
            require_variation(own[0], _LEAST_POINTS, "TARMA")
        columns += own
    return kind, columns


def _steadied(trace: Arrivals) -> Floats:
    """The gaps; all equal if they differ only by the rounding of the times."""
    if np.ptp(trace.gaps) <= 4 * np.spacing(trace.duration):
        return np.full(trace.gaps.size, 1 / trace.rate)
    return trace.gaps


def _pattern_note(name: str, pattern: PeriodicPattern) -> Notice:
    if not pattern.typed:
        return note(
            "periodic-pattern",
            "The {name} repeat every {period} steps. Those steps fall into {classes} classes, "
            "which share one Gaussian background.",
            name=name,
            period=pattern.period,
            classes=len(set(pattern.cycle)),
        )
    if pattern.regular:
        return note(
            "gop",
            "The GOP has {period} frames, whose types share one Gaussian background.",
            period=pattern.period,
        )
    return note(
        "gop",
        "The GOPs are irregular. The frame types share one Gaussian background. Twins keep "
        "the trace's own order of types, and model.sample repeats {frames} typical frames.",
        frames=pattern.cycle.size,
    )


def _batch_caveats(model: TARMA, trace: Traffic) -> list[Notice]:
    """A batch is a run of zero gaps, which lasts while the Gaussian stays low, without a bound."""
    if not isinstance(trace, Arrivals) or np.mean(trace.gaps == 0) < _MANY_TIES:
        return []
    own, drawn = _large_batch(trace), _large_batch(merged(model.sample(_PROBE, seed=0)))
    if drawn <= _LARGER_BATCH * own:
        return []
    return [
        doubt(
            "batches-too-large",
            "The model's batches are too large: one in a hundred has {model:,.0f} arrivals or "
            "more, against {trace:,.0f} in the trace, because it has no notion of a batch's size.",
            'It will overstate the capacity that short delays need. Fit "regimes", or plan from '
            "the trace.",
            model=drawn,
            trace=own,
        )
    ]


def _large_batch(trace: Trace) -> float:
    sizes = np.unique(trace.times, return_counts=True)[1]
    return float(np.quantile(sizes, 0.99))


def _pace_caveats(traces: Sequence[Trace]) -> list[Notice]:
    rates = [trace.rate for trace in traces if isinstance(trace, Arrivals)]
    if not rates or max(rates) <= _SAME_PACE * min(rates):
        return []
    return [
        doubt(
            "rates-differ",
            "The traces are paired arrival by arrival, but their rates differ, so a pair is not "
            "simultaneous.",
            "To couple them in time, bin them and fit the series.",
        )
    ]


def _targets(model: TARMA, columns: Sequence[Floats]) -> list[Target]:
    """The trace's own value of each of ``model.params``."""
    shown, measured = columns[:STREAMS_SHOWN], []
    for values in shown:
        measured += [values.mean(), values.std(), acf(Series(values), 1) if np.ptp(values) else 0.0]
    for first, second in combinations(shown, 2):
        curve = measured_xcf(first, second, np.zeros(1, dtype=np.int64))
        measured.append(0.0 if curve is None else curve[0])
    pairs = zip(model.params.items(), measured, strict=True)
    return [Target(name, float(target), result) for (name, result), target in pairs]


register(
    Family(
        name="tarma",
        title="TARMA",
        blurb="Filtered Gaussian noise, bent to the trace's distribution. It couples gaps with "
        "sizes, video frame types, or several streams.",
        source="Laner, Svoboda and Rupp, 2014",
        takes="streams",
        estimate=_estimate,
        options=OPTIONS,
        cost=0.4,
    )
)
