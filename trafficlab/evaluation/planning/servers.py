"""The plan for a pool: the fewest servers, the advice, Erlang's answer and a schedule."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from trafficlab.core.display import duration
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.evaluation.planning import search
from trafficlab.evaluation.planning.doubts import Doubts
from trafficlab.evaluation.planning.erlang import HOUR, ErlangPool
from trafficlab.evaluation.planning.pool_runs import PoolRuns
from trafficlab.evaluation.planning.saturation import ceiling
from trafficlab.evaluation.planning.schedule import Periods, on_unseen_days
from trafficlab.evaluation.planning.server_plan import Roster, ServerPlan
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.evaluation.planning.traffic import (
    TrafficSource,
    for_growth,
    growth_words,
    intensified,
)
from trafficlab.traces import Arrivals, merged

_SAME_READING = 1.1  # judgement: answers this near, or one server apart, do not hang on the clock
_MANY_INSTANT = 0.2  # judgement: a larger share of service times of 0 gets a caveat
_CURVE_POINTS = 10  # display: on the plot


@dataclass
class PoolPlanner:
    """Answers a target for ``traffic`` that is not grown: the runs take the ``growth``."""

    traffic: TrafficSource
    target: ServiceTarget
    growth: float
    doubts: Doubts = field(default_factory=Doubts)
    notes: list[str] = field(default_factory=list)

    def plan(self, every: float | None, progress: Progress) -> ServerPlan:
        """The plan, with a schedule of periods that last ``every`` seconds if that is given."""
        logged = self._requests()
        trace, seen, need = self._read_the_clock(logged, progress.part(0, 0.1))
        periods = None if every is None else Periods.of(trace, every)
        runs, supported = seen, search.supports(self.target.share, seen.points)
        if self.traffic.model is not None:
            twins = self.traffic.samples(1, self.target.share, False, progress.part(0.1, 0.4))
            runs = PoolRuns.of(cast("list[Arrivals]", twins), self.target, self.growth)
        search.require_support(self.target.share, runs.points, len(runs.runs))
        servers = need if runs is seen else runs.need(progress.part(0.4, 0.5))
        advice = seen.advice(need if supported else max(need, servers))
        misjudged = abs(servers - advice.need) > 1 and not advice.agrees_with(servers)
        if misjudged or not supported:
            self.doubts.model(f"{need:,} servers" if supported else "")
        self.doubts.drift(advice.drift)
        self._doubt_saturation(logged)
        if (instant := np.mean(logged.service == 0)) > _MANY_INSTANT:
            self.doubts.caveats.append(
                f"{instant:.0%} of the service times are 0, as a coarse clock leaves them. Their "
                "mean may be right, but not their spread. Log the durations more finely."
            )
        roster = None
        if periods is not None:
            roster = self._roster(periods, trace, seen, need, progress.part(0.5, 0.95))
        result = ServerPlan(
            name=self.traffic.name,
            servers=servers,
            measured=need if supported and runs is not seen else math.nan,
            offered_load=seen.load,
            caveats=(),
            notes=(),
            synthetic=runs is not seen or trace.synthetic,
            _target=self.target,
            _advice=advice,
            _confirmed=supported,
            _misjudged=misjudged,
            _one_episode=seen.rests_on_one_episode(need),
            _growth=growth_words(self.growth, trace),
            _for_growth=for_growth(self.growth),
            _erlang=(ErlangPool.at_mean_rate(seen), ErlangPool.at_busiest_hour(seen, trace.start)),
            _shares={},
            _roster=roster,
        )
        if denser := intensified(trace, self.growth, self.traffic.seed):
            other = PoolRuns.of([denser], self.target).need()
            self.doubts.rush(self.growth, other, result.recommended, f"{other:,} servers")
        marked = [servers, need, result.recommended, result.erlang]
        counts = np.linspace(max(min(marked) - 1, 1), max(marked) + 1, _CURVE_POINTS)
        counts = np.union1d(counts.round(), marked).astype(int)
        still = progress.part(0.95, 0.95)
        curves = {"the trace itself": seen} if runs is not seen else {}
        shares = {
            name: {int(n): each.share(n, still) for n in counts}
            for name, each in {**curves, result.name: runs}.items()
        }
        return replace(result, caveats=self.doubts.issued(), notes=(*self.notes,), _shares=shares)

    def _requests(self) -> Arrivals:
        """The trace as it was logged, if it can be planned for."""
        if self.traffic.trace is None:
            raise TrafficLabError(
                "A model alone has no service times. Plan from a fit to a trace that has them, or "
                "from a sample such as model.sample(100_000).with_service(0.2)."
            )
        trace = merged(self.traffic.trace)
        if not isinstance(trace, Arrivals):
            raise TrafficLabError(
                "A pool serves single requests, and a Series holds only totals. Load a log of "
                "requests, or leave out find= to plan the capacity of all the servers together."
            )
        if trace.service is None or not trace.service.any():
            raise TrafficLabError(
                "The trace has no service times, so the servers cannot be counted. Name their "
                "column with tl.load(path, service=), or give seconds with trace.with_service(0.2)."
            )
        if not trace.duration:
            raise TrafficLabError("The trace spans no time. It needs at least two distinct times.")
        return trace

    def _read_the_clock(
        self, logged: Arrivals, progress: Progress
    ) -> tuple[Arrivals, PoolRuns, int]:
        """The trace to plan for, its runs and its need. It is spread only if the tick matters."""
        runs = PoolRuns.of([logged], self.target, self.growth)
        as_logged = runs.need(progress)
        if logged.tick:
            spread = cast(Arrivals, self.traffic.seen)
            finer = PoolRuns.of([spread], self.target, self.growth)
            fewer, more = sorted([as_logged, need := finer.need(progress)])
            if more > max(fewer + 1, fewer * _SAME_READING):
                self.doubts.coarse_clock(
                    logged.tick,
                    f"need {as_logged:,} servers",
                    kept="service=trace.service, start=trace.start",
                )
                self.notes.append("To replay this plan, queue trace.spread().")
                return spread, finer, need
            self.traffic = replace(self.traffic, as_batches=True)
        return logged, runs, as_logged

    def _doubt_saturation(self, logged: Arrivals) -> None:
        understates = "requests that were held back, turned away or never sent are not in its log"
        if pinned := ceiling(logged):
            self.doubts.caveats.append(
                f"The number of requests in service is pinned at about {pinned:,}, as in a system "
                f"that was saturated or a client that was paced. If it was saturated, "
                f"{understates}, and the demand is higher. Log the times of arrival in "
                "front of the queue."
            )
        else:
            self.notes.append(
                f"If the system was saturated, the plan understates the demand: {understates}. "
                "The service times must not include any wait."
            )

    def _roster(
        self, periods: Periods, trace: Arrivals, runs: PoolRuns, need: int, progress: Progress
    ) -> Roster:
        counts = periods.thinned(runs, need, progress.part(0, 0.5))
        unseen = None
        if periods.daily:
            unseen = on_unseen_days(
                trace, self.target, self.growth, periods.every, progress.part(0.5, 1)
            )
            if unseen is not None and unseen[1].max() > self.target.share:
                self.doubts.caveats.append(
                    "The days differ so much that a schedule from half of them missed the target "
                    "on the others, even with headroom. Add servers as the load calls for them."
                )
        else:
            self.notes.append(
                "The trace has no dates or lasts less than a day, so the schedule counts periods "
                f"of {duration(periods.every)} from its start."
            )
        if self.traffic.model is not None:
            self.notes.append("The schedule is found from the trace, not from the model's twins.")
        load = periods.total(runs.runs[0][1]) / np.maximum(periods.hours * HOUR, 1e-9)
        missed = periods.misses(runs, counts)
        arrivals, hours = periods.total(), periods.hours
        return Roster(
            periods.index, periods.every, need, counts, hours, load, arrivals, missed, unseen
        )
