"""Makes a chart safe to draw, in the same way for both renderers."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass, replace
from itertools import count, pairwise

import numpy as np
from matplotlib import colormaps, colors, dates
from matplotlib.ticker import MaxNLocator

from trafficlab.charts.chart import Axis, Band, Chart, HeatMap, Line, Mark, Points, legible
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.core.lazy import pd

# After Okabe and Ito: distinct under the common kinds of colour blindness, on light and dark.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C7A00", "#888888")
INK = "ink"
# A heat map's colours: grey for a missing cell, and then from the least value to the greatest.
SHADES = ("#bbbbbb", *map(colors.to_hex, colormaps["viridis"](np.linspace(0, 1, 48))))

_MOST_ON_A_LINE = 4000
_MOST_DOTS = 1000


@dataclass(frozen=True)
class Drawn:
    """A mark's finite, thinned numbers: one row of ``y``, or two for a band.

    A band is cut off at the ends of the axis, and ``uncut`` keeps its numbers. A heat map has the
    edges of its cells, and each cell's place in ``SHADES``.
    """

    mark: Mark
    x: Floats
    y: Floats
    color: str
    shades: Floats | None = None
    extremes: tuple[float, float] = (0.0, 0.0)
    uncut: Floats | None = None


@dataclass(frozen=True)
class Prepared:
    """A chart's marks and the span of each axis."""

    marks: list[Drawn]
    x_span: tuple[float, float]
    y_span: tuple[float, float]


def prepare(chart: Chart) -> Prepared:
    """Drop what an axis cannot show, thin long marks, and choose colours and spans."""
    taken = {mark.color for mark in chart.marks if not isinstance(mark, HeatMap)}
    free = (place for place in count() if place not in taken)
    marks = []
    for mark in chart.marks:
        if isinstance(mark, HeatMap):
            marks.append(_shaded(mark))
            continue
        place = next(free) if mark.color is None else mark.color
        color = INK if place == "ink" else PALETTE[place % len(PALETTE)]
        marks.append(Drawn(mark, *_visible(mark, chart), color))
    room = not any(isinstance(mark, HeatMap) for mark in chart.marks)
    x_span = _span([drawn.x for drawn in marks], chart.x, padding=0.01 * room)
    y_span = _span([drawn.y.ravel() for drawn in marks], chart.y, padding=0.04 * room)
    marks = [
        replace(each, y=each.y.clip(*y_span), uncut=each.y) if isinstance(each.mark, Band) else each
        for each in marks
    ]
    return Prepared(marks, x_span, y_span)


def _shaded(mark: HeatMap) -> Drawn:
    x, y, values = (np.asarray(each, dtype=float) for each in (mark.x, mark.y, mark.values))
    if values.shape != (y.size, x.size) or min(values.shape) < 2:
        raise refusal(
            "bad-heat-map",
            "A heat map needs a row of values for each y and a column for each x, and at least "
            "two of each. There are {rows} y and {columns} x, and the values are {shape}.",
            rows=y.size,
            columns=x.size,
            shape=values.shape,
        )
    known = np.isfinite(values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0.0, 0.0)
    shades = np.where(known, 1 + np.rint((values - low) / (high - low or 1) * (len(SHADES) - 2)), 0)
    x, y = (np.append(at, 2 * at[-1] - at[-2]) - (at[1] - at[0]) / 2 for at in (x, y))
    return Drawn(mark, x, y[None], INK, shades, (float(low), float(high)))


def _showable(values: Floats, axis: Axis) -> np.ndarray:
    return np.isfinite(values) & (values > 0) if axis.log else np.isfinite(values)


def _visible(mark: Line | Points | Band, chart: Chart) -> tuple[Floats, Floats]:
    x = np.asarray(mark.x, dtype=float)
    y = np.array([mark.low, mark.high] if isinstance(mark, Band) else [mark.y], dtype=float)
    keep = _showable(x, chart.x) & _showable(y[-1], chart.y) & np.isfinite(y[0])
    x, y = x[keep], y[:, keep]
    most = _MOST_DOTS if isinstance(mark, Points) else _MOST_ON_A_LINE
    if x.size > most:
        kept = _extremes(y[-1], most, chart.x.log, isinstance(mark, Line))
        x, y = x[kept], y[:, kept]
    return x, y


