"""How many servers are on duty at each moment: one number, or a schedule."""

from __future__ import annotations

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

from trafficlab.core import checks, quantities
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import Notice, doubt, refusal, warn
from trafficlab.core.limits import limits
from trafficlab.queueing.erlang import MOST_SERVERS
from trafficlab.traces import Arrivals
from trafficlab.traces.dates import DAY, local_seconds, seconds_after

_QUARTER_HOUR = 900  # clocks are put forward or back only at a multiple of it
_MOST_DAYS = 36_500  # guard: dates in nanoseconds end in 2262
_EXAMPLE = 'pd.Series({"08:00": 8, "18:00": 2})'


class Staffing(NamedTuple):
    """``counts[i]`` servers from ``changes[i]`` seconds on. The first change is at zero."""

    changes: Floats
    counts: Ints
    notes: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, servers: Any, trace: Arrivals) -> Staffing:
        """A number or a schedule, laid over the trace's time."""
        if not hasattr(servers, "iloc") and not np.iterable(servers):
            return cls(np.zeros(1), np.array([checks.whole("servers", servers, 1, MOST_SERVERS)]))
        if not hasattr(servers, "iloc") or servers.ndim != 1 or servers.empty:
            raise refusal(
                "bad-schedule",
                "servers must be a number, or a schedule such as {example}.",
                example=_EXAMPLE,
            )
        counts = np.array([checks.whole("A schedule's count", n, 0, MOST_SERVERS) for n in servers])
        at, daily = _moments(servers.index, trace)
        if np.unique(at).size < at.size:
            raise refusal(
                "bad-schedule", "The schedule names a time twice. Give one count for each time."
            )
        at, counts = np.sort(at), counts[np.argsort(at)]
        if not (counts.any() if daily else counts[-1]):
            raise refusal(
                "no-servers",
                "The schedule ends with no servers, so a request could wait for ever. End it with "
                "at least one.",
            )
        notes = tuple(map(warn, _doubts(at, daily, trace)))
        if daily:
            at, counts = _every_day(at, counts, trace)
        if at[0] > 0:
            raise refusal(
                "late-schedule",
                "The schedule begins {seconds:g} s after the trace. Give a count for time 0 too.",
                seconds=at[0],
            )
        first = np.searchsorted(at, 0, side="right") - 1
        return cls(np.maximum(at[first:], 0), counts[first:], notes)

    def mean(self, seconds: float) -> float:
        """The mean number on duty from time zero until ``seconds``."""
        if not seconds or self.counts.size == 1:
            return int(self.counts[0])
        spans = np.diff(np.minimum(self.changes, seconds), append=seconds)
        return float(spans @ self.counts / seconds)


def _moments(index: Any, trace: Arrivals) -> tuple[Floats, bool]:
    """A schedule's times in seconds, and whether they count from each midnight."""
    if index.dtype.kind in "iuf":
        return checks.vector("The schedule's index", index), False
    if index.dtype.kind == "M":
        return np.array([seconds_after(trace.start, "a schedule's time", d) for d in index]), False
    return np.array([_time_of_day(each) for each in index]), True


def _time_of_day(given: Any) -> float:
    time = given
    try:
        if isinstance(given, str):
            time = datetime.time(*map(int, given.split(":")))  # type: ignore[arg-type]
        elif isinstance(given, datetime.timedelta) and given.days == 0:
            return quantities.span_seconds(given)
    except (ValueError, TypeError):
        pass
    if not isinstance(time, datetime.time) or time.tzinfo:
        raise refusal(
            "bad-schedule",
            "{given!r} is no time of day. Index the schedule by times such as {example}, by "
            "dates, or by seconds from the start.",
            given=given,
            example=_EXAMPLE,
        )
    return 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6


def _doubts(at: Floats, daily: bool, trace: Arrivals) -> list[Notice]:
    if daily and trace.start is None:
        return [
            doubt(
                "undated",
                "The trace has no date, so the schedule takes its first arrival for midnight.",
                "Give the trace a `start=`, or index the schedule by seconds from the start.",
            )
        ]
    if not daily and 0 < at[-1] < 24 and trace.duration > 3600:
        return [
            doubt(
                "hours-or-seconds",
                "The schedule's index looks like hours of the day, but it was read as seconds "
                "from the start.",
                'For hours, set schedule.index = pd.to_timedelta(schedule.index, "h").',
            )
        ]
    return []


def _every_day(at: Floats, counts: Ints, trace: Arrivals) -> tuple[Floats, Ints]:
    """The changes on the local clock, from before the trace until any backlog has been served."""
    assert trace.service is not None
    days = trace.duration / DAY + trace.service.sum() / (np.diff(at, append=at[0] + DAY) @ counts)
    if days > _MOST_DAYS:
        raise refusal(
            "endless-service",
            "Serving this trace could take {days:,.0f} days. Check that its service times are in "
            "seconds, cut off stray times with `trace.between(start, stop)`, or add servers.",
            days=days,
        )
    limits.check("points", days * at.size, "changes of servers", "Use a coarser schedule")
    midnight = -local_seconds(trace.start, np.zeros(1))[0] % DAY - 2 * DAY
    midnights = midnight + DAY * np.arange(math.ceil(days) + 5)
    grid = np.arange(midnights[0], midnights[-1], _QUARTER_HOUR)
    ahead = np.rint(local_seconds(trace.start, grid) - (grid - midnight)) % DAY
    # The count may change where either summer or winter time puts an entry, or as the clock jumps.
    entries = (midnights[:, None, None] + at[:, None] - np.unique(ahead)).ravel()
    changes = np.union1d(entries, grid[1:][np.diff(ahead) != 0])
    clock = local_seconds(trace.start, (changes[:-1] + changes[1:]) / 2) % DAY
    return changes[:-1], counts[np.searchsorted(at, clock, side="right") - 1]
