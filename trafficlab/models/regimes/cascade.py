"""The slow part of a regime model: a conservative cascade of how busy each stretch is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.jit import in_place
from trafficlab.core.limits import limits
from trafficlab.core.progress import Progress
from trafficlab.models.record import Record
from trafficlab.models.regimes.sampling import require, table
from trafficlab.stats.sample import midranks

SPLIT_ODDS = np.array([90, 90, 51, 20, 5])
"""In 256ths, how often each of a regime's splits is drawn, from the mildest to the sharpest."""
MOST_REGIMES = 8  # one more than the cuts that _TAILS give
_MOST_SCALES = 40  # guard: 10^12 stretches
_SPLIT_OF_BYTE = np.repeat(np.arange(SPLIT_ODDS.size), SPLIT_ODDS)
_MARGIN = 2  # stretches kept beyond each end, as neighbours
_TIE_BREAK = 2.0**-52  # seeded samples: far below any real difference of levels


@dataclass(frozen=True, eq=False, repr=False)
class Scale(Record):
    """How a stretch of level y divides into halves of level ``y ± a min(y - low, high - y)``.

    ``edges`` sort y into regimes, and a is drawn from that regime's row of ``splits``. With
    probability ``follow``, the higher half lies next to the higher neighbour.
    """

    low: float
    high: float
    follow: float
    edges: Floats
    splits: Floats

    def __post_init__(self) -> None:
        low = checks.number("low", self.low, -1e100, 1e100)
        self._set(
            low=low,
            high=checks.number("high", self.high, low, 1e100, closed=True),
            follow=checks.number("follow", self.follow, 0, 1, closed=True),
            edges=checks.vector("edges", self.edges),
            splits=table("splits", self.splits, 2),
        )
        require(
            self.splits.shape == (self.edges.size + 1, SPLIT_ODDS.size)
            and self.edges.size < MOST_REGIMES
            and np.all(np.diff(self.edges) >= 0),
            f"a scale needs rising edges, and {SPLIT_ODDS.size} splits for each regime",
        )


class CascadeDraws(NamedTuple):
    """Where each path starts in its top stretch, its length, and the bits that decide splits."""

    offsets: Ints
    length: int
    noise: NDArray[np.uint16]


class CascadeArrays(NamedTuple):
    """The scales as arrays of one shape, with a row each."""

    low: Floats
    high: Floats
    follow: Floats
    edges: Floats
    splits: Floats

    def draws(self, paths: int, count: int, rng: np.random.Generator) -> CascadeDraws:
        """The random numbers for ``paths`` paths of ``count`` levels."""
        depth = self.low.size
        noise = rng.integers(1 << 16, size=(paths, 2 * count + 8 * (depth + 1)), dtype=np.uint16)
        return CascadeDraws(rng.integers(1 << depth, size=paths), count, noise)

    def paths(self, draws: CascadeDraws) -> Floats:
        """Levels at the finest scale, a row for each path."""
        offsets, count, noise = draws
        paths, scales = np.empty((offsets.size, count)), np.zeros((2, count + 16))
        _descend(*self, _SPLIT_OF_BYTE, offsets, count, noise, scales[0], scales[1], paths)
        return paths


