"""Poisson traffic as a rival, and the curves of all rivals across a range of sizes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trafficlab.core.checks import Floats, read_only
from trafficlab.core.progress import Progress
from trafficlab.planning.brownian import FractionalBrownian
from trafficlab.planning.requirement import Curves, Requirement
from trafficlab.queueing.delays import Delays, Servers
from trafficlab.queueing.sizing.link import LinkReplay
from trafficlab.queueing.workload import Workload
from trafficlab.traces import Arrivals

_CURVE_POINTS = 14  # display: on the plot
_POISSON_POINTS = (1_000_000, 4_000_000)  # cost: the fewest and the most
_POISSON_MISSES = 200  # judgement: their count then has an error of 7%
_LARGEST_POISSON_MEAN = 1e18  # guard: numpy draws none much larger


def poisson_like(trials: LinkReplay, rate: float, seed: int) -> LinkReplay:
    """Memoryless traffic of the same ``rate``: Poisson arrivals with the same sizes, or counts."""
    rng, like = np.random.default_rng(seed), trials.runs[0]
    n = int(np.clip(_POISSON_MISSES / trials.target.share, *_POISSON_POINTS))
    if trials.divisible:
        gaps, mean = np.full(n - 1, like.gaps[0]), rate * like.gaps[0]
        counts = rng.poisson(min(mean, _LARGEST_POISSON_MEAN), n)
        work = counts * (mean / (counts.mean() or 1.0))
    else:
        gaps, work = rng.exponential(size=n - 1), rng.choice(like.work, n)
        gaps *= work.mean() / (rate * gaps.mean())
    return replace(trials, runs=[Workload(read_only(gaps), read_only(work), like.unit)])


def curves_of(
    answer: Requirement,
    replays: Mapping[str, LinkReplay],
    brownian: FractionalBrownian,
    progress: Progress,
) -> Curves:
    """The curves of the ``replays`` and of Norros's formula, across the range of the answers."""
    sizes = answer.value, answer.other("poisson"), answer.measured, answer.model, answer.recommended
    known, trials = [size for size in sizes if math.isfinite(size)], replays["traffic"]
    if trials.target.capacity is None:
        spare = [max(size - trials.floor, 1e-3 * trials.rate) for size in known]
        grid = trials.floor + np.geomspace(min(spare) / 3, max(spare) * 2, _CURVE_POINTS)
    else:
        grid = np.geomspace(min(known) / 3, max(known) * 3, _CURVE_POINTS)
    grid, curve = np.union1d(grid, known), _losses if trials.target.counts_loss else _waits
    found = {whose: curve(each, grid, progress) for whose, each in replays.items()}
    shares = {whose: found[whose][0] for whose in ("traffic", "Poisson")}
    shares["Norros"] = brownian.share(trials.target, grid)
    return Curves(grid, shares, {whose: best for whose, (_, best) in found.items()})


def _losses(trials: LinkReplay, values: Floats, progress: Progress) -> tuple[Floats, Floats]:
    """The share that misses is also the best target that is met."""
    lost = np.array([trials.missed(value, progress) / trials.offered for value in values])
    return lost, lost


def _waits(trials: LinkReplay, capacities: Floats, progress: Progress) -> tuple[Floats, Floats]:
    """The share that is late and the target's quantile, from one pass for all capacities."""
    servers = Servers(tuple(trials.rate / capacities), trials.mean_work, trials.rate)
    pooled: list[Delays] = []
    for run, _ in progress.over(trials.runs, "Drawing"):
        pooled = [Delays.pooled([*pooled, servers.delays(Arrivals.from_gaps(run.gaps, run.work))])]
    service, target = trials.mean_work / capacities, trials.target
    late = pooled[0].tail(target.delay / service).diagonal()
    return late, pooled[0].quantiles([1 - target.share])[:, 0] * service
