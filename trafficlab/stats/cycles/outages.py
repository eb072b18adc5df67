"""Stretches in which nothing was recorded, although the cycle promises traffic."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.stats.cycles.calendar import Calendar, moment_text, period_text, ratio, step_of
from trafficlab.traces import Arrivals, Trace

_SHORTEST = 1 / 12  # judgement: of a cycle's time, and of its traffic
_LEAST_MISSED = 20  # judgement: arrivals, of which none comes by chance once in 500 million times
_LEAST_STEPS = 3  # judgement: equal or evenly rising values can be fewer by chance
_CYCLES_APART = 5  # judgement: silences that come more often belong to the traffic


def find_outages(trace: Trace, calendar: Calendar, mean: Callable[[Floats], Floats]) -> Floats:
    """Rows of start and end, in seconds, given the ``mean`` at readings of the ``calendar``."""
    silences = _silences(trace)
    silences = silences[np.diff(silences)[:, 0] >= _SHORTEST * calendar.period]
    if not silences.size:
        return silences
    edges, readings = calendar.cells(calendar.period / 48, trace.duration)
    expected = np.append(0, np.cumsum(mean(readings) * np.diff(edges))) / (step_of(trace) or 1)
    cycles = trace.duration / calendar.period
    counted = isinstance(trace, Arrivals) or not np.any(trace.values % 1)
    least = max(_SHORTEST * expected[-1] / cycles, _LEAST_MISSED * counted)
    # Among quiet days little is missed, so what is expected is scaled to the cycles on each side.
    around = silences[:, [0, 0, 1, 1]] + calendar.period * np.array([-1, 0, 0, 1])
    due, came = np.diff(np.interp(around, edges, expected)).T, np.diff(_amounts(trace, around)).T
    outages = silences[due[1] * ratio(came[0] + came[2], due[0] + due[2], 1.0).clip(0, 1) >= least]
    rare = len(outages) <= max(cycles / _CYCLES_APART, 1)
    return outages if rare and np.diff(outages).sum() < 0.75 * trace.duration else outages[:0]


def outages_text(outages: Floats, trace: Trace) -> str:
    """A sentence on how long they were, and when the longest began."""
    lengths = np.diff(outages)[:, 0]
    when = moment_text(float(outages[lengths.argmax(), 0]), trace)
    count = "an outage from" if lengths.size == 1 else f"{lengths.size} outages, the longest from"
    return (
        f"For {period_text(float(lengths.sum()), trace)} the trace is silent or filled in where "
        f"its cycle is busy, which is taken as {count} {when}."
    )


def _amounts(trace: Trace, seconds: Floats) -> Floats:
    """The arrivals, or the sum of the values, up to each of ``seconds``."""
    if isinstance(trace, Arrivals):
        return np.searchsorted(trace.times, seconds).astype(float)
    return np.asarray(np.interp(seconds, trace.times + step_of(trace), trace.values.cumsum()))


def _silences(trace: Trace) -> Floats:
    """Gaps; or runs of values on a straight line, as zeros and filled-in steps are."""
    if isinstance(trace, Arrivals):
        long = np.flatnonzero(trace.gaps >= _LEAST_MISSED * trace.duration / len(trace) / 10)
        return np.column_stack([trace.times[long] + trace.tick, trace.times[long + 1]])
    values = trace.values
    straight = np.abs(np.diff(values, 2)) <= 1e-12 * np.abs(values[1:-1])
    inside = np.pad(straight, 1) | (values == 0)
    runs = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    return np.asarray(runs[np.diff(runs)[:, 0] >= _LEAST_STEPS] * step_of(trace))
