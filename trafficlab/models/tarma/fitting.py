"""The ``tarma`` family: fits the transforms, then the filters, and then the weighting."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Option, Target
from trafficlab.models.registry import register
from trafficlab.models.tarma import description
from trafficlab.models.tarma.coupling import DEFAULT_LAGS, checked_method, couple, measured_xcf
from trafficlab.models.tarma.filter_fit import MOST_POLES
from trafficlab.models.tarma.gop import LONGEST_PATTERN
from trafficlab.models.tarma.model import TARMA
from trafficlab.models.tarma.output import stream_names
from trafficlab.models.tarma.patterns import Pattern, find_pattern
from trafficlab.models.tarma.polynomial import HIGHEST_ORDER
from trafficlab.models.tarma.stream_fit import Settings, fit_stream
from trafficlab.stats.correlation import acf
from trafficlab.stats.sample import require_points, require_variation
from trafficlab.traces import Arrivals, Series, Streams, Trace, Traffic

_LEAST_POINTS = 32
_SAME_PACE = 1.1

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
        raise TrafficLabError("order= and tail= shape a polynomial. Use transform='polynomial'.")
    transform = transform or ("polynomial" if polynomial else "empirical")
    settings = Settings(transform, order, tail or 0.0, route, poles)
    traces = list(trace) if isinstance(trace, Streams) else [trace]
    kind, columns = _columns(traces)
    names = stream_names(kind, len(columns))
    method, reach = checked_method(cross, lags, len(columns), min(map(len, columns)))
    if kind != "series" and period not in (None, 1):
        raise TrafficLabError("period= is for a Series. Bin the arrivals, or leave it out.")
    patterns = [find_pattern(each, period) for each in traces if isinstance(each, Series)]
    patterns = patterns or [None] * len(columns)

    fits, share = [], 0.9 / len(columns)
    for place, stream in enumerate(zip(names, columns, patterns, strict=True)):
        part = progress.part(place * share, (place + 1) * share)
        fits.append(fit_stream(*stream, settings, part))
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
    notes += [note for fit in fits[: description.STREAMS_SHOWN] for note in fit.notes]
    caveats = [caveat for fit in fits for caveat in fit.caveats]
    if coupling.weighting is not None:
        notes.append(coupling.note)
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


def _pattern_note(name: str, pattern: Pattern) -> str:
    if not pattern.typed:
        return (
            f"The {name} repeat every {pattern.period} steps. Those steps fall into "
            f"{len(set(pattern.cycle))} classes, which share one Gaussian background."
        )
    if pattern.regular:
        return f"The GOP has {pattern.period} frames, whose types share one Gaussian background."
    return (
        f"The GOPs are irregular. The frame types share one Gaussian background. Twins keep the "
        f"trace's own order of types, and model.sample repeats {pattern.cycle.size} typical frames."
    )


def _pace_caveats(traces: Sequence[Trace]) -> list[str]:
    rates = [trace.rate for trace in traces if isinstance(trace, Arrivals)]
    if not rates or max(rates) <= _SAME_PACE * min(rates):
        return []
    return [
        "The traces are paired arrival by arrival, but their rates differ, so a pair is not "
        "simultaneous. To couple them in time, bin them and fit the series."
    ]


def _targets(model: TARMA, columns: Sequence[Floats]) -> list[Target]:
    """The trace's own value of each of ``model.params``."""
    shown, measured = columns[: description.STREAMS_SHOWN], []
    for values in shown:
        measured += [values.mean(), values.std(), acf(values, [1])[0] if np.ptp(values) else 0.0]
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
