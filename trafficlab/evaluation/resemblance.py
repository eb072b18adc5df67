"""A Monte Carlo test: whether a trace could be one of a model's twins.

The trace and each twin are reduced to the same statistics. The trace is told apart if one of its
statistics lies beyond what Student's t allows for one more twin, with Bonferroni's correction.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from trafficlab.core.checks import Floats
from trafficlab.traces import Arrivals, Trace

Statistics = Mapping[str, Floats]
"""Numbers that are roughly normal from twin to twin, by what they describe."""

_LEAST_TWINS = 8  # judgement: with fewer, the test would pass nearly any model
_VAGUE = 0.15  # judgement: likewise, if the finest octave's variance differs more among them
_FALSE_ALARMS = 0.01  # judgement: the chance of telling a trace from its own process
_NEGLIGIBLE = 0.05  # judgement: a difference that estimation leaves, and no queue would feel
_LEAST_PAIRS = 16  # judgement: of blocks, for a variance whose logarithm is near normal
_SHAPE_POINTS = 20_000  # cost: values from which a statistic is taken
_PLAIN, _FINE_OCTAVES = 0.15, 4  # judgement: beyond chance at these scales, in 50,000 points
_SHAPE_WEIGHT = 2.0  # judgement: so that a skewness of 0.25 is just not negligible


def shape_statistics(trace: Trace, bin: float) -> dict[str, Floats]:
    """The distribution and the burstiness of the values, or of the gaps and of the work in bins."""
    if not isinstance(trace, Arrivals):
        return {"distribution": _shape(trace.values), "burstiness": _by_octave(trace.values)}
    # A twin far slower than its trace would need many more bins, and its gaps give it away.
    within = np.searchsorted(trace.times, bin * len(trace))
    sizes = None if trace.sizes is None else trace.sizes[:within]
    work = np.bincount((trace.times[:within] / bin).astype(np.int64), sizes)[:-1]
    return {
        "distribution of gaps": _shape(trace.gaps),
        "correlation of gaps": _by_octave(trace.gaps),
        "burstiness": _by_octave(work.astype(np.float64)),
    }


def _shape(values: Floats) -> Floats:
    """The characteristic function of the standard scores at 1 and 2, which no outlier can sway."""
    some = values[:: (values.size // _SHAPE_POINTS) | 1]
    scores = (some - some.mean()) / (some.std() or 1.0)
    waves = np.exp(1j * scores)
    return _SHAPE_WEIGHT * np.array([waves.mean(), (waves * waves).mean()]).view(np.float64)


def _by_octave(values: Floats) -> Floats:
    """From the finest octave, three logarithms that describe the Haar wavelet's details.

    They are the variance, its change from the octave before, and how peaked the details are. The
    last two do not depend on the level, so they stay sharp where twins differ widely in their rate.
    """
    found, before = [], None
    while (pairs := values.size // 2) >= _LEAST_PAIRS:
        even, odd = values[: 2 * pairs : 2], values[1 : 2 * pairs : 2]
        details, values = (even - odd)[:: (pairs // _SHAPE_POINTS) | 1], even + odd
        moments = [details @ details / details.size, np.abs(details).mean() ** 2]
        variance, typical = np.log(np.maximum(moments, np.finfo(float).tiny))
        found += [variance, 0.0 if before is None else variance - before, variance - typical]
        before = variance
    return np.array(found)


def telling_difference(trace: Statistics, twins: Sequence[Statistics]) -> str | None:
    """What tells the trace from the twins most clearly, or "" if nothing does.

    It is None where passing would mean little: the twins are too few, or too unlike each other.
    """
    count = len(twins)
    if count < _LEAST_TWINS:
        return None
    tests = sum(own.size for own in trace.values())
    chance = -special.stdtrit(count - 1, _FALSE_ALARMS / 2 / tests) * np.sqrt(1 + 1 / count)
    excess = {}
    for name, own in trace.items():
        if shared := min(own.size, *(twin[name].size for twin in twins)):
            rows = np.array([twin[name][:shared] for twin in twins])
            allowed = np.maximum(chance * rows.std(axis=0, ddof=1), _NEGLIGIBLE)
            excess[name] = float((np.abs(own[:shared] - rows.mean(axis=0)) / allowed).max())
    clearest = max(excess, key=lambda name: excess[name])
    if excess[clearest] > 1:
        return clearest
    finest = [twin["burstiness"][0] for twin in twins if twin["burstiness"].size]
    return "" if len(finest) == count and np.std(finest, ddof=1) <= _VAGUE else None


def plainly_differ(trace: Statistics, twins: Sequence[Statistics]) -> bool:
    """Whether even one twin shows that a long trace would fail the test.

    It reads only the shape of the finest octaves, which varies least from twin to twin.
    """
    for name in {"burstiness", "correlation of gaps"} & trace.keys():
        shared = min(3 * _FINE_OCTAVES, trace[name].size, *(twin[name].size for twin in twins))
        misses = np.array([twin[name][:shared] - trace[name][:shared] for twin in twins])
        shape = misses.reshape(len(twins), -1, 3)[..., 1:]
        if np.any(np.abs(shape).min(axis=0) > _PLAIN):
            return True
    return False
