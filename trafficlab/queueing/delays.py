"""The distribution of waits at several loads, and the queue error between two of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.jit import compiled
from trafficlab.queueing.lindley import lindley
from trafficlab.queueing.workload import Workload
from trafficlab.traces import Traffic

LOADS = (0.2, 0.5, 0.8)  # the queue error's definition
QUANTILES = (0.5, 0.9, 0.99, 0.999)  # the queue error's definition

# Waits are counted, not kept, so that 32 twins of a million packets pool in a few megabytes. The
# cell of wait + 1 is read from its exponent and leading bits: cells are at most 0.2% wide.
_BITS = 9
_OCTAVES = 40  # guard: waits up to 10^12 service times
_CELLS = _OCTAVES << _BITS
_ONE = 1023 << _BITS
_EDGES = ((np.arange(_CELLS + 1) + _ONE) << (52 - _BITS)).view(np.float64) - 1


@dataclass(frozen=True)
class Delays:
    """Counts of waits, a row for each load, in units of the trace's mean service time."""

    counts: NDArray[np.signedinteger]

    @classmethod
    def pooled(cls, parts: Sequence[Delays]) -> Delays:
        """All the waits of ``parts`` together."""
        total = np.zeros((len(parts[0].counts), max(p.counts.shape[1] for p in parts)), np.int64)
        for part in parts:
            total[:, : part.counts.shape[1]] += part.counts
        return cls(total)

    def without(self, part: Delays) -> Delays:
        """These pooled waits, less those of one ``part``."""
        rest = self.counts.copy()
        rest[:, : part.counts.shape[1]] -= part.counts
        return Delays(rest)

    def quantiles(self, levels: Sequence[float] = QUANTILES) -> Floats:
        """The waits' quantiles: a row for each load, and a column for each level."""
        rows = []
        for counts in self.counts:
            below = np.cumsum(counts)
            ranks = np.asarray(levels) * (below[-1] - 1) + 0.5
            cell = np.searchsorted(below, ranks)
            inside = np.where(cell > 0, 1 - (below[cell] - ranks) / counts[cell], 0.0)
            rows.append(_EDGES[cell] + inside * (_EDGES[cell + 1] - _EDGES[cell]))
        return np.array(rows)

    def tail(self, waits: ArrayLike) -> Floats:
        """The share that waits longer than each of ``waits``: a row for each load."""
        below = np.cumsum(self.counts, axis=1)
        cell = np.searchsorted(_EDGES, waits, side="right") - 1
        return np.asarray(1 - below[:, np.minimum(cell, below.shape[1] - 1)] / below[:, -1:])


@dataclass(frozen=True)
class Servers:
    """FIFO servers without a buffer limit, which one trace keeps busy to the given ``loads``."""

    loads: tuple[float, ...]
    mean_work: float
    rate: float

    @classmethod
    def sized_for(cls, trace: Traffic, loads: Sequence[float] = LOADS) -> Servers:
        """Servers whose speed comes from ``trace``. Other traffic is not rescaled to them."""
        load = Workload.of(trace)
        listed: Any = loads if np.iterable(loads) else [loads]
        checked = tuple(checks.number("A load", value, 0, 1) for value in listed)
        checks.whole("The number of loads", len(checked), 1)
        return cls(checked, float(load.work.mean()), load.rate)

    def service_time(self, load: float) -> float:
        """The trace's mean service time at ``load``, in seconds."""
        return self.mean_work * load / self.rate

    def delays(self, traffic: Traffic) -> Delays:
        """The waits of ``traffic`` at each server."""
        load = Workload.of(traffic)
        paces = np.array([1 / self.service_time(value) for value in self.loads])
        counts = _count_waits(load.gaps, load.work, 1 / self.mean_work, paces)
        used = np.flatnonzero(counts.any(axis=0))[-1] + 1
        return Delays(counts[:, :used].copy())

    def quantiles(self, twins: Iterable[Traffic], levels: Sequence[float] = QUANTILES) -> Floats:
        """The quantiles of the pooled waits of ``twins``, which are queued one at a time."""
        return Delays.pooled(list(map(self.delays, twins))).quantiles(levels)


def log_ratios(trace_quantiles: Floats, model_quantiles: Floats) -> Floats:
    """``ln((m + 1) / (t + 1))``: negative where the model's waits are too light."""
    return np.asarray(np.log1p(model_quantiles) - np.log1p(trace_quantiles))


def error_factor(trace_quantiles: Floats, model_quantiles: Floats) -> float:
    """The queue error ``exp(mean |ln((m + 1) / (t + 1))|)``. It is 1 for a perfect match."""
    return float(np.exp(np.abs(log_ratios(trace_quantiles, model_quantiles)).mean()))


@compiled
def _count_waits(gaps: Floats, work: Floats, per_work: float, paces: Floats) -> NDArray[np.int32]:
    counts = np.zeros((paces.size, _CELLS), dtype=np.int32)
    counts[:, 0] = 1
    waits = np.zeros(paces.size)
    for i in range(gaps.size):
        service = work[i] * per_work
        for server in range(paces.size):
            waits[server] = wait = lindley(waits[server], service, gaps[i] * paces[server])
            cell = int(np.float64(wait + 1.0).view(np.int64) >> (52 - _BITS)) - _ONE
            counts[server, max(min(cell, _CELLS - 1), 0)] += 1
    return counts
