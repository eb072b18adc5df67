"""The plan for a link: the planner's answer for each number of sources, beside its rivals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from trafficlab.core.errors import Notice, TrafficLabError, framed, note
from trafficlab.core.progress import Progress
from trafficlab.planning import doubts
from trafficlab.planning.link import steps
from trafficlab.planning.link.result import Plan
from trafficlab.planning.link.rivals import curves_of, poisson_like
from trafficlab.planning.planner import Planner
from trafficlab.planning.requirement import Requirement
from trafficlab.queueing.sizing.link import LinkReplay, is_below_step
from trafficlab.queueing.sizing.target import ServiceTarget
from trafficlab.queueing.workload import Workload
from trafficlab.stats.hurst.blocks import FGN_RANGE
from trafficlab.traces import Series
from trafficlab.traces.work import capacity_unit


def link_plan(
    planner: Planner[LinkReplay], counts: Sequence[int], sweep: bool, progress: Progress
) -> Plan:
    """The plan for each number of sources. A sweep declines only if it must decline them all."""
    answers, refusals, shared = [], [], _SharedLink(planner)
    for sources, part in progress.over(counts, "Planning"):
        try:
            answers.append(shared.answer(sources, part, drawn=not sweep))
        except TrafficLabError as error:
            answers.append(Requirement(sources))
            refusals.append(doubts.for_sources(shared.explained(error.notice, sources), sources))
    if len(refusals) == len(counts):
        raise TrafficLabError(refusals[0])
    traffic, declined = planner.traffic, [replace(each, kind="doubt") for each in refusals]
    notes = [*doubts.how_to_read(traffic), *_notes(planner, max(counts))]
    return Plan(
        name=traffic.name,
        unit=Workload.of(traffic.example).unit,
        H=planner.brownian.H,
        notices=(*planner.notices, *declined, *notes),
        synthetic=traffic.model is not None or traffic.example.synthetic,
        _target=planner.target,
        _answers=tuple(answers),
        _sweep=sweep,
        _growth=traffic.growth,
        _capacity_unit=capacity_unit(traffic.example),
        _lower_bound=is_below_step(traffic.example, planner.target),
    )


@dataclass
class _SharedLink:
    """Adds the link's own figures to the planner's. It keeps what one source ``alone`` needs."""

    planner: Planner[LinkReplay]
    alone: dict[ServiceTarget, float] = field(default_factory=dict)

    def answer(self, sources: int, progress: Progress, drawn: bool) -> Requirement:
        planner, traffic = self.planner, self.planner.traffic
        answer, runs, seen = planner.solve(sources, progress.part(0, 0.75))
        if sources == 1:
            self.alone[planner.target] = answer.value
        gain = sources * self._for_one_of(sources, progress.part(0.75, 0.85)) / answer.value
        poisson, brownian = (
            poisson_like(runs, answer.rate, traffic.seed),
            planner.brownian * sources,
        )
        at_random = steps.need_at_random(planner, seen, answer)
        advice = replace(answer.advice, need=float(np.fmax(answer.advice.need, at_random)))
        others = answer.others | {"gain": gain, "at_random": at_random}
        others["poisson"] = runs.rounded(poisson.least(progress.part(0.85, 0.95)))
        others["norros"] = brownian.answer(planner.target)
        recommended = runs.rounded(advice.value)
        answer = replace(answer, advice=advice, recommended=recommended, others=others)
        planner.tell(steps.doubt_of(traffic.example, seen, advice.need, recommended), sources, True)
        if not drawn:
            return answer
        replays = {"traffic": runs, "Poisson": poisson, **({} if seen is runs else {"trace": seen})}
        return replace(
            answer, curves=curves_of(answer, replays, brownian, progress.part(0.95, 0.95))
        )

    def explained(self, refused: Notice, sources: int) -> Notice:
        """A buffer may be too small only because a series brings each step's work at once."""
        traffic, target = self.planner.traffic, self.planner.target
        if refused.code == "small-buffer":
            runs = LinkReplay.of(traffic.runs(sources, target.share), target)
            if cause := steps.doubt_of(traffic.example, runs, math.inf, math.inf):
                return framed(cause, "The series cannot decide this target. {reason}")
        return refused

    def _for_one_of(self, sources: int, progress: Progress) -> float:
        """The answer for one source on a link of its own; NaN if it would be declined."""
        target = self.planner.target
        own = replace(target, capacity=target.capacity and target.capacity / sources)
        if own not in self.alone:
            self.alone[own] = math.nan
            with suppress(TrafficLabError):
                runs, need = self.planner.search(self.planner.traffic, own, 1, progress)
                self.alone[own] = runs.provided(need.size)
        return self.alone[own]


def _notes(planner: Planner[LinkReplay], sources: int) -> list[Notice]:
    example = planner.traffic.example
    unit, stepped = Workload.of(example).unit, isinstance(example, Series)
    applying = {
        note(
            "sources-are-pieces",
            "The sources are pieces of one trace, played at once. That hides swings slower than a "
            "piece, so the gain may be overstated.",
        ): planner.traffic.model is None and sources > 1,
        note(
            "norros-h",
            "Norros's H is the variance-time estimate for the {work}{held}.",
            work=unit if unit in ("bytes", "packets", "requests") else "values",
            held=", held at its bound" if planner.brownian.H in FGN_RANGE else "",
        ): True,
        note(
            "poisson-counts",
            "Poisson traffic here means Poisson counts of the same mean in each step, so it says "
            "little where the values are not counts.",
        ): stepped,
        note("no-step", "The series has no step, so one step counts as a second."): stepped
        and getattr(example, "step", None) is None,
    }
    return [notice for notice, applies in applying.items() if applies]
