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
from trafficlab.models.regimes.ranks import even_uniforms_by_group, rising_order
from trafficlab.models.regimes.tables import require

_LONGEST_RUN = 4096
_MOST_CELLS = 256
_KNOTS = 256
_GUIDE = 128
_TAIL = 0.02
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
        uniforms = rng.random(symbols.shape)
        # The longest gaps and largest sizes come in their due number: left to chance, a few of them
        # would decide a twin's whole load.
        rows, columns = np.divmod(np.flatnonzero(uniforms > 1 - _TAIL), symbols.shape[1])
        if rows.size:
            groups = regimes[rows] * self.classes + classes[symbols[rows, columns]]
            even = 1 - _TAIL * even_uniforms_by_group(groups, rng)
            uniforms[rows, columns] = np.minimum(even, np.nextafter(1, 0))
        values = _draw(*self._cells, self._knots, classes, regimes, symbols, uniforms)
        return np.rint(values, out=values) if self.distribution.whole else values

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, NDArray[np.uint8]]:
        """Where each cell starts and ends among its class's shares, and a guide into the cells."""
        parts = np.split(self.weights, self.cuts, axis=1)
        ends = [tables.cumulative(part) for part in parts]
        starts = [np.pad(end[:, :-1], ((0, 0), (1, 0))) for end in ends]
        even = np.arange(_GUIDE) / _GUIDE
        passed = [(end[:, None] <= even[:, None]).sum(axis=2) for end in ends]
        guide = np.stack(passed, axis=1) + np.array([0, *self.cuts])[:, None]
        return np.hstack(starts), np.hstack(ends), guide.astype(np.uint8)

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
    tick: float | None = None
    """Seconds in a tick of a coarse clock, down to which arrival times are rounded."""
    unit: str = "packets"
    size_unit: str = "bytes"

    def __post_init__(self) -> None:
        self._set(
            length=checks.whole("length", self.length, 2, _LONGEST_RUN),
            pairs=tables.table("pairs", self.pairs, 3),
            tick=None if self.tick is None else checks.positive("tick", self.tick),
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

    def draw(
        self, places: Ints, ranks: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats | None]:
        """Fresh gaps and sizes. The run at ``places[i]`` has the i-th of the rising ``ranks``."""
        regimes = np.searchsorted(tables.cumulative(self.shares)[:-1], ranks)
        symbols = tables.walk(self.pairs, regimes, self.length, rng)
        size_class, gap_class = np.divmod(np.arange(self.pairs.shape[1]), self.gaps.classes)
        gaps = self.gaps.draw(regimes, symbols, gap_class, rng)
        even = np.full(self.length, 1 / self.length)
        time, work, sizes = gaps @ even / self.gaps.distribution.mean, np.ones(1), None
        if self.sizes is not None:
            sizes = self.sizes.draw(regimes, symbols, size_class, rng)
            work = sizes @ even / self.sizes.distribution.mean
        source = np.empty_like(places)
        source[places] = rising_order(busyness(time, work))
        gaps = gaps.take(source, axis=0).ravel()
        return gaps, None if sizes is None else sizes.take(source, axis=0).ravel()


def busyness(time: Floats, work: Floats) -> Floats:
    """The work that a stretch brings less what a server clears in it; both have mean 1."""
    return (work - 1) - (time - 1) / _REFERENCE_LOAD


@compiled
def _draw(
    starts: Floats,
    ends: Floats,
    guide: NDArray[np.uint8],
    knots: Floats,
    classes: Ints,
    regimes: Ints,
    symbols: NDArray[np.uint8],
    values: Floats,
) -> Floats:
    """Turns the uniform ``values`` into gaps or sizes, in place."""
    for row in range(regimes.size):
        regime = np.uint64(regimes[row])  # an unsigned index needs no test for wrapping round
        for i in range(symbols.shape[1]):
            u = values[row, i]
            cell = np.uint64(guide[regime, classes[symbols[row, i]], np.uint64(u * _GUIDE)])
            while u >= ends[regime, cell]:
                cell += np.uint64(1)
            inside = (u - starts[regime, cell]) / (ends[regime, cell] - starts[regime, cell])
            knot = np.uint64(min(inside * _KNOTS, _KNOTS - 1))
            low, high = knots[cell, knot], knots[cell, knot + np.uint64(1)]
            values[row, i] = low + (inside * _KNOTS - knot) * (high - low)
    return values
