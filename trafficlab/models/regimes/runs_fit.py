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

_GAP_CLASSES, _SIZE_CLASSES, _MOST_SYMBOLS = 6, 3, 9
_MOST_REGIMES = 12
_MOST_RUNS = 1 << 14  # that EM looks at
_EM_STEPS = 12
_UNSEEN = 1e-3  # the count given to what a regime has not shown
_PENALTY = 3.0  # for each parameter: AIC's 2 lets chance add regimes, and BIC hides weak real ones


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
    """Logarithms of each regime's odds for each pair and cell, and of the regimes' shares."""

    odds: Floats
    shares: Floats
    criterion: float

    def memberships(self, counts: Floats) -> tuple[Floats, float]:
        """How likely each regime is to have made each run, and the log-likelihood of the runs."""
        logs = self.odds @ counts.T + self.shares[:, None]
        best = logs.max(axis=0)
        belongs = np.exp(np.maximum(logs - best, -60))
        evidence = belongs.sum(axis=0)
        return belongs / evidence, float((best + np.log(evidence)).sum())


def _run_means(values: Floats, length: int) -> Floats:
    """The mean of each whole run, over the mean of them all."""
    means = values[: values.size // length * length].reshape(-1, length).mean(axis=1)
    return np.asarray(means / means.mean() if means.any() else means + 1)


def run_levels(trace: Arrivals, length: int) -> Floats:
    """How busy each run of the trace is."""
    work = np.ones(1) if trace.sizes is None else _run_means(trace.sizes[:-1], length)
    return busyness(_run_means(trace.gaps, length), work)


def fit_runs(trace: Arrivals, length: int, budget: int, progress: Progress) -> Runs:
    """The runs that an information criterion prefers, among those of at most ``budget`` numbers."""
    progress(0, "Measuring distributions")
    cells = min(max(round(3 * math.log2(len(trace))) - 16, 8), 40)
    coded, classes = [], _GAP_CLASSES
    if trace.sizes is not None:
        cells = min(cells, 28)
        coded = [_Coded.of(trace.sizes[:-1], cells, _SIZE_CLASSES)]
        classes = min(_MOST_SYMBOLS // (len(coded[0].cuts) + 1), classes)
    progress(0, "Measuring distributions")
    coded.insert(0, _Coded.of(trace.gaps, cells, classes))
    progress(0, "Measuring distributions")
    levels = run_levels(trace, length)
    stride = math.ceil(levels.size / _MOST_RUNS)
    chosen = np.argsort(levels, kind="stable")[stride // 2 :: stride]
    plain = [marks._replace(cuts=()) for marks in coded]
    found = [(plain, _mixture(*_counts(plain, chosen, length), 1))]
    counts, choices = _counts(coded, chosen, length)
    fixed = sum(4 * c.distribution.upper.size + len(c.cuts) for c in coded) + 2
    most = min((budget - fixed) // counts.shape[1], _MOST_REGIMES, max(chosen.size // 8, 1))
    sizes = sorted({min(size, most) for size in (1, 2, 4, 7, most)})
    for done, regimes in enumerate(sizes):
        progress(done / len(sizes) / 2, "Sorting runs into regimes")
        found.append((coded, _mixture(counts, choices, regimes)))
    coded, best = min(found, key=lambda candidate: candidate[1].criterion)
    # Every arrival counts in the last step, so that the distributions are the trace's own.
    runs = np.arange(math.ceil(trace.gaps.size / length))
    totals, busy, members = [], [], []
    for part in np.array_split(runs, stride):
        progress(0.5 + part[0] / runs.size / 2, "Sorting runs into regimes")
        counts = _counts(coded, part, length)[0]
        belongs = best.memberships(counts)[0]
        totals.append(belongs @ counts)
        busy.append(belongs @ levels.take(part, mode="clip"))
        members.append(belongs.sum(axis=1))
    rising = np.argsort(np.sum(busy, axis=0) / np.sum(members, axis=0), kind="stable")
    return _runs(trace, length, coded, np.sum(totals, axis=0)[rising])


def _counts(coded: list[_Coded], runs: Ints, length: int) -> tuple[Floats, Ints]:
    """Each run's count of each pair and cell, and the choice to which each column belongs."""
    at = runs[:, None] * length + np.arange(length + 1)
    real = (at[:, :-1] < coded[0].cells.size).ravel()
    symbols, count, events = np.zeros_like(at), 1, []
    for marks in coded:
        cells = marks.cells.take(at, mode="wrap")
        events.append((cells[:, :-1], marks.class_of_cell))
        symbols += count * marks.class_of_cell[cells]
        count *= len(marks.cuts) + 1
    events.insert(0, (symbols[:, :-1] * count + symbols[:, 1:], np.arange(count**2) // count))
    counts, choices, taken = [], [], 0
    for event, choice in events:
        places = np.arange(runs.size)[:, None] * choice.size + event
        flat = np.bincount(places.ravel(), real, minlength=runs.size * choice.size)
        counts.append(flat.reshape(runs.size, -1))
        choices.append(choice + taken)
        taken += choice[-1] + 1
    return np.hstack(counts), np.concatenate(choices)


def _mixture(counts: Floats, choices: Ints, regimes: int) -> _Mixture:
    """EM on runs that rise in busyness, starting from bands that narrow at the extremes."""
    runs = len(counts)
    reach = -special.ndtri(min(4 / runs, 0.25))
    bands = special.ndtr(np.linspace(-reach, reach, regimes + 1)[1:-1])
    belongs = np.eye(regimes)[:, np.searchsorted(bands, np.arange(runs) / runs)]
    same_choice = (choices[:, None] == choices).astype(np.float64)
    for _ in range(_EM_STEPS if regimes > 1 else 1):
        belongs = belongs[belongs.sum(axis=1) > 0.5]
        totals = belongs @ counts
        offered = totals @ same_choice
        odds = np.log((totals + _UNSEEN) / (offered + _UNSEEN * same_choice.sum(axis=0)))
        mixture = _Mixture(odds, np.log(belongs.mean(axis=1)), math.inf)
        belongs, loglik = mixture.memberships(counts)
    first = np.flatnonzero(np.diff(choices, prepend=-1))
    free = np.count_nonzero(totals > 0.5) - np.count_nonzero(offered[:, first] > 0.5) + len(totals)
    return mixture._replace(criterion=_PENALTY * free - 2 * loglik)


def _runs(trace: Arrivals, length: int, coded: list[_Coded], totals: Floats) -> Runs:
    symbols = math.prod(len(c.cuts) + 1 for c in coded)
    widths = [symbols**2, *(c.distribution.upper.size for c in coded)]
    pairs, *weights = np.split(totals, np.cumsum(widths)[:-1], axis=1)
    marks = [
        Marks(c.distribution, c.cuts, normalised(w)) for c, w in zip(coded, weights, strict=True)
    ]
    pairs = (pairs / pairs.sum()).reshape(-1, symbols, symbols)
    sizes = marks[1] if len(marks) > 1 else None
    return Runs(length, pairs, marks[0], sizes, unit=trace.unit, size_unit=trace.size_unit)
