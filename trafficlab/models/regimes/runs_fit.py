"""Fits the runs of a regime model: a mixture of Markov chains, by EM."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import Progress
from trafficlab.models.empirical import Empirical
from trafficlab.models.regimes.runs import Marks, Runs, busyness
from trafficlab.models.regimes.tables import normalised
from trafficlab.traces import Arrivals

_MOST_REGIMES = 12
_MOST_RUNS = 1 << 15  # that EM looks at
_EM_STEPS = 12
_TINY = 1e-30


class _Coded(NamedTuple):
    """Gaps or sizes as the cells of their distribution."""

    distribution: Empirical
    cuts: tuple[int, ...]
    cells: Ints

    @classmethod
    def of(cls, values: Floats, cells: int, classes: int) -> _Coded:
        distribution = Empirical.of(values, cells)
        upper = distribution.upper[:-1]
        nearest = {np.abs(upper - k / classes).argmin() for k in range(1, classes) if upper.size}
        cuts = tuple(sorted(int(cell) + 1 for cell in nearest))
        return cls(distribution, cuts, np.searchsorted(distribution.high, values))

    @property
    def class_of_cell(self) -> Ints:
        return np.searchsorted(self.cuts, np.arange(self.distribution.upper.size), side="right")


class _Mixture(NamedTuple):
    totals: Floats
    """For each regime, the counts of its pairs of symbols, and then of its cells."""
    busyness: Floats
    bic: float


def run_means(values: Floats, length: int) -> Floats:
    """The mean of each whole run, over the mean of them all."""
    means = values[: values.size // length * length].reshape(-1, length).mean(axis=1)
    return np.asarray(means / means.mean() if means.any() else means + 1)


def run_levels(trace: Arrivals, length: int) -> Floats:
    """How busy each run of the trace is."""
    work = np.ones(1) if trace.sizes is None else run_means(trace.sizes[:-1], length)
    return busyness(run_means(trace.gaps, length), work)


def fit_runs(trace: Arrivals, length: int, budget: int, progress: Progress) -> Runs:
    """The runs that BIC prefers, among those of at most ``budget`` numbers."""
    cells = min(max(round(3 * math.log2(len(trace))) - 16, 8), 40)
    if trace.sizes is None:
        coded = [_Coded.of(trace.gaps, cells, 6)]
    else:
        cells = min(cells, 28)
        coded = [_Coded.of(trace.gaps, cells, 3), _Coded.of(trace.sizes[:-1], cells, 3)]
    levels = run_levels(trace, length)
    chosen = np.argsort(levels, kind="stable")
    stride = math.ceil(levels.size / _MOST_RUNS)
    chosen = chosen[stride // 2 :: stride]
    at = (chosen[:, None] * length + np.arange(length + 1)) % trace.gaps.size
    coded = [c._replace(cells=c.cells[at]) for c in coded]
    plain = [c._replace(cuts=()) for c in coded]
    counts, rows = _counts(coded)
    fixed = sum(4 * c.distribution.upper.size + len(c.cuts) for c in coded) + 1
    most = min((budget - fixed) // counts.shape[1], _MOST_REGIMES, max(chosen.size // 8, 1))
    found = [(plain, _mixture(*_counts(plain), levels[chosen], 1, length))]
    sizes = sorted({min(size, most) for size in (1, 2, 4, 7, most)})
    for done, regimes in enumerate(sizes):
        progress(done / len(sizes), "Sorting runs into regimes")
        found.append((coded, _mixture(counts, rows, levels[chosen], regimes, length)))
    coded, best = min(found, key=lambda candidate: candidate[1].bic)
    return _runs(trace, length, coded, best.totals[np.argsort(best.busyness, kind="stable")])


def _counts(coded: list[_Coded]) -> tuple[Floats, Ints]:
    """Each run's count of each pair and cell, and the choice to which each column belongs."""
    symbols, count = np.zeros_like(coded[0].cells), 1
    for marks in coded:
        symbols += count * marks.class_of_cell[marks.cells]
        count *= len(marks.cuts) + 1
    events = [(symbols[:, :-1] * count + symbols[:, 1:], np.repeat(np.arange(count), count))]
    events += [(marks.cells[:, :-1], marks.class_of_cell) for marks in coded]
    runs, counts, choices, taken = np.arange(len(symbols))[:, None], [], [], 0
    for event, choice in events:
        flat = np.bincount((runs * choice.size + event).ravel(), minlength=runs.size * choice.size)
        counts.append(flat.reshape(runs.size, -1))
        choices.append(choice + taken)
        taken += choice[-1] + 1
    return np.hstack(counts, dtype=np.float64), np.concatenate(choices)


def _mixture(counts: Floats, choices: Ints, levels: Floats, regimes: int, length: int) -> _Mixture:
    """EM from regimes that are bands of busyness, narrowest at the extremes."""
    runs = len(counts)
    reach = -special.ndtri(min(4 / runs, 0.25))
    bands = special.ndtr(np.linspace(-reach, reach, regimes + 1)[1:-1])
    belongs = np.eye(regimes)[:, np.searchsorted(bands, np.arange(runs) / runs)]
    same_choice = (choices[:, None] == choices).astype(np.float64)
    for _ in range(_EM_STEPS if regimes > 1 else 1):
        belongs = belongs[belongs.sum(axis=1) > 1e-3]
        totals = belongs @ counts
        odds = np.log((totals + _TINY) / (totals @ same_choice + 1e-9))
        logs = odds @ counts.T + np.log(belongs.mean(axis=1))[:, None]
        best = logs.max(axis=0)
        belongs = np.exp(np.maximum(logs - best, -60))
        evidence = belongs.sum(axis=0)
        belongs /= evidence
    belongs = belongs[belongs.sum(axis=1) > 1e-3]
    totals = belongs @ counts
    free = np.count_nonzero(totals > 0.5) - np.count_nonzero(
        np.add.reduceat(totals, np.flatnonzero(np.diff(choices, prepend=-1)), axis=1) > 0.5
    )
    bic = (free + len(totals)) * math.log(runs) - 2 * (best + np.log(evidence)).sum()
    return _Mixture(totals, belongs @ levels / belongs.sum(axis=1), float(bic))


def _runs(trace: Arrivals, length: int, coded: list[_Coded], totals: Floats) -> Runs:
    symbols = math.prod(len(c.cuts) + 1 for c in coded)
    widths = [symbols**2, *(c.distribution.upper.size for c in coded)]
    pairs, *weights = np.split(totals, np.cumsum(widths)[:-1], axis=1)
    marks = [
        Marks(c.distribution, c.cuts, normalised(w)) for c, w in zip(coded, weights, strict=True)
    ]
    pairs = (pairs / pairs.sum()).reshape(-1, symbols, symbols)
    sizes = marks[1] if len(marks) > 1 else None
    return Runs(length, pairs, marks[0], sizes, trace.unit, trace.size_unit)
