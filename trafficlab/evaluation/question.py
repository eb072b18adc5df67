"""One of a plan's questions, put to a trace and to the twins of each model in a comparison."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from trafficlab.core.display import number_text
from trafficlab.evaluation.queue_error import MATCH
from trafficlab.queueing.sizing.link import LinkReplay
from trafficlab.queueing.sizing.target import ServiceTarget
from trafficlab.queueing.workload import Workload
from trafficlab.traces import Series, Traffic, merged
from trafficlab.traces.streams import spread
from trafficlab.traces.work import capacity_unit


def workload_of(traffic: Traffic, seed: int = 0) -> Workload:
    """The work as a plan sees it, spread inside the ticks of any coarse clock."""
    return Workload.of(spread(traffic, seed))


@dataclass(frozen=True)
class Question:
    """A ``target``, and the trace's own ``answer``: a capacity or a buffer, in ``unit``."""

    target: ServiceTarget
    answer: float
    unit: str
    divisible: bool

    @classmethod
    def of(cls, trace: Traffic, target: ServiceTarget) -> Question:
        """The question for a trace. It is refused where ``tl.plan`` would decline it."""
        whole, load = merged(trace), workload_of(trace)
        divisible = isinstance(whole, Series)
        answer = LinkReplay([load], target, divisible).need().size
        unit = capacity_unit(whole) if target.sought == "capacity" else load.unit
        return cls(target, answer, unit, divisible)

    def need(self, twins: Sequence[Workload]) -> float:
        """The pooled twins' answer over the trace's. It is infinite if nothing is enough."""
        return LinkReplay(twins, self.target, self.divisible).least() / self.answer

    def verdict(self, title: str, need: float) -> str:
        """Why the model of this ``need`` is the pick, in one sentence."""
        both = (
            f"it needs {number_text(need * self.answer)} {self.unit}, and the trace "
            f"{number_text(self.answer)}"
        )
        target = f"For the target that {self.target.words}"
        if 1 / MATCH <= need <= MATCH:
            return f"{target}, {title} is the pick: {both}."
        return f"{target}, no model is near the trace, and {title} is the least far: {both}."