def _extremes(y: Floats, most: int, log: bool, envelope: bool) -> np.ndarray:
    """Positions to keep: each bucket's peak and trough for a line, an even sample for dots."""
    spacing = np.geomspace if log else np.linspace
    edges = np.unique(spacing(1, y.size, most // 2 if envelope else most).astype(int)) - 1
    picks = [0, y.size - 1, int(y.argmin()), int(y.argmax())]
    if not envelope:
        return np.union1d(edges, picks)
    for start, stop in pairwise(edges):
        picks += [start + y[start:stop].argmin(), start + y[start:stop].argmax()]
    return np.unique(picks)


def _span(columns: list[Floats], axis: Axis, padding: float) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *columns])
    values = values[_showable(values, axis)]
    low, high = (float(values.min()), float(values.max())) if values.size else (1.0, 1.0)
    fixed_low, fixed_high = axis.limits
    low = low if fixed_low is None else fixed_low
    high = max(high, low) if fixed_high is None else fixed_high
    low = min(low, high)
    if axis.log:
        room = (high / low) ** padding if high > low else 3.0
        padded = low / room, high * room
    else:
        room = (high - low) * padding if high > low else abs(low) * 0.1 or 1.0
        padded = low - room, high + room
    return (
        padded[0] if fixed_low is None else fixed_low,
        padded[1] if fixed_high is None else fixed_high,
    )


def axis_text(axis: Axis) -> str:
    """What is written along an axis."""
    return " · ".join(filter(None, (axis.label, axis.note)))


def ticks(axis: Axis, low: float, high: float) -> dict[float, str]:
    """The places of an axis' ticks, each with its label."""
    if axis.names is not None:
        return {float(at): legible(name) for at, name in axis.names.items() if low <= at <= high}
    if axis.start is not None:
        return _date_ticks(axis.start, low, high)
    low, high = low / axis.scale, high / axis.scale
    even = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values
    found = log_ticks(low, high) if axis.log else [float(f"{t:.12g}") for t in even(low, high)]
    return {tick * axis.scale: tick_text(tick) for tick in found if low <= tick <= high}


def _date_ticks(start: pd.Timestamp, low: float, high: float) -> dict[float, str]:
    """Round dates from ``low`` to ``high`` seconds after ``start``, each with its label."""
    zone = start.tz or datetime.UTC
    origin = (start if start.tz else start.tz_localize(zone)).timestamp()
    ends = [datetime.datetime.fromtimestamp(origin + seconds, zone) for seconds in (low, high)]
    locator = dates.AutoDateLocator(zone, minticks=4, maxticks=9)  # type: ignore[no-untyped-call]
    found = dates.num2date(locator.tick_values(*ends), zone)  # type: ignore[no-untyped-call]
    shown = {round(date.timestamp() - origin, 6): date for date in found}
    shown = {seconds: date for seconds, date in shown.items() if low <= seconds <= high}
    clock = "%H:%M:%S" if any(date.second for date in shown.values()) else "%H:%M"
    day = "%b %Y" if high - low > 200 * 86_400 else "%d %b"
    return {
        seconds: date.strftime(clock if date.time() != datetime.time() else day)
        for seconds, date in shown.items()
    }


def log_ticks(low: float, high: float) -> list[float]:
    """At most seven round ticks for a logarithmic axis."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9)):
        ticks = [t for p in powers for d in digits if low <= (t := float(f"{d}e{p}")) <= high]
        if len(ticks) >= 3:
            return ticks[:: math.ceil(len(ticks) / 7)]
    return [float(f"{tick:.3g}") for tick in np.geomspace(low, high, 5)[1:-1]]


def tick_text(value: float) -> str:
    """A short tick label: ``0.01``, ``1e-5``, ``2500``, ``20k`` or ``3M``."""
    size = abs(value)
    for unit, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if max(unit, 1e4) <= size < 1000 * unit:
            return f"{value / unit:.8g}{prefix}"
    if 0 < size < 1e-3 or size >= 1e15:
        digits, power = f"{value:.6e}".split("e")
        return f"{float(digits):g}e{int(power)}"
    return f"{value + 0.0:.10g}"
