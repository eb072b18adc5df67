"""Checks on unseen data: the first part of a trace against the rest."""

from __future__ import annotations

from dataclasses import dataclass

from trafficlab.core import checks
from trafficlab.core.display import Summarised, Summary
from trafficlab.core.errors import TrafficLabError
from trafficlab.evaluation.queue_error import QueueError, queue_error
from trafficlab.queueing.workload import Workload
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals, Streams, Trace, Traffic

_DRIFTING = 1.5
_LEAST_IN_A_PART = 50


@dataclass(frozen=True, repr=False)
class Holdout(Summarised):
    """How a model of the first ``share`` of a trace does on the rest.

    ``error`` is its queue error there. ``baseline`` is that of the first part itself, which a
    model of that part can beat only by luck.
    """

    title: str
    share: float
    error: QueueError
    baseline: QueueError
    caveats: tuple[str, ...]

    def summary(self) -> Summary:
        """Both errors, and any caveats."""
        return Summary.of(
            f"{self.title}, fitted to the first {self.share:.0%} and scored on the rest",
            lines=[repr(self.error), f"The first part itself scores ×{self.baseline:.2f} there."],
            remarks=[f"Caveat: {caveat}" for caveat in self.caveats],
        )


def split(traffic: Traffic, share: float) -> tuple[Traffic, Traffic]:
    """The first ``share`` of the arrivals or steps, and the rest."""
    share = checks.number("The share to fit", share, 0, 1)
    if isinstance(traffic, Streams):
        first, rest = zip(*(_split_one(trace, share) for trace in traffic), strict=True)
        return Streams(first), Streams(rest)
    return _split_one(traffic, share)


def _split_one(trace: Trace, share: float) -> tuple[Trace, Trace]:
    cut = round(len(trace) * share)
    what = trace.unit if isinstance(trace, Arrivals) else "steps"
    require_points(min(cut, len(trace) - cut), _LEAST_IN_A_PART, "each part of a holdout", what)
    return trace[:cut], trace[cut:]


def drift_caveats(traffic: Traffic, share: float = 0.5) -> list[str]:
    """A caveat if the trace's first part is a poor guide to how the rest queues."""
    try:
        first, rest = split(traffic, share)
        error = queue_error(rest, first)
        change = Workload.of(rest).rate / Workload.of(first).rate - 1
    except TrafficLabError:  # too short or idle to tell
        return []
    if error <= _DRIFTING:
        return []
    return [
        f"The trace drifts: its first {share:.0%} predicts the rest's waits only to a factor of "
        f"{error:.2f}, and the mean rate changes by {change:+.0%}. Expect no model to predict "
        "future traffic better than that."
    ]
