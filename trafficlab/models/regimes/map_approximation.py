"""A MAP that stands in for a regime model's gaps, so that the exact solvers apply."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import Progress
from trafficlab.models.markov import MAP
from trafficlab.models.regimes.sampling import fitting_generator, normalised
from trafficlab.queueing.delays import Servers, error_factor
from trafficlab.traces import Arrivals

_BANDS = (0.03, 0.15, 0.4, 0.75)  # judgement: of mean gaps, so narrowest where it is busiest
_FAST_WINDOW = 32  # the longest run of a regime model
_LEAST_WINDOWS = 8  # judgement: of a slow scale in a path
_LOADS = (0.2, 0.4, 0.5, 0.6, 0.8)  # judgement: across those of the queue error
_POINTS = 2_000_000  # cost: queued for each candidate
_WORTH_MORE = 0.98  # judgement: a MAP with more states must leave less than this of the error


def nearest_map(
    sample: Callable[[int, np.random.Generator], Arrivals], n: int, progress: Progress
) -> tuple[MAP, float]:
    """The candidate whose paths of ``n`` queue most like those of ``sample``, and the factor."""
    rng, twins = fitting_generator(), min(max(_POINTS // n, 2), 16)
    path = sample(n, rng)
    servers = Servers.sized_for(path, _LOADS)

    def waits(draw: Callable[[int, np.random.Generator], Arrivals]) -> Floats:
        return servers.quantiles(draw(n, rng) for _ in range(twins))

    slow = [4**k for k in range(2, 12) if 4**k * _LEAST_WINDOWS <= n]
    candidates = [(), *((w,) for w in slow), *((w, _FAST_WINDOW) for w in slow[2:])]
    target, found = waits(sample), []
    for windows, _ in progress.over(candidates, "Trying MAPs"):
        model = _labelled_map(path.gaps, windows, path.unit)
        found.append(
            (error_factor(target, waits(model.sample)) / _WORTH_MORE ** len(windows), model)
        )
    best = min(found, key=lambda pair: pair[0])[1]
    return best, error_factor(target, waits(best.sample))  # anew, since the best was also lucky


def _labelled_map(gaps: Floats, windows: tuple[int, ...], unit: str) -> MAP:
    """The MAP whose regime is the band of the mean gap over each of ``windows``.

    Regimes change as often as they do in ``gaps``. A regime's gap has two phases, which keep its
    mean, and its SCV if that is at least 1/2.
    """
    labels = np.zeros(gaps.size, dtype=np.int64)
    for window in windows:
        labels = labels * (len(_BANDS) + 1) + _bands(gaps, window)
    labels = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
    visits = np.bincount(labels)
    count = visits.size
    pairs = np.bincount(labels * count + np.roll(labels, -1), minlength=count**2)
    moves = normalised(pairs.reshape(count, count).astype(np.float64))
    mean = np.maximum(np.bincount(labels, gaps) / visits, 1e-4 * gaps.mean())
    scv = np.maximum(np.bincount(labels, gaps**2) / visits / mean**2 - 1, 0.5)
    first, onward, second = 2 / mean, 0.5 / scv, 1 / (mean * scv)  # a Coxian distribution
    d0 = np.block([[np.diag(-first), np.diag(first * onward)], [0 * moves, np.diag(-second)]])
    ends = np.append(first * (1 - onward), second)
    d1 = np.hstack([ends[:, None] * np.vstack([moves, moves]), np.zeros((2 * count, count))])
    return MAP(d0, d1, unit)


def _bands(gaps: Floats, window: int) -> Ints:
    starts = np.arange(0, gaps.size, window)
    lengths = np.diff(starts, append=gaps.size)
    means = np.add.reduceat(gaps, starts) / lengths
    return np.repeat(np.searchsorted(np.quantile(means, _BANDS), means), lengths)
