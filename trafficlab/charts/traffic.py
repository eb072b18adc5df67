"""The picture of traffic over time."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.charts.chart import Axis, Chart, Line
from trafficlab.charts.time_axis import time_axis
from trafficlab.core.checks import Floats
from trafficlab.traces import Arrivals, Trace
from trafficlab.traces.units import rate_unit


def rate_curve(
    trace: Trace, start: float = 0.0, stop: float | None = None, points: int = 400
) -> tuple[Floats, Floats]:
    """Mid-times and mean rates of about ``points`` equal bins from ``start`` to ``stop``.

    The rate is per second for Arrivals and per step for a Series, whatever the bin.
    """
    stop = trace.duration if stop is None else stop
    if isinstance(trace, Arrivals):
        edges = np.linspace(start, max(stop, start + 1e-9), points + 1)
        if trace.tick:  # other bins would show the beat between themselves and the clock
            width = trace.tick * math.ceil((edges[1] - edges[0]) / trace.tick)
            edges = width * np.arange(start // width, stop // width + 2)
        counts = np.diff(np.searchsorted(trace.times, edges - trace.tick / 2))
        middles = (edges[:-1] + edges[1:]) / 2
        inside = (edges[:-1] >= 0) & (edges[1:] <= (trace.duration + trace.tick) * (1 + 1e-12))
        return middles[inside], (counts / (edges[1] - edges[0]))[inside]
    step = trace.step or 1.0
    first = max(0, math.floor(start / step))
    factor = max(1, round((stop - start) / step / points))
    values = trace.values[first : max(first, math.ceil(stop / step))]
    means = values[: values.size // factor * factor].reshape(-1, factor).mean(axis=1)
    return (first + (np.arange(means.size) + 0.5) * factor) * step, means


def traffic_chart(trace: Trace, start: float = 0.0, stop: float | None = None) -> Chart:
    """The trace's rate from ``start`` to ``stop``, in seconds."""
    x_axis = time_axis(start, trace.duration if stop is None else stop, trace.start)
    if isinstance(trace, Arrivals):
        y_label = f"{trace.unit} per second"
    else:
        x_axis = x_axis if trace.step else Axis("time (steps)")
        y_label = f"{trace.unit or 'value'} per {'step' if trace.frame_types is None else 'frame'}"
        y_label = rate_unit(trace.unit) if trace.per_second else y_label
    line = Line(*rate_curve(trace, start, stop), color="ink")
    title = trace.name or "Traffic"
    return Chart(title, x_axis, Axis(y_label), [line], synthetic=trace.synthetic)
