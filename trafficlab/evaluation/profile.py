"""The curves that describe a trace, measured on grids that its twins share."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from trafficlab.charts.traffic import rate_curve
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.evaluation.sequences import pairs, sequences
from trafficlab.queueing.delays import Delays, Servers
from trafficlab.stats import acf, log_lags, variance_time, xcf
from trafficlab.traces import Traffic, merged

XCF_LAGS = np.arange(-20, 21)
_SERIES_POINTS = 250


@dataclass(frozen=True)
class Grids:
    """Where one stream's curves are read."""

    levels: Floats
    values: Floats
    lags: Ints

    @classmethod
    def of(cls, values: Floats) -> Grids:
        """Grids that suit the trace's own ``values``."""
        reach = -special.ndtri(min(2 / max(values.size, 1), 0.25))
        levels = special.ndtr(np.linspace(-min(reach, 2.5), reach, 120))
        ordered = np.sort(values) if values.size else np.zeros(1)
        read = _quantiles(ordered, levels)
        # A common value is a cliff, which needs a point just before it to be drawn upright.
        cliffs = np.nextafter(read[1:][(read[1:] == read[:-1]) & (read[1:] > max(read[0], 0))], 0)
        return cls(levels, np.union1d(read, cliffs), log_lags(values.size // 10, 45))


@dataclass(frozen=True)
class Profile:
    """A trace's curves by view and stream, and its waits where it can feed a queue."""

    curves: dict[tuple[str, str], Floats]
    cross: dict[tuple[str, str], Floats]
    series: tuple[Floats, Floats]
    delays: Delays | None


def measure(
    traffic: Traffic,
    grids: dict[str, Grids],
    bin: float | None,
    servers: Servers | None,
    seconds: float,
) -> Profile:
    """The profile of a trace or a twin. What is too short or constant to measure is NaN."""
    curves = {}
    found = sequences(traffic, bin)
    for stream, grid in grids.items():
        values = found[stream].values if stream in found else np.empty(0)
        ordered = np.sort(values) if values.size else np.full(1, np.nan)
        below = np.searchsorted(ordered, grid.values, side="right")
        curves["distribution", stream] = 1 - below / ordered.size
        curves["qq", stream] = _quantiles(ordered, grid.levels)
        lags = grid.lags[grid.lags <= values.size // 2]
        correlation, variances = np.full((2, grid.lags.size), np.nan)
        with suppress(TrafficLabError):
            variances[: lags.size] = variance_time(values, lags).variances
            correlation[: lags.size] = acf(values, lags)
        curves["acf", stream], curves["variance-time", stream] = correlation, variances
    cross = {}
    for names, (first, second) in pairs(traffic).items():
        with suppress(TrafficLabError):
            cross[names] = xcf(first.values, second.values, XCF_LAGS)
    delays = None
    with suppress(TrafficLabError):  # negative values cannot queue
        delays = servers.delays(traffic) if servers else None
    return Profile(curves, cross, rate_curve(merged(traffic), 0, seconds, _SERIES_POINTS), delays)


def _quantiles(ordered: Floats, levels: Floats) -> Floats:
    return np.asarray(ordered[(levels * (ordered.size - 1)).round().astype(int)])
