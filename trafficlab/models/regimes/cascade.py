"""The slow part of a regime model: how busy each stretch is, at every time scale."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.jit import compiled
from trafficlab.core.limits import limits
from trafficlab.models.record import Record
from trafficlab.models.regimes.tables import require, table

SPLIT_ODDS = np.array([90, 90, 51, 20, 5])
"""In 256ths, how often each of a regime's splits is drawn, from the mildest to the sharpest."""
MOST_REGIMES = 8
_MOST_SCALES = 40
_SPLIT_OF_BYTE = np.repeat(np.arange(SPLIT_ODDS.size), SPLIT_ODDS)
_MARGIN = 2  # stretches kept beyond each end, as neighbours
_TIE_BREAK = 2.0**-52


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


class Chance(NamedTuple):
    """Where each path starts in its top stretch, its length, and the bits that decide splits."""

    offsets: Ints
    length: int
    noise: NDArray[np.uint16]


class Packed(NamedTuple):
    """The scales as arrays of one shape, with a row each."""

    low: Floats
    high: Floats
    follow: Floats
    edges: Floats
    splits: Floats

    def chance(self, paths: int, count: int, rng: np.random.Generator) -> Chance:
        """The random numbers for ``paths`` paths of ``count`` levels."""
        depth = self.low.size
        noise = rng.integers(1 << 16, size=(paths, 2 * count + 8 * (depth + 1)), dtype=np.uint16)
        return Chance(rng.integers(1 << depth, size=paths), count, noise)

    def paths(self, chance: Chance) -> Floats:
        """Levels at the finest scale, a row for each path."""
        return _descend(*self, _SPLIT_OF_BYTE, *chance)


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

    def with_numbers(self, packed: Packed) -> Cascade:
        """The same regimes with the bounds and splits of ``packed``."""
        rows = zip(self.scales, *packed, strict=True)
        return Cascade(
            tuple(
                Scale(low, high, follow, scale.edges, splits[: len(scale.splits)])
                for scale, low, high, follow, _, splits in rows
            )
        )

    @cached_property
    def packed(self) -> Packed:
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
        return Packed(low, high, follow, edges, splits)

    def path(self, count: int, rng: np.random.Generator) -> Floats:
        """``count`` levels; without scales, independent uniform ones."""
        limits.check("points", count, "stretches of the cascade", "Fit a shorter trace")
        if not self.scales:
            return rng.random(count)
        return np.asarray(self.packed.paths(self.packed.chance(1, count, rng))[0])


@compiled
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
) -> Floats:
    depth, paths = low.size, np.empty((offsets.size, count))
    levels, halves = np.zeros(count + 16), np.zeros(count + 16)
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
    return paths
