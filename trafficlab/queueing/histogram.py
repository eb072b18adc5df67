"""Values that are counted, not kept, so that 32 twins of a million packets pool in megabytes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trafficlab.core.checks import Floats
from trafficlab.core.jit import inlined

# The cell of value + 1 is read from its exponent and leading bits: cells are at most 0.2% wide.
_BITS = 9
_OCTAVES = 40  # guard: values up to 10^12
CELLS = _OCTAVES << _BITS
_ONE = 1023 << _BITS
_EDGES = ((np.arange(CELLS + 1) + _ONE) << (52 - _BITS)).view(np.float64) - 1


@inlined
def cell_of(value: float) -> np.uint64:
    """The cell that counts a value. The loops that call this are cached with it; see lindley.py."""
    cell = (np.float64(value + 1.0).view(np.int64) >> (52 - _BITS)) - _ONE
    return np.uint64(0 if cell < 0 else cell if cell < CELLS else CELLS - 1)


def first_counts(rows: int) -> NDArray[np.int32]:
    """Rows of cells for a loop to count in. Each holds the first arrival, which finds no queue."""
    counts = np.zeros((rows, CELLS), dtype=np.int32)
    counts[:, 0] = 1
    return counts


@dataclass(frozen=True)
class Histogram:
    """Rows of counts, each of values that are never negative."""

    counts: NDArray[np.signedinteger]

    @classmethod
    def trimmed(cls, counts: NDArray[np.signedinteger]) -> Self:
        """The counts, without the empty cells at their end."""
        return cls(counts[:, : np.flatnonzero(counts.any(axis=0)).max(initial=0) + 1].copy())

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        """All the values of ``parts`` together."""
        total = np.zeros((len(parts[0].counts), max(p.counts.shape[1] for p in parts)), np.int64)
        for part in parts:
            total[:, : part.counts.shape[1]] += part.counts
        return cls(total)

    def without(self, part: Self) -> Self:
        """These pooled values, less those of one ``part``."""
        rest = self.counts.copy()
        rest[:, : part.counts.shape[1]] -= part.counts
        return type(self)(rest)

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """The quantiles of each row, with a column for each level."""
        rows = []
        for counts in self.counts:
            below = np.cumsum(counts)
            ranks = np.asarray(levels) * (below[-1] - 1) + 0.5
            cell = np.searchsorted(below, ranks)
            inside = np.where(cell > 0, 1 - (below[cell] - ranks) / counts[cell], 0.0)
            rows.append(_EDGES[cell] + inside * (_EDGES[cell + 1] - _EDGES[cell]))
        return np.array(rows).reshape(len(rows), len(levels))

    def tail(self, values: ArrayLike) -> Floats:
        """The share of each row that exceeds each of ``values``."""
        below = np.cumsum(self.counts, axis=1)
        cell = np.searchsorted(_EDGES, values, side="right") - 1
        return np.asarray(1 - below[:, np.minimum(cell, below.shape[1] - 1)] / below[:, -1:])
