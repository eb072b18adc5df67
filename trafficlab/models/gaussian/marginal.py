"""The distribution that a fitted Gaussian model gives its samples."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.empirical import Empirical, _cell_ends
from trafficlab.models.family import Option
from trafficlab.models.gaussian.clipped import Clipped
from trafficlab.traces import Series

_CELLS = 64

MARGINAL = Option(
    "marginal",
    str,
    "Distribution",
    "Map samples to the trace's own distribution, scale them to its mean and variance and clip "
    "them at zero as Lu does, or leave them Gaussian. If left out, traffic is mapped and a series "
    "with negative values is not.",
    choices=("empirical", "clipped", "gaussian"),
)


def marginal_for(series: Series, marginal: str | None) -> Empirical | Clipped | None:
    """The distribution that the ``marginal`` option asks for."""
    if marginal == "clipped":
        if series.values.min() < 0:
            raise TrafficLabError(
                'marginal="clipped" cuts samples off at zero, and this series has negative values. '
                'Use "empirical" or "gaussian".'
            )
        return Clipped.of(series.values)
    if marginal == "gaussian" or (marginal is None and series.values.min() < 0):
        return None
    return _tallied(series.values) or Empirical.of(series.values, _CELLS)


def _tallied(values: Floats) -> Empirical | None:
    """``Empirical.of`` for counts, without the sort that would take longer than the fit."""
    if not 0 <= values.min() <= values.max() <= 4 * values.size:
        return None
    whole = values.astype(np.int64)
    if not np.array_equal(whole, values):
        return None
    tally = np.bincount(whole)
    distinct = np.flatnonzero(tally)
    run_ends = np.cumsum(tally[distinct])
    ends = _cell_ends(run_ends, values.size, _CELLS) if distinct.size > _CELLS else run_ends
    last = np.searchsorted(run_ends, ends)
    first = np.append(0, last[:-1] + 1)
    means = np.add.reduceat(distinct * tally[distinct], first) / np.diff(ends, prepend=0)
    low, high = distinct[first].astype(float), distinct[last].astype(float)
    return Empirical(ends / values.size, low, high, means, whole=True)
