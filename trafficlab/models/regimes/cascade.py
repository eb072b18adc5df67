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
_TIE_BREAK = 1e-12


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


class Packed(NamedTuple):
    """The scales as arrays of one shape, with a row each."""

    low: Floats
    high: Floats
    follow: Floats
    edges: Floats
    splits: Floats

    def path(self, count: int, rng: np.random.Generator) -> Floats:
        """``count`` levels of the finest scale, from a random place in the cascade."""
        depth = self.low.size
        offset = int(rng.integers(1 << depth))
        noise = rng.integers(1 << 16, size=2 * count + 8 * (depth + 1), dtype=np.uint16)
        return _descend(*self, _SPLIT_OF_BYTE, offset, count, noise)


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
        """``count`` levels."""
        limits.check("points", count, "stretches of the cascade", "Fit a shorter trace")
        return self.packed.path(count, rng)


def order(levels: Floats) -> Ints:
    """Positions from the lowest level to the highest."""
    return np.argsort(levels)


@compiled
def _descend(
    low: Floats,
    high: Floats,
    follow: Floats,
    edges: Floats,
    splits: Floats,
    split_of_byte: Ints,
    offset: int,
    count: int,
    noise: NDArray[np.uint16],
) -> Floats:
    depth = low.size
    levels, halves = np.zeros(count + 16), np.zeros(count + 16)
    held, used = -_MARGIN, 0  # the place in its scale of levels[0]; the noise spent
    for scale in range(depth):
        first = (offset >> (depth - scale)) - 1
        stretches = ((offset + count - 1) >> (depth - scale)) + 2 - first
        floor, ceiling, keep = low[scale], high[scale], follow[scale] * 256
        for i in range(stretches):
            at = first + i - held
            level, regime = levels[at], 0
            for edge in range(MOST_REGIMES - 1):
                regime += level > edges[scale, edge]
            draw = noise[used + i]
            room = max(min(level - floor, ceiling - level), 0.0)
            step = room * splits[scale, regime, split_of_byte[draw & 255]]
            slope = levels[at + 1] - levels[at - 1]
            # Level neighbours, as at the top, leave the side to chance.
            rises = (slope > 0) == ((draw >> 8) < keep) if slope != 0 else (draw & 256) > 0
            step *= 2.0 * rises - 1.0
            halves[2 * i], halves[2 * i + 1] = level - step, level + step
        levels, halves = halves, levels
        held, used = 2 * first, used + stretches
    path = levels[offset - held : offset - held + count]
    for i in range(count):
        path[i] += _TIE_BREAK * noise[noise.size - 1 - i] / 65536
    return path
