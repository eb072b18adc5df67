"""The fast part of a regime model of arrivals: short runs of gaps and sizes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.jit import compiled
from trafficlab.models.empirical import Empirical
from trafficlab.models.record import Record
from trafficlab.models.regimes import tables
from trafficlab.models.regimes.tables import require

_LONGEST_RUN = 4096
_MOST_CELLS = 256
_KNOTS = 256
_REFERENCE_LOAD = 0.6


@dataclass(frozen=True, eq=False, repr=False)
class Marks(Record):
    """Gaps or sizes: their ``distribution``, whose cells are sorted into classes at ``cuts``.

    ``weights[k, c]`` is the share of cell c in regime k.
    """

    distribution: Empirical
    cuts: tuple[int, ...]
    weights: Floats

    def __post_init__(self) -> None:
        require(isinstance(self.distribution, Empirical), "gaps and sizes need a distribution")
        cells = self.distribution.upper.size
        cuts = checks.vector("cuts", self.cuts).tolist()
        self._set(
            cuts=tuple(checks.whole("A cut", cut, 1, cells - 1) for cut in cuts),
            weights=tables.table("weights", self.weights, 2),
        )
        require(np.all(np.diff(self.cuts) > 0), "cuts must rise")
        require(self.weights.shape[1] == cells <= _MOST_CELLS, "each cell needs one weight")
        require(
            self.distribution.low.min() >= 0 and self.distribution.mean > 0,
            "gaps and sizes cannot be negative or all zero",
        )

    @property
    def classes(self) -> int:
        """How many classes there are."""
        return len(self.cuts) + 1

    def draw(
        self, regimes: Ints, symbols: NDArray[np.uint8], classes: Ints, rng: np.random.Generator
    ) -> Floats:
        """A value for each of ``symbols``, in the class that ``classes`` gives for it."""
        firsts = np.array([0, *self.cuts])[classes]
        uniforms = rng.random(symbols.shape)
        values = _draw(self._running, self._knots, firsts, regimes, symbols, uniforms)
        return np.rint(values, out=values) if self.distribution.whole else values

    @cached_property
    def _running(self) -> Floats:
        return np.hstack([tables.cumulative(w) for w in np.split(self.weights, self.cuts, axis=1)])

    @cached_property
    def _knots(self) -> Floats:
        """Each cell's quantile function at even steps, which is quicker to read than a power."""
        cells = self.distribution
        inside = cells.upper[:, None] - cells.shares[:, None] * np.linspace(1, 0, _KNOTS + 1)
        knots = cells.quantile(np.clip(inside, 0, 1))
        return np.asarray(np.clip(knots, cells.low[:, None], cells.high[:, None]))


@dataclass(frozen=True, eq=False, repr=False)
class Runs(Record):
    """Runs of ``length`` arrivals, each from one regime's Markov chain.

    A symbol is a class of size together with a class of the gap that follows.
    ``pairs[k, a, b]`` is the share of all arrivals that are in regime k and have symbol a, with
    symbol b next. Regimes are listed from the quietest to the busiest.
    """

    length: int
    pairs: Floats
    gaps: Marks
    sizes: Marks | None = None
    unit: str = "packets"
    size_unit: str = "bytes"

    def __post_init__(self) -> None:
        self._set(
            length=checks.whole("length", self.length, 1, _LONGEST_RUN),
            pairs=tables.table("pairs", self.pairs, 3),
            unit=str(self.unit),
            size_unit=str(self.size_unit),
        )
        marks = [self.gaps] if self.sizes is None else [self.gaps, self.sizes]
        require(all(isinstance(m, Marks) for m in marks), "gaps and sizes must be Marks")
        symbols = int(np.prod([m.classes for m in marks]))
        require(
            symbols <= tables.MOST_SYMBOLS
            and all(self.pairs.shape == (len(m.weights), symbols, symbols) for m in marks)
            and self.pairs.any(axis=(1, 2)).all(),
            "each regime needs weights, and a share for each pair of symbols",
        )

    @property
    def shares(self) -> Floats:
        """Each regime's share of the arrivals."""
        return tables.normalised(self.pairs.sum(axis=(1, 2)))

    def draw(self, ranks: Floats, rng: np.random.Generator) -> tuple[Floats, Floats | None]:
        """Fresh gaps and sizes, a run for each of ``ranks``: 0 is the quietest, 1 the busiest."""
        places = np.argsort(ranks)
        regimes = np.searchsorted(tables.cumulative(self.shares)[:-1], ranks[places])
        symbols = tables.walk(self.pairs, regimes, self.length, rng)
        size_class, gap_class = np.divmod(np.arange(self.pairs.shape[1]), self.gaps.classes)
        gaps = self.gaps.draw(regimes, symbols, gap_class, rng)
        time, work, sizes = gaps.mean(axis=1) / self.gaps.distribution.mean, np.ones(1), None
        if self.sizes is not None:
            sizes = self.sizes.draw(regimes, symbols, size_class, rng)
            work = sizes.mean(axis=1) / self.sizes.distribution.mean
        source = np.empty_like(places)
        source[places] = np.argsort(busyness(time, work))
        return gaps[source].ravel(), None if sizes is None else sizes[source].ravel()


def busyness(time: Floats, work: Floats) -> Floats:
    """The work that a stretch brings less what a server clears in it; both have mean 1."""
    return (work - 1) - (time - 1) / _REFERENCE_LOAD


@compiled
def _draw(
    running: Floats,
    knots: Floats,
    firsts: Ints,
    regimes: Ints,
    symbols: NDArray[np.uint8],
    values: Floats,
) -> Floats:
    """Turns the uniform ``values`` into gaps or sizes, in place."""
    for row in range(regimes.size):
        regime = regimes[row]
        for i in range(symbols.shape[1]):
            u, cell, below = values[row, i], firsts[symbols[row, i]], 0.0
            while u >= running[regime, cell]:
                below = running[regime, cell]
                cell += 1
            place = (u - below) / (running[regime, cell] - below) * _KNOTS
            knot = min(int(place), _KNOTS - 1)
            start = knots[cell, knot]
            values[row, i] = start + (place - knot) * (knots[cell, knot + 1] - start)
    return values
