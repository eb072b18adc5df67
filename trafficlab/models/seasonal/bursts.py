"""Arrivals without their cycle, and with bursts that suit any hour."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.models.seasonal.cycle import Timetable
from trafficlab.queueing.delays import Servers, error_factor
from trafficlab.stats.cycles.calendar import ratio
from trafficlab.traces import Arrivals

_RUN = 8  # judgement: gaps over which a burst's rate is measured
_BUSY = 0.9  # judgement: the share of arrivals that come below the busy level
_POWERS = (0, 0.25, 0.5, 0.75, 1, 1.5)  # at 0 a burst multiplies the level, and at 1 adds to it
_LOADS = np.array([0.15, 0.3, 0.5, 0.8, 1.2])  # judgement: at the busy level
_WORTH = 0.97  # judgement: a higher power must leave less of the queue error
_LEAST_ARRIVALS = 500  # judgement: to measure the waits' tail
_TURNED = (400_000, 12)  # cost: arrivals in all the turned copies, and the most copies


def steady_times(times: Floats, timetable: Timetable, progress: Progress) -> tuple[Floats, float]:
    """The operational times of arrivals, and the power q by which their bursts were calmed.

    One user can multiply the night's rate by ten, but not the rate at noon. A base model that
    learnt that factor would put it anywhere. So at a level m below the busy level M, the excess of
    the rate over its mean is multiplied by ``(m / M)^q``. The best q is that for which the gaps
    queue most like the trace when they are turned round to other hours.
    """
    operational = timetable.operational(times)
    gaps = np.diff(operational)
    if times.size < _LEAST_ARRIVALS:
        return operational, 0.0
    near, real = (ndimage.uniform_filter1d(each, _RUN) for each in (gaps, np.diff(times)))
    levels = ratio(near, real).clip(0)
    busy = float(np.quantile(levels, _BUSY))
    if not busy > 0:
        return operational, 0.0
    rates = gaps.mean() / np.maximum(near, 1e-6 * gaps.mean())
    trace, whole = Arrivals(times, tick=0), replace(timetable, outages=None)
    servers = Servers.sized_for(trace, np.minimum(_LOADS / busy, 0.9).tolist())
    target, copies = servers.quantiles([trace]), np.clip(_TURNED[0] // gaps.size, 2, _TURNED[1])
    turns = ((np.arange(copies) + 0.5) * 0.618 % 1 * gaps.size).astype(int)  # never whole cycles
    best, least = (gaps, 0.0), np.inf
    for power, _ in progress.over(_POWERS, "Weighing the bursts"):
        calmed = gaps * np.maximum(
            rates / (1 + (rates - 1) * np.minimum(levels / busy, 1) ** power + 1e-12), 1
        )
        calmed *= gaps.sum() / calmed.sum()
        turned = (Arrivals(whole.actual(np.roll(calmed, turn).cumsum()), tick=0) for turn in turns)
        error = error_factor(target, servers.quantiles(turned))
        if error < _WORTH * least:
            best, least = (calmed, float(power)), error
    return operational[0] + np.append(0, best[0].cumsum()), best[1]
