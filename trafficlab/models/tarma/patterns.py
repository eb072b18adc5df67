"""Finds the pattern in which a series repeats: a video's GOP, with or without its frame types."""

from __future__ import annotations

from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.tarma.gop import LONGEST_PATTERN, MOST_TYPES
from trafficlab.stats.correlation import acf
from trafficlab.traces import Series

Types = NDArray[np.str_]

_LONGEST_PERIOD = 1024
_LEAST_CYCLES = 6
_STEPS_SEARCHED = 2**16
_CLEAR = 0.25  # the share of the variance of a series' changes that the period must explain
_MOST_CLASSES = 8
_REGULAR = 0.98  # the share of frames that must keep to the pattern
_GOPS_KEPT = 24


class Pattern(NamedTuple):
    """The ``cycle`` of types that a model repeats, and the ``types`` of the trace's own steps."""

    cycle: Types
    types: Types
    period: int
    """The steps in one GOP, or in a typical one."""
    regular: bool
    typed: bool


def find_pattern(series: Series, period: int | None) -> Pattern | None:
    """The series' pattern, if it has one. A ``period`` is taken as given, and 1 means none."""
    if period == 1:
        return None
    if period is None and series.frame_types is not None:
        found = _of_frames(series.frame_types, series.values)
        if found is not None:
            return found
    if period is not None and len(series) < 2 * period:
        raise TrafficLabError(
            f"A period of {period:,} needs at least {2 * period:,} steps, and there are "
            f"{len(series):,}. Use a shorter period, or leave it out."
        )
    period = period or _clear_period(series.values)
    cycle = _classes(series.values, period)
    if len(set(cycle)) == 1:
        return None
    return Pattern(cycle, np.resize(cycle, len(series)), period, regular=True, typed=False)


def _of_frames(types: Types, values: Floats) -> Pattern | None:
    names, codes = np.unique(types, return_inverse=True)
    if names.size == 1:
        return None
    if names.size > MOST_TYPES:
        raise TrafficLabError(
            f"There are {names.size:,} frame types, and a GOP takes at most {MOST_TYPES}. Check "
            "the column, or ignore it with period=1."
        )
    means = np.bincount(codes, values) / np.bincount(codes)
    starts = np.flatnonzero(types == ("I" if "I" in names else names[means.argmax()]))
    spacing = int(np.median(np.diff(starts))) if starts.size > 1 else types.size
    if 1 < spacing <= min(LONGEST_PATTERN, types.size // 2):
        phases = np.arange(codes.size) % spacing
        votes = np.bincount(phases * names.size + codes, minlength=spacing * names.size)
        cycle = votes.reshape(spacing, -1).argmax(axis=1)
        kept = np.bincount(codes, cycle[phases] == codes) / np.bincount(codes)
        if kept.min() >= _REGULAR:
            return Pattern(names[cycle], types, spacing, regular=True, typed=True)
    period = spacing if starts.size > 1 else 1
    return Pattern(names[_typical_run(codes, starts)], types, period, regular=False, typed=True)


def _typical_run(codes: Ints, starts: Ints) -> Ints:
    """The run of whole GOPs whose shares of the types come nearest the film's, with every type."""
    kinds = codes.max() + 1
    edges = np.unique(np.concatenate([[0], starts, [codes.size]]))
    before = np.array([np.append(0, np.cumsum(codes == kind))[edges] for kind in range(kinds)])
    gops = min(_GOPS_KEPT, edges.size - 1)
    counts = before[:, gops:] - before[:, :-gops]
    shares = before[:, -1:] / codes.size
    first = int(np.argmin(np.sum((counts / counts.sum(axis=0) - shares) ** 2 / shares, axis=0)))
    run = codes[edges[first] : edges[first + gops]][: LONGEST_PATTERN - kinds]
    return np.append(run, np.setdiff1d(np.arange(kinds), run))


def _clear_period(values: Floats) -> int:
    """The shortest period that explains the changes from step to step about as well as any.

    The mean autocorrelation at all multiples of a period is the share that it explains. Changes
    are used because slow swings would raise that mean for every period.
    """
    values = values[:_STEPS_SEARCHED]
    periods = np.arange(2, min(_LONGEST_PERIOD, values.size // _LEAST_CYCLES) + 1)
    if periods.size == 0 or np.ptp(np.diff(values)) == 0:
        return 1
    lags = np.arange(values.size // 2)
    shares = np.zeros(periods.size)
    for scaled in (values, np.arcsinh(values / np.abs(values).mean() * 10)):
        curve = acf(np.diff(scaled), lags) / (1 - lags / values.size)
        shares += np.array([curve[period::period].mean() for period in periods]) / 2
    # A long period has few multiples, so its share is the more likely to be high by chance.
    shares -= 4 * np.sqrt(periods) / values.size * np.sqrt(3)
    if shares.max() < max(_CLEAR, 3 / np.sqrt(values.size)):
        return 1
    return int(periods[np.argmax(shares >= 0.97 * shares.max())])


def _classes(values: Floats, period: int) -> Types:
    """A letter for each phase, from a for the largest. Phases of like size share a letter."""
    table = values[: values.size // period * period].reshape(-1, period)
    table = np.arcsinh(table / (np.abs(table).mean() or 1.0) * 10)
    table = table - table.mean(axis=1, keepdims=True)
    order = np.argsort(-table.mean(axis=0), kind="stable")
    levels, within = table.mean(axis=0)[order], table.var(axis=0).mean()
    groups = [levels]
    while len(groups) < _MOST_CLASSES:
        gains = [_split_gains(group) for group in groups]
        place = int(np.argmax([each.max(initial=0) for each in gains]))
        # A split must stand out from noise, and matter beside the spread inside a phase.
        if gains[place].max(initial=0) <= within * period * max(2 / len(table), 0.01):
            break
        groups[place : place + 1] = np.split(groups[place], [gains[place].argmax() + 1])
    letters = np.repeat(list(ascii_lowercase[: len(groups)]), [group.size for group in groups])
    return np.asarray(letters[np.argsort(order)])


def _split_gains(levels: Floats) -> Floats:
    """The fall in the sum of squares from cutting the sorted ``levels`` after each but the last."""
    left = np.arange(1, levels.size)
    return np.asarray(
        np.cumsum(levels - levels.mean())[:-1] ** 2 * levels.size / (left * (levels.size - left))
    )
