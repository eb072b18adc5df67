"""Growth, read in two ways: the same traffic faster, or more of it at the same moments."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from trafficlab.core import checks, quantities
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import refusal
from trafficlab.traces import Arrivals, Series, Trace

_MOST_ARRIVALS = 8_000_000  # cost: in a denser trace
_STEADY = 2.3  # Kolmogorov's statistic, which a steady rate exceeds about once in 20,000 times
_LOCAL = 16  # judgement: the fewest arrivals over which a rate is measured


def factor_of(growth: Any) -> float:
    """A factor, from itself or from a change such as ``"+50%"``."""
    number, unit = quantities.split("growth", growth, "+50%")
    if unit == "%" and growth.strip()[0] in "+-":
        number = 1 + number / 100
    elif unit:
        raise refusal(
            "not-a-factor",
            '`growth` is a factor, such as 1.5, or a change with its sign, such as "+50%"; it is '
            "{given!r}.",
            given=growth,
        )
    return checks.number("growth", number, 1e-6, 1e6)


def grown(trace: Trace, growth: float) -> Trace:
    """A trace that brings ``growth`` times the work: its values are larger, or its gaps shorter."""
    if growth == 1:
        return trace
    labels: dict[str, Any] = {"name": trace.name, "synthetic": trace.synthetic, "unit": trace.unit}
    if isinstance(trace, Series):
        labels["per_second"] = trace.per_second
        return Series(trace.values * growth, trace.step, trace.frame_types, **labels)
    labels |= {"size_unit": trace.size_unit, "service": trace.service, "tick": 0}
    return Arrivals.from_gaps(trace.gaps / growth, trace.sizes, **labels)


def denser(trace: Trace, growth: float, seed: int) -> Arrivals | None:
    """As many times the arrivals, at the same moments as now.

    They fall at random by the trace's local rate, each like an arrival of the same steady stretch.
    None for a Series, without growth, or if they would be too many.
    """
    count = round(growth * len(trace))
    if isinstance(trace, Series) or growth <= 1 or count > _MOST_ARRIVALS:
        return None
    rng = np.random.default_rng(seed)
    places = np.sort(rng.uniform(0, len(trace) - 1, count))
    knots = _rate_changes(trace.times)
    ends = np.searchsorted(knots, places, side="right")
    like = rng.integers(knots[ends - 1], knots[ends], endpoint=True)
    sizes, service = (None if each is None else each[like] for each in (trace.sizes, trace.service))
    return Arrivals(np.interp(places, knots, trace.times[knots]), sizes, service=service, tick=0)


def _rate_changes(times: Floats) -> Ints:
    """The arrivals between which the rate is steady, as far as chance can tell.

    Neighbouring runs are joined in pairs for as long as they pass as one steady run.
    """
    last, size = times.size - 1, _LOCAL
    is_knot, steady = np.arange(times.size) % size == 0, np.ones(last // size, bool)
    while runs := last // (size := 2 * size):
        rows, ends = times[: runs * size].reshape(runs, size), times[size::size][:runs, None]
        due = size * (rows - rows[:, :1]) / np.maximum(ends - rows[:, :1], 1e-300)
        even = np.abs(due - np.arange(size)).max(axis=1) <= _STEADY * math.sqrt(size)
        steady = even & steady[: 2 * runs].reshape(runs, 2).all(axis=1)
        is_knot[np.flatnonzero(steady) * size + size // 2] = False
    is_knot[last] = True
    return np.flatnonzero(is_knot)