@dataclass(frozen=True, eq=False, repr=False)
class Cascade(Record):
    """Stretches of level 0, halved once by each of ``scales``, from the slowest to the fastest."""

    scales: tuple[Scale, ...] = ()

    def __post_init__(self) -> None:
        require(
            isinstance(self.scales, list | tuple)
            and len(self.scales) <= _MOST_SCALES
            and all(isinstance(scale, Scale) for scale in self.scales),
            f"a cascade is a list of at most {_MOST_SCALES} scales",
        )
        self._set(scales=tuple(self.scales))

    def with_numbers(self, packed: CascadeArrays) -> Cascade:
        """The same regimes with the bounds and splits of ``packed``."""
        rows = zip(self.scales, *packed, strict=True)
        return Cascade(
            tuple(
                Scale(low, high, follow, scale.edges, splits[: len(scale.splits)])
                for scale, low, high, follow, _, splits in rows
            )
        )

    @cached_property
    def packed(self) -> CascadeArrays:
        """The form that the compiled loop reads."""
        edges = np.full((len(self.scales), MOST_REGIMES - 1), math.inf)
        splits = np.zeros((len(self.scales), MOST_REGIMES, SPLIT_ODDS.size))
        for row, scale in enumerate(self.scales):
            edges[row, : scale.edges.size] = scale.edges
            splits[row, : len(scale.splits)] = scale.splits
        low, high, follow = (
            np.array([getattr(scale, name) for scale in self.scales], dtype=np.float64)
            for name in ("low", "high", "follow")
        )
        return CascadeArrays(low, high, follow, edges, splits)

    def path(self, count: int, rng: np.random.Generator) -> Floats:
        """``count`` levels; without scales, independent uniform ones."""
        limits.check("points", count, "stretches of the cascade", "Fit a shorter trace")
        if not self.scales:
            return rng.random(count)
        return np.asarray(self.packed.paths(self.packed.draws(1, count, rng))[0])


@in_place
def _descend(
    low: Floats,
    high: Floats,
    follow: Floats,
    edges: Floats,
    splits: Floats,
    split_of_byte: Ints,
    offsets: Ints,
    count: int,
    noise: NDArray[np.uint16],
    levels: Floats,
    halves: Floats,
    paths: Floats,
) -> None:
    depth = low.size
    for path in range(offsets.size):
        offset, used = offsets[path], 0
        held = -_MARGIN  # the place in its scale of levels[0]
        for i in range(levels.size):
            levels[i] = 0.0
        for scale in range(depth):
            first = (offset >> (depth - scale)) - 1
            stretches = ((offset + count - 1) >> (depth - scale)) + 2 - first
            floor, ceiling, keep = low[scale], high[scale], follow[scale] * 256
            for i in range(stretches):
                at = first + i - held
                level, regime = levels[at], 0
                for edge in range(MOST_REGIMES - 1):
                    regime += level > edges[scale, edge]
                draw = noise[path, used + i]
                room = max(min(level - floor, ceiling - level), 0.0)
                step = room * splits[scale, regime, split_of_byte[draw & 255]]
                slope = levels[at + 1] - levels[at - 1]
                # Even neighbours, as at the top, leave the side to chance.
                rises = (slope > 0) == ((draw >> 8) < keep) if slope != 0 else (draw & 256) > 0
                step *= 2.0 * rises - 1.0
                halves[2 * i], halves[2 * i + 1] = level - step, level + step
            levels, halves = halves, levels
            held, used = 2 * first, used + stretches
        for i in range(count):
            paths[path, i] = levels[offset - held + i] + _TIE_BREAK * noise[path, -1 - i]


# judgement: regimes narrow towards the extremes, most of all the busy one
_TAILS = (1 / 4, 1 / 16, 1 / 64, 1 / 256)
_LEAST_WINDOWS = 1.0  # judgement: in a regime, counted without overlap
_MOST_WINDOWS = 1 << 17  # cost: measured at one scale
_SHIFTS = 16  # cost: overlapping windows that start inside one half
_ROUNDING = 1e-9  # rounding: levels this close are constant
_FALSE_ALARM = 0.01  # judgement: of finding memory where there is none


def fit_cascade(levels: Floats, progress: Progress) -> Cascade:
    """The cascade of ``levels``, which have mean 0. Windows slide, and wrap round the end."""
    depth = round(math.log2(levels.size))
    scales = []
    sums = np.concatenate([[0], np.cumsum(np.tile(levels, 3))])
    for octave, _ in progress.over(range(depth), "Measuring time scales"):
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
    means = midranks(levels) - levels.size / 2
    variance, octaves = means.var(), int(math.log2(levels.size))
    bound = -special.ndtri(_FALSE_ALARM / octaves / 2)
    for _ in range(octaves):
        if abs(means[1:] @ means[:-1]) > bound * variance * math.sqrt(means.size):
            return True
        means = (means[: means.size // 2 * 2 : 2] + means[1::2]) / math.sqrt(2)
    return False
