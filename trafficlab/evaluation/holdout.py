"""Checks on unseen data: the first part of a trace against the rest."""

from __future__ import annotations

from dataclasses import dataclass

from trafficlab.core import checks
from trafficlab.core.display import Summarised, Summary
from trafficlab.core.errors import TrafficLabError
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.queueing.delays import Servers, error_factor
from trafficlab.queueing.workload import Workload
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals, Streams, Trace, Traffic

_RATE_CHANGE = 0.1  # judgement: a smaller change of the mean rate may be chance
_DRIFTING = 1.5  # the verdict's bound for a match
_LEAST_IN_A_PART = 50  # judgement: as the regime model needs


@dataclass(frozen=True, repr=False)
class Holdout(Summarised):
    """How a model of the first part of a trace does on the rest.

    Attributes
    ----------
    title : str
        The model's name.
    share : float
        The share of the trace that was fitted.
    error : QueueError
        The model's queue error on the rest.
    baseline : QueueError
        That of the first part itself, which a model of that part can beat only by luck.
    caveats : tuple of str
        Doubts about the result, which were also issued as warnings.

    Examples
    --------
    >>> import trafficlab as tl
    >>> fit = tl.fit(tl.datasets.load("synthetic-lan")[:5000], "poisson")
    >>> round(fit.holdout(0.5).baseline, 1)
    1.3
    """

    title: str
    share: float
    error: QueueError
    baseline: QueueError
    caveats: tuple[str, ...]

    def summary(self) -> Summary:
        """Both errors, and any caveats.

        Returns
        -------
        Summary
            A few lines of text.

        Examples
        --------
        >>> import trafficlab as tl
        >>> fit = tl.fit(tl.datasets.load("synthetic-lan")[:5000], "poisson")
        >>> fit.holdout().summary().splitlines()[0]
        'Poisson, fitted to the first 50% and scored on the rest'
        """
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
        servers = Servers.sized_for(rest)
        error = error_factor(servers.quantiles([rest]), servers.quantiles([first]))
        change = Workload.of(rest).rate / Workload.of(first).rate - 1
    except TrafficLabError:  # too short or idle to tell
        return []
    if error <= _DRIFTING:
        return []
    cause = "drifts" if abs(change) > _RATE_CHANGE else "drifts, or is short for its bursts"
    return [
        f"The trace {cause}: its first {share:.0%} predicts the rest's waits only to a factor of "
        f"{error:.2f}, and the mean rate changes by {change:+.0%}. Expect no model to predict "
        "future traffic better than that."
    ]
