"""Checks on unseen data: the first part of a trace against the rest."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from trafficlab.core.display import Summary
from trafficlab.core.errors import Notice, TrafficLabError, doubt
from trafficlab.core.result import Result
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.queueing.delays import Servers, error_factor
from trafficlab.queueing.workload import Workload
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals, Streams, Traffic

_RATE_CHANGE = 0.1  # judgement: a smaller change of the mean rate may be chance
_DRIFTING = 1.5  # the verdict's bound for a match
_LEAST_IN_A_PART = 50  # judgement: as the regime model needs


@dataclass(frozen=True, repr=False)
class Holdout(Result):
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
    notices : tuple of Notice
        The doubts and notes as data, each with its code.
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
    notices: tuple[Notice, ...] = ()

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
            notices=self.notices,
        )


def split(traffic: Traffic, share: float) -> tuple[Traffic, Traffic]:
    """The first ``share`` of the arrivals or steps, and the rest."""
    firsts = [round(length * share) for length in lengths_of(traffic)]
    one = traffic[0] if isinstance(traffic, Streams) else traffic
    what = one.unit if isinstance(one, Arrivals) else "steps"
    for first, length in zip(firsts, lengths_of(traffic), strict=True):
        require_points(min(first, length - first), _LEAST_IN_A_PART, "each part of a holdout", what)
    return cut(traffic, map(slice, firsts)), cut(traffic, (slice(n, None) for n in firsts))


def lengths_of(traffic: Traffic) -> list[int]:
    """The arrivals or steps of each stream."""
    return list(map(len, traffic if isinstance(traffic, Streams) else [traffic]))


def cut(traffic: Traffic, runs: Iterable[slice]) -> Traffic:
    """A run of each stream."""
    if isinstance(traffic, Streams):
        return Streams(trace[run] for trace, run in zip(traffic, runs, strict=True))
    return traffic[next(iter(runs))]


def drift_caveats(traffic: Traffic, share: float = 0.5) -> list[Notice]:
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
        doubt(
            "drift",
            "The trace {cause}: its first {share:.0%} predicts the rest's waits only to a factor "
            "of {factor:.2f}, and the mean rate changes by {change:+.0%}.",
            "Expect no model to predict future traffic better than that.",
            cause=cause,
            share=share,
            factor=error,
            change=change,
        )
    ]
