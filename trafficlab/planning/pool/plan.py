"""The plan for a pool: the planner's answer, beside Erlang's and with a schedule."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from trafficlab.core.progress import Progress
from trafficlab.planning import doubts
from trafficlab.planning.planner import Planner
from trafficlab.planning.pool import logs
from trafficlab.planning.pool.erlang import ErlangPool
from trafficlab.planning.pool.result import ServerPlan
from trafficlab.planning.pool.schedule import Periods, roster_for
from trafficlab.planning.requirement import Curves
from trafficlab.queueing.sizing.pool import PoolReplay

_CURVE_POINTS = 10  # display: on the plot


def pool_plan(planner: Planner[PoolReplay], every: float | None, progress: Progress) -> ServerPlan:
    """The plan, with a schedule of periods that last ``every`` seconds if that is given."""
    logged, target = logs.checked(planner.traffic.trace), planner.target
    if logged.tick:  # a plan that can be replayed on the log itself is the easier to check
        readings = planner.traffic, planner.traffic.in_batches()
        if planner.agree(*(PoolReplay.of([each.example], target).least() for each in readings)):
            planner.traffic = readings[1]
    traffic = planner.traffic
    periods = None if every is None else Periods.of(traffic.ungrown, every, traffic.growth)
    answer, runs, seen = planner.solve(1, progress.part(0, 0.5))
    notices = [*planner.notices, *doubts.how_to_read(traffic), *logs.notices_on(logged)]
    roster = None
    if periods is not None:
        roster, remarks = roster_for(periods, seen, traffic, progress.part(0.5, 0.95))
        notices += remarks
    formula = ErlangPool(seen.rate, seen.mean_work, target)
    busiest = logs.busiest_hour(traffic.ungrown) * traffic.growth * seen.mean_work
    peak = math.nan if math.isnan(busiest) else formula._replace(load=busiest).need()
    others = answer.others | {"erlang": formula.need(), "erlang_peak": peak}
    marked = [answer.value, answer.advice.need, answer.recommended, others["erlang"]]
    marked += [each for each in (answer.model, answer.measured) if not math.isnan(each)]
    sizes = np.linspace(max(min(marked) - 1, 1), max(marked) + 1, _CURVE_POINTS)
    sizes, still = np.union1d(sizes.round(), marked).astype(int), progress.part(0.95, 0.95)
    replays = {"traffic": runs} if seen is runs else {"trace": seen, "traffic": runs}
    shares = {
        whose: np.array([each.missed(n, still) / each.offered for n in sizes])
        for whose, each in replays.items()
    }
    shares[formula.name] = np.array(list(map(formula.share, sizes)))
    return ServerPlan(
        name=traffic.name,
        synthetic=traffic.model is not None or logged.synthetic,
        notices=tuple(notices),
        _target=target,
        _answers=(replace(answer, others=others, curves=Curves(sizes, shares, {})),),
        _growth=traffic.growth,
        _roster=roster,
    )
