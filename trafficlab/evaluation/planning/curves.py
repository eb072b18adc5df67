"""The miss and the wait across a range of capacities or buffers, for a plan's charts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.evaluation.planning.baselines import FractionalBrownian
from trafficlab.evaluation.planning.search import Replications
from trafficlab.queueing.delays import Delays, Servers
from trafficlab.traces import Arrivals

_CURVE_POINTS = 14  # display: on the plot


class Curves(NamedTuple):
    """The share that misses the target at each of ``values``, and the best target that is met."""

    values: Floats
    traffic: Floats
    poisson: Floats
    norros: Floats
    met: dict[str, Floats]
    """The delay or loss of the ``"traffic"``, of ``"Poisson"`` and of a fit's ``"trace"``."""

    @classmethod
    def of(
        cls,
        answers: Sequence[float],
        trials: Replications,
        trace: Replications | None,
        poisson: Replications,
        brownian: FractionalBrownian,
        progress: Progress,
    ) -> Curves:
        """The curves across the range of the ``answers``."""
        known, target = [value for value in answers if math.isfinite(value)], trials.target
        if target.capacity is None:
            least = trials.least_capacity
            spare = [max(value - least, 1e-3 * trials.rate) for value in known]
            grid = least + np.geomspace(min(spare) / 3, max(spare) * 2, _CURVE_POINTS)
        else:
            grid = np.geomspace(min(known) / 3, max(known) * 3, _CURVE_POINTS)
        values = np.union1d(grid, known)

        curve = _losses if target.counts_loss else _waits
        runs = {"traffic": trials, "Poisson": poisson, **({"trace": trace} if trace else {})}
        found = {name: curve(each, values, progress) for name, each in runs.items()}
        met = {name: best for name, (_, best) in found.items()}
        norros = brownian.share(target, values)
        return cls(values, found["traffic"][0], found["Poisson"][0], norros, met)


def _losses(trials: Replications, values: Floats, progress: Progress) -> tuple[Floats, Floats]:
    """The share that misses is also the best target that is met."""
    lost = np.array([trials.at(value, progress).missed / trials.offered for value in values])
    return lost, lost


def _waits(trials: Replications, capacities: Floats, progress: Progress) -> tuple[Floats, Floats]:
    """The share that is late and the target's quantile, from one pass for all capacities."""
    servers = Servers(tuple(trials.rate / capacities), trials.mean_work, trials.rate)
    pooled: list[Delays] = []
    for run, _ in progress.over(trials.runs, "Drawing"):
        pooled = [Delays.pooled([*pooled, servers.delays(Arrivals.from_gaps(run.gaps, run.work))])]
    service, target = trials.mean_work / capacities, trials.target
    late = pooled[0].tail(target.delay / service).diagonal()
    return late, pooled[0].quantiles([1 - target.share])[:, 0] * service
