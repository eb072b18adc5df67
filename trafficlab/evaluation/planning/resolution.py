"""What a series cannot show: the arrivals inside each of its steps."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.core.checks import read_only
from trafficlab.core.display import duration
from trafficlab.evaluation.planning import fluid
from trafficlab.evaluation.planning.quantities import worded_speed
from trafficlab.evaluation.planning.search import Replications
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.queueing.workload import Workload, capacity_unit
from trafficlab.traces import Series, Trace
from trafficlab.traces.units import bits_in, counts_events

_FAR_BELOW = 0.5  # judgement: of a step; a longer delay absorbs most bursts inside one
_DECISIVE, _MANY_MORE = 1.25, 2.0  # judgement: factors on the capacity, and on the share late
_MOST_ARRIVALS = 2_000_000  # cost: that are simulated
_LEAST_DELAYS = 20  # judgement: in a shortened step, so that its queue still settles


def is_below_step(trace: Trace, target: ServiceTarget) -> bool:
    """Whether bursts inside a step could decide the target. A video frame does come at once."""
    if not isinstance(trace, Series) or trace.frame_types is not None:
        return False
    return target.delay < _FAR_BELOW * (trace.step or 1.0)


def lower_bound_doubt(series: Series, target: ServiceTarget) -> str:
    """Why a target that ``is_below_step`` has no full answer."""
    return (
        f"The capacity is only a lower bound: the delay of {duration(target.delay)} is far below "
        f"the step of {duration(series.step or 1)}, and the series hides every burst inside a step."
    )


def step_doubt(series: Trace, trials: Replications, need: float, provided: float) -> str:
    """A doubt where work that comes evenly through its step would need a very different capacity.

    ``need`` is infinite if no capacity is enough for a step's work at once.
    """
    target = trials.target
    if not isinstance(series, Series) or series.frame_types is not None or target.capacity:
        return ""
    step, unit = duration(series.step or 1), capacity_unit(series)
    if target.counts_loss:
        if (even := fluid.capacity_for(trials)) * _DECISIVE > need:
            return ""
        return (
            f"The work of each step of {step} is taken to come at once, which this buffer is small "
            f"for. If it came evenly, {worded_speed(even, unit)} would do, and that is a lower "
            "bound. Plan from the arrivals, or from shorter steps."
        )
    if (late := fluid.missed_share(trials, provided)) < _MANY_MORE * target.share:
        return ""
    return (
        f"The target counts steps, and much of the traffic comes in a few of them. At the "
        f"recommendation, {late:.1%} of the traffic itself is late. For "
        f"{100 - 100 * target.share:.10g}% of it to be in time takes at least "
        f"{worded_speed(fluid.capacity_for(trials), unit)}."
    )


def holds_counts(series: Trace) -> bool:
    """Whether the values count arrivals: the unit says so, or names nothing else."""
    assert isinstance(series, Series)
    if series.per_second or bits_in(series.unit) or counts_events(series.unit):
        return counts_events(series.unit)
    return bool(np.all(series.values % 1 == 0))


def capacity_at_random(trials: Replications, seed: int) -> float:
    """The capacity for counts that arrive at random inside their steps; NaN if out of reach.

    Where there are too many arrivals, every step is shortened at its own rate, and then only some
    steps are kept. That loses backlogs that last for several steps, which the counts alone show.
    """
    rng, step = np.random.default_rng(seed), float(trials.runs[0].gaps[0])
    counts = np.concatenate([run.work for run in trials.runs])
    kept = min(max(_MOST_ARRIVALS / counts.sum(), _LEAST_DELAYS * trials.target.delay / step), 1)
    if counts.mean() * kept > _MOST_ARRIVALS / _LEAST_DELAYS:
        return math.nan
    if (share := _MOST_ARRIVALS / (counts.sum() * kept)) < 1:
        counts = counts[rng.random(counts.size) < share]
    # The n arrivals of a step leave a binomial number in a part of it, not a steady share.
    whole = np.diff(np.rint(np.cumsum(counts)), prepend=0).astype(np.int64)
    times = np.repeat(np.arange(whole.size, dtype=np.float64), rng.binomial(whole, kept))
    if times.size < 2:
        return math.nan
    gaps = np.diff(np.sort(times + rng.random(times.size))) * (step * kept)
    run = Workload(read_only(gaps), read_only(np.ones(times.size)), trials.runs[0].unit)
    return Replications([run], False, trials.target).first_bracket()[1]
