"""The family ``regimes``."""

from __future__ import annotations

import math

from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family
from trafficlab.models.regimes.cascade import Cascade
from trafficlab.models.regimes.cascade_fit import fit_cascade, has_memory
from trafficlab.models.regimes.model import Regimes
from trafficlab.models.regimes.runs import Runs
from trafficlab.models.regimes.runs_fit import fit_runs, run_levels
from trafficlab.models.regimes.steps import Steps
from trafficlab.models.regimes.steps_fit import fit_steps
from trafficlab.models.registry import register
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals, Trace

MOST_NUMBERS = 2000
_LEAST_POINTS = 50
RUN = 24


def _estimate(trace: Trace, progress: Progress) -> Estimate:
    require_points(len(trace), _LEAST_POINTS, "a regime model")
    fast: Runs | Steps
    if isinstance(trace, Arrivals):
        if not trace.gaps.any() or (trace.sizes is not None and not trace.sizes[:-1].any()):
            raise TrafficLabError("The gaps or the sizes are all zero. Check the columns.")
        length = min(RUN, max(round(math.sqrt(len(trace)) / 8), 2))
        levels = run_levels(trace, length)
    else:
        fast, levels = fit_steps(trace)
    slow = fit_cascade(levels, progress.part(0, 0.3)) if has_memory(levels) else Cascade()
    if isinstance(trace, Arrivals):
        budget = MOST_NUMBERS - slow.count_numbers() - 1
        fast = fit_runs(trace, length, budget, progress.part(0.3, 0.6))
    return Estimate(Regimes(slow, fast, len(trace) if slow.scales else 1))


register(
    Family(
        name="regimes",
        title="Regimes",
        blurb="Busy and quiet regimes nested at every time scale, tuned to queue like the trace.",
        source="TrafficLab",
        takes="trace",
        estimate=_estimate,
        cost=2.0,
    )
)
