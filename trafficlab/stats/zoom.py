"""The picture of self-similarity: the same traffic at several time scales, beside Poisson."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficlab.charts import Axis, Chart, Grid, Line
from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.display import duration
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals, Series, as_traffic, merged
from trafficlab.traces.binning import round_step
from trafficlab.traces.series import amounts
from trafficlab.traces.streams import spread
from trafficlab.traces.units import amount_unit

_SCALES = 5  # paper: as in the picture of Leland et al.
_BINS = 300  # display: points in a chart
_FEWEST_BINS = 100  # display: in the coarsest chart
_ZOOMS = (10, 5, 4, 3)  # display: factors between rows, tenfold if there is room
_SPARSEST_BIN = 0.1  # arrivals in a bin of the finest scale, on average
_NORMAL_FROM = 1e15  # numpy draws no Poisson number of a much larger mean


@dataclass(frozen=True)
class _View:
    """A stretch of the trace in bins, and the mean that a bin holds over the whole trace."""

    times: Floats
    totals: Floats
    mean: float
    bin: str
    steps: int = 1


def time_scales(data: Any, *, seed: Seed = 0) -> Grid:
    """The traffic at five time scales, each beside synthetic Poisson traffic of the same mean.

    Each row zooms in on the middle of the one above, tenfold if the trace is long enough. A short
    trace gets fewer rows. Values that can be negative are set beside independent normal noise.

    Parameters
    ----------
    data : Arrivals, Series or array_like
        The traffic.
    seed : int or numpy.random.Generator, default 0
        The same seed gives the same result. None draws a fresh one.

    Returns
    -------
    Grid
        A row for each time scale, with the trace on the left.

    References
    ----------
    Leland, Taqqu, Willinger and Wilson, "On the Self-Similar Nature of Ethernet Traffic", IEEE/ACM
    Transactions on Networking 2, 1994.

    Examples
    --------
    >>> import trafficlab as tl
    >>> len(tl.stats.time_scales(tl.datasets.load("synthetic-lan")).charts)
    10
    """
    trace, rng = merged(spread(as_traffic(data))), checks.generator(seed)
    require_points(len(trace), 10, "a picture of time scales")
    unit = "s" if isinstance(trace, Arrivals) or trace.step else "steps"
    noise = trace.values.std() if isinstance(trace, Series) and trace.values.min() < 0 else None
    unit_of_work = amount_unit(trace.unit) if getattr(trace, "per_second", False) else trace.unit
    charts = []
    for view in _arrival_views(trace) if isinstance(trace, Arrivals) else _series_views(trace):
        if noise is None and view.mean < _NORMAL_FROM:
            twin = rng.poisson(view.mean, view.totals.size).astype(float)
        else:
            deviation = view.mean**0.5 if noise is None else noise * view.steps**0.5
            twin = rng.normal(view.mean, deviation, view.totals.size)
        both = np.concatenate([view.totals, twin, [0.0]])
        y_axis = Axis(
            f"{unit_of_work or 'total'} per bin", limits=(both.min(), 1.05 * both.max() or 1)
        )
        rival = "Poisson" if noise is None else "Independent noise"
        start, times = view.times[0], view.times - view.times[0]  # small numbers make short ticks
        x_axis = Axis(f"time ({unit}, from {start:,.10g})" if start else f"time ({unit})")
        ours, theirs = Line(times, view.totals, color="ink"), Line(times, twin, color=0)
        name = trace.name or "Trace"
        charts += [
            Chart(f"{name}, bins of {view.bin}", x_axis, y_axis, [ours], "", trace.synthetic),
            Chart(f"{rival}, bins of {view.bin}", x_axis, y_axis, [theirs], "", True),
        ]
    return Grid(charts, columns=2, height=170)


def _zoom(room: float) -> tuple[int, int]:
    """The factor between rows, and their number, when bins may differ by up to ``room`` times."""
    zoom = next((z for z in _ZOOMS if z ** (_SCALES - 1) <= room), _ZOOMS[-1])
    return zoom, max(1, sum(zoom**row <= room for row in range(_SCALES)))


def _arrival_views(trace: Arrivals) -> Iterator[_View]:
    rate = trace.rate
    widest = round_step(trace.duration / min(_BINS, len(trace)))
    zoom, rows = _zoom(widest * rate / _SPARSEST_BIN)
    middle = trace.times[len(trace) // 2]  # an arrival, so that no row falls in a silence
    for row in range(rows):
        width = widest / zoom**row
        bins = int(trace.duration / widest)
        first = np.clip(middle // width - bins // 2, 0, max(trace.duration // width - bins, 0))
        edges = (first + np.arange(bins + 1)) * width
        counts = np.diff(np.searchsorted(trace.times, edges)).astype(float)
        yield _View(edges[:-1], counts, rate * width, duration(width))


def _series_views(series: Series) -> Iterator[_View]:
    zoom, rows = _zoom(len(series) / _FEWEST_BINS)
    finest = max(1, len(series) // (_BINS * zoom ** (rows - 1)))
    bins = len(series) // (finest * zoom ** (rows - 1))
    values = amounts(series)
    mean = float(values.mean())
    for row in reversed(range(rows)):
        steps = finest * zoom**row
        first = (len(series) - bins * steps) // 2
        totals = values[first : first + bins * steps].reshape(bins, steps).sum(axis=1)
        times = (first + steps * np.arange(bins, dtype=np.float64)) * (series.step or 1.0)
        label = (
            duration(steps * series.step)
            if series.step
            else f"{steps:,} step{'s' if steps > 1 else ''}"
        )
        yield _View(times, totals, mean * steps, label, steps)
