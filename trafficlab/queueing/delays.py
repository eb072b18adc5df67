"""The distribution of waits at several loads, and the queue error between two of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficlab.core import checks, quantities
from trafficlab.core.checks import Floats
from trafficlab.core.jit import in_place
from trafficlab.queueing.histogram import Histogram, cell_of, first_counts
from trafficlab.queueing.lindley import lindley
from trafficlab.queueing.workload import Workload
from trafficlab.traces import Traffic

LOADS = (0.2, 0.5, 0.8)  # the queue error's definition
QUANTILES = (0.5, 0.9, 0.99, 0.999)  # the queue error's definition


class Delays(Histogram):
    """Counts of waits, a row for each load, in units of the trace's mean service time."""

    def quantiles(self, levels: Sequence[float] = QUANTILES) -> Floats:
        """The waits' quantiles: a row for each load, and a column for each level."""
        return super().quantiles(levels)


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
        checked = tuple(
            checks.number("A load", quantities.ratio("A load", value), 0, 1) for value in listed
        )
        checks.whole("The number of loads", len(checked), 1)
        return cls(checked, float(load.work.mean()), load.rate)

    def service_time(self, load: float) -> float:
        """The trace's mean service time at ``load``, in seconds."""
        return self.mean_work * load / self.rate

    def delays(self, traffic: Traffic) -> Delays:
        """The waits of ``traffic`` at each server."""
        load = Workload.of(traffic)
        paces = np.array([1 / self.service_time(value) for value in self.loads])
        counts, waits = first_counts(paces.size), np.zeros(paces.size)
        _count_waits(load.gaps, load.work, 1 / self.mean_work, paces, waits, counts)
        return Delays.trimmed(counts)

    def quantiles(self, twins: Iterable[Traffic], levels: Sequence[float] = QUANTILES) -> Floats:
        """The quantiles of the pooled waits of ``twins``, which are queued one at a time."""
        return Delays.pooled(list(map(self.delays, twins))).quantiles(levels)


def log_ratios(trace_quantiles: Floats, model_quantiles: Floats) -> Floats:
    """``ln((m + 1) / (t + 1))``: negative where the model's waits are too light."""
    return np.asarray(np.log1p(model_quantiles) - np.log1p(trace_quantiles))


def error_factor(trace_quantiles: Floats, model_quantiles: Floats) -> float:
    """The queue error ``exp(mean |ln((m + 1) / (t + 1))|)``. It is 1 for a perfect match."""
    return float(np.exp(np.abs(log_ratios(trace_quantiles, model_quantiles)).mean()))


@in_place
def _count_waits(
    gaps: Floats, work: Floats, per_work: float, paces: Floats, waits: Floats,
    counts: NDArray[np.int32],
) -> None:  # fmt: skip
    for i in range(gaps.size):
        service = work[i] * per_work
        for server in range(paces.size):
            waits[server] = wait = lindley(waits[server], service, gaps[i] * paces[server])
            counts[server, cell_of(wait)] += 1
