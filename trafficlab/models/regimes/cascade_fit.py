"""Measures a cascade: how the halves of a window differ, by its length and its level."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.models.regimes.cascade import SPLIT_ODDS, Cascade, Scale

_TAILS = (
    1 / 4,
    1 / 16,
    1 / 64,
    1 / 256,
)  # regimes narrow towards the extremes, most of all the busy one
_LEAST_WINDOWS = 1.0  # in a regime, counted without overlap
_MOST_WINDOWS = 1 << 17
_SHIFTS = 16  # overlapping windows that start inside one half
_ROUNDING = 1e-9
_CHANCE = 0.01  # of finding memory where there is none


def fit_cascade(levels: Floats, progress: Progress) -> Cascade:
    """The cascade of ``levels``, which have mean 0. Windows slide, and wrap round the end."""
    depth = round(math.log2(levels.size))
    scales = []
    sums = np.concatenate([[0], np.cumsum(np.tile(levels, 3))])
    for octave in range(depth):
        progress(octave / depth, "Measuring time scales")
        half = 1 << octave
        stride = max(half // _SHIFTS, 1)
        starts = np.arange(0, levels.size, stride)
        means = (sums[starts + half] - sums[starts]) / half if octave else levels
        low, high = float(means.min()), float(means.max())
        starts = starts[:: (starts.size // _MOST_WINDOWS) | 1]
        before, left, right, after = _windows(sums, starts, half, levels.size)
        scales.append(_scale(left, right, after - before, low, high, levels.size / half / 2))
    return Cascade(tuple(reversed(scales)))


def _windows(sums: Floats, starts: np.ndarray, half: int, n: int) -> list[Floats]:
    """The mean level before each window, in its two halves, and after it."""
    found = []
    for shift, length in ((-2, 2), (0, 1), (1, 1), (2, 2)):
        at = (starts + shift * half) % n
        found.append((sums[at + length * half] - sums[at]) / (length * half))
    return found


def _scale(
    left: Floats, right: Floats, slope: Floats, low: float, high: float, windows: float
) -> Scale:
    level, step = (left + right) / 2, (right - left) / 2
    room = np.maximum(np.minimum(level - low, high - level), np.abs(step))
    tails = [tail for tail in _TAILS if tail * windows >= _LEAST_WINDOWS]
    cuts = np.array([*tails[1::-1], *([0.5] if tails else []), *(1 - tail for tail in tails)])
    ordered = np.sort(level)
    at = ordered[(cuts * level.size).astype(int)]
    # An edge lies between two levels, so that rounding cannot move a common level across it.
    above = np.searchsorted(ordered, at + 1e-9 * (high - low), side="right")
    above = np.unique(above[above < level.size])
    edges = (ordered[above - 1] + ordered[above]) / 2
    regimes = np.searchsorted(edges, level)
    splits = [_splits(step[regimes == r], room[regimes == r]) for r in range(edges.size + 1)]
    pull = step * np.sign(slope)
    total = np.abs(pull).sum()
    follow = 0.5 + 0.5 * pull.sum() / total if total > 0 and windows >= 3 else 0.5
    return Scale(low, high, min(max(follow, 0), 1), edges, np.array(splits))


def _splits(steps: Floats, rooms: Floats) -> Floats:
    """Shares of the room, from mild to sharp, that keep the mean square of ``steps``."""
    steps, rooms = steps[rooms > 0] ** 2, rooms[rooms > 0] ** 2
    if not rooms.any():
        return np.zeros(SPLIT_ODDS.size)
    rising = np.argsort(steps / np.maximum(rooms, 1e-300))
    ends = np.append(0, np.cumsum(SPLIT_ODDS)) / SPLIT_ODDS.sum() * steps.size
    step, room = (
        np.diff(np.interp(ends, np.arange(steps.size + 1), np.append(0, np.cumsum(x[rising]))))
        for x in (steps, rooms)
    )
    return np.asarray(np.sqrt(np.clip(step / np.maximum(room, 1e-300), 0, 1)))


def has_memory(levels: Floats) -> bool:
    """Whether neighbouring windows of any length are more alike, or unlike, than chance allows.

    Ranks are compared, so that the test holds for any distribution.
    """
    if np.ptp(levels) < _ROUNDING:
        return False
    _, places, counts = np.unique(levels, return_inverse=True, return_counts=True)
    means = (np.cumsum(counts) - counts / 2)[places]
    means -= means.mean()
    variance, octaves = means.var(), int(math.log2(levels.size))
    bound = -special.ndtri(_CHANCE / octaves / 2)
    for _ in range(octaves):
        if abs(means[1:] @ means[:-1]) > bound * variance * math.sqrt(means.size):
            return True
        means = (means[: means.size // 2 * 2 : 2] + means[1::2]) / math.sqrt(2)
    return False
