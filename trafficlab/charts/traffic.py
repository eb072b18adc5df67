"""The picture of traffic over time."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.charts.chart import Axis, Chart, Line
from trafficlab.core.checks import Floats
from trafficlab.traces import Arrivals, Trace


def rate_curve(
    trace: Trace, start: float = 0.0, stop: float | None = None, points: int = 400
) -> tuple[Floats, Floats]:
    """Mid-times and mean rates of about ``points`` equal bins from ``start`` to ``stop``.

    The rate is per second for Arrivals and per step for a Series, whatever the bin.
    """
    stop = trace.duration if stop is None else stop
    if isinstance(trace, Arrivals):
        edges = np.linspace(start, max(stop, start + 1e-9), points + 1)
        counts = np.diff(np.searchsorted(trace.times, edges))
        middles = (edges[:-1] + edges[1:]) / 2
        inside = (edges[:-1] >= 0) & (edges[1:] <= trace.duration * (1 + 1e-12))
        return middles[inside], (counts / (edges[1] - edges[0]))[inside]
    step = trace.step or 1.0
    first = max(0, math.floor(start / step))
    factor = max(1, round((stop - start) / step / points))
    values = trace.values[first : max(first, math.ceil(stop / step))]
    means = values[: values.size // factor * factor].reshape(-1, factor).mean(axis=1)
    return (first + (np.arange(means.size) + 0.5) * factor) * step, means


def traffic_chart(trace: Trace, start: float = 0.0, stop: float | None = None) -> Chart:
    """The trace's rate from ``start`` to ``stop``, in seconds."""
    if isinstance(trace, Arrivals):
        x_label, y_label = "time (s)", f"{trace.unit} per second"
    else:
        x_label = "time (s)" if trace.step else "time (steps)"
        y_label = f"{trace.unit or 'value'} per {'step' if trace.frame_types is None else 'frame'}"
    line = Line(*rate_curve(trace, start, stop), color="ink")
    title = trace.name or "Traffic"
    return Chart(title, Axis(x_label), Axis(y_label), [line], synthetic=trace.synthetic)
