"""Trains: arrivals so close together that a server feels them as one lump of work."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.limits import limits
from trafficlab.models.empirical import Empirical
from trafficlab.models.record import Record
from trafficlab.models.regimes.sampling import require
from trafficlab.traces import Arrivals

_CLOSE = 0.5  # judgement: of the mean gap
_NEAR = 4.0  # judgement: mean gaps: a longer one is a pause in any case
_VALLEY = 10.0  # judgement: a factor between two gaps with no other between them
_LEAST_LENGTH = 3  # judgement: arrivals in the mean train
_CELLS = 24  # judgement: within the model's size


@dataclass(frozen=True, eq=False, repr=False)
class Trains(Record):
    """The inside of a train: independent ``gaps`` in seconds, and ``sizes`` that fill its total."""

    gaps: Empirical
    sizes: Empirical | None = None

    def __post_init__(self) -> None:
        require(
            isinstance(self.gaps, Empirical) and isinstance(self.sizes, Empirical | None),
            "the gaps and sizes in a train need distributions",
        )
        require(
            self.gaps.low.min() >= 0
            and (self.sizes is None or self.sizes.low.min() >= 0 < self.sizes.mean),
            "gaps and sizes cannot be negative, nor sizes all zero",
        )

    @property
    def mean_work(self) -> float:
        """The mean size of an arrival, or 1 without sizes."""
        return 1.0 if self.sizes is None else self.sizes.mean

    def unpack(self, lumps: Arrivals, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The gap after each arrival of all but the last of ``lumps``, and its size."""
        assert lumps.sizes is not None
        totals = np.cumsum(lumps.sizes[:-1])
        expected = totals[-1] / self.mean_work
        limits.check("points", expected, "arrivals in trains", "Ask for fewer at a time")
        count = max(math.ceil(expected), 1)
        sizes = np.ones(count) if self.sizes is None else self.sizes.draw(count, rng)
        filled = np.cumsum(sizes)
        if self.sizes is not None and totals[-1] > 0:
            totals *= filled[-1] / totals[-1]
        lasts = np.clip(np.searchsorted(filled - sizes / 2, totals) - 1, 0, count - 1)
        gaps = self.gaps.draw(count, rng)
        gaps[lasts] = 0
        return gaps + np.bincount(lasts, lumps.gaps, minlength=count), sizes


def find_trains(trace: Arrivals, least: int) -> tuple[Trains, Arrivals] | None:
    """If most gaps are short: the trains' inside, and the trains as lumps with pauses between."""
    close = trace.gaps < _shortest_pause(trace, least)
    starts = np.append(0, np.flatnonzero(~close) + 1)
    if not least <= starts.size <= len(trace) / _LEAST_LENGTH:
        return None
    work = np.ones(len(trace)) if trace.sizes is None else trace.sizes
    totals = np.add.reduceat(work, starts)
    if not totals[:-1].any():
        return None
    lumps = Arrivals.from_gaps(
        trace.gaps[~close], totals, unit=trace.unit, size_unit=trace.size_unit
    )
    sizes = None if trace.sizes is None else Empirical.of(trace.sizes, _CELLS)
    return Trains(Empirical.of(trace.gaps[close], _CELLS), sizes), lumps


def _shortest_pause(trace: Arrivals, trains: int) -> float:
    """Half the mean gap; or, if no gap lies in a wide range a little above that, its far side.

    Otherwise a slow arrival would split a train, and twins would join the pieces at random.
    """
    least = _CLOSE / trace.rate
    longer = np.sort(trace.gaps[trace.gaps >= least])
    longer = longer[: max(longer.size - trains + 2, 0)]  # so that enough trains are left
    beyond = longer[1:][(longer[1:] > _VALLEY * longer[:-1]) & (longer[:-1] < _NEAR / trace.rate)]
    return float(beyond[0]) if beyond.size else least
