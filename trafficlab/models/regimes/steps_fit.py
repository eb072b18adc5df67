"""Fits the values and frame types of a series, and takes out what they explain."""

from __future__ import annotations

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import Progress
from trafficlab.models.empirical import Empirical
from trafficlab.models.regimes.season_fit import fit_season
from trafficlab.models.regimes.steps import FrameOrder, Steps
from trafficlab.traces import Series

MOST_TYPES = 12
_CELLS = 120  # shared by the frame types
_LONGEST_GOP = 300
_MOST_GOPS = 5000  # that are compared
_REGULAR = 0.9
_MOST_STATES = 12


def fit_steps(series: Series, progress: Progress) -> tuple[Steps, Floats]:
    """The fast part, and the levels of mean 0 that are left for the cascade."""
    values, frames, season = series.values, None, None
    types = np.zeros(values.size, dtype=np.int64)
    if series.frame_types is not None:
        names, found = np.unique(series.frame_types, return_inverse=True)
        if names.size <= MOST_TYPES:
            types, frames = found, _frame_order(names.tolist(), found)
    kinds = int(types.max()) + 1
    cells = min(_CELLS // kinds, max(round(4 * math.log2(values.size)) - 8, 8), 64)
    distributions = tuple(Empirical.of(values[types == kind], cells) for kind in range(kinds))
    progress(0.5, "Looking for a cycle")
    floor = min(values.min(), 0)
    usual = np.array([each.mean - floor for each in distributions])[types]
    levels = np.divide(values - floor, usual, out=np.ones(values.size), where=usual > 0)
    if kinds == 1:
        season, levels = fit_season(levels)
    return Steps(distributions, frames, season, series.step, series.unit), levels - levels.mean()


def _frame_order(names: list[str], types: Ints) -> FrameOrder:
    """The usual GOP if nearly all frames keep to it, or else a chain on types and run lengths."""
    counts = np.bincount(types)
    starts = np.flatnonzero(types == counts.argmin())[:_MOST_GOPS].tolist()
    gops = Counter(tuple(types[a:b].tolist()) for a, b in pairwise(starts) if b - a <= _LONGEST_GOP)
    for gop, repeats in gops.most_common(1):
        regular = repeats * len(gop) >= _REGULAR * (starts[-1] - starts[0])
        shares = np.bincount(gop, minlength=len(names)) / len(gop)
        if regular and repeats > 2 and np.allclose(shares, counts / types.size, rtol=0.2, atol=0):
            return FrameOrder(tuple(names[kind] for kind in gop))
    at, longest = np.arange(types.size), _MOST_STATES // len(names)
    run = at - np.maximum.accumulate(np.where(np.diff(types, prepend=-1) != 0, at, 0))
    used, states = np.unique(types * longest + np.minimum(run, longest - 1), return_inverse=True)
    pairs = np.bincount(states * used.size + np.roll(states, -1), minlength=used.size**2)
    labels = tuple(names[kind] for kind in used // longest)
    return FrameOrder(labels, pairs.reshape(used.size, -1) / types.size)
