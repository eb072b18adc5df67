"""Servers by the hour: a constant pool, thinned for as long as a replay meets the target."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.display import duration
from trafficlab.core.errors import Notice, doubt, note, quiet, refusal
from trafficlab.core.lazy import pd
from trafficlab.core.progress import SILENT, Progress
from trafficlab.planning.headroom import advice_for
from trafficlab.planning.traffic import TrafficSource, grown
from trafficlab.queueing.sizing.pool import PoolReplay
from trafficlab.queueing.sizing.target import ServiceTarget
from trafficlab.queueing.staffing import Staffing
from trafficlab.traces import Arrivals
from trafficlab.traces.dates import DAY, HOUR

_MOST_PERIODS = 1000  # cost: each takes a few replays
_STRIDE = 16  # cost: a period gives up this part of its servers at a time, and then fewer
_DAYS_DIFFER = doubt(
    "days-differ",
    "The days differ so much that a schedule from half of them missed the target on the others, "
    "even with headroom.",
    "Add servers as the load calls for them.",
)
_FROM_THE_TRACE = note(
    "schedule-of-trace", "The schedule is found from the trace, not from the model's twins."
)


class Roster(NamedTuple):
    """The ``counts`` of servers in each period, against a ``constant`` pool, and their replay."""

    periods: pd.Index
    every: float
    constant: int
    counts: Ints
    hours: Floats
    load: Floats
    arrivals: Floats
    missed: Floats
    unseen: tuple[Floats, Floats] | None


@dataclass(frozen=True)
class Periods:
    """A trace's time, in periods of ``every`` seconds that repeat ``daily`` or do not."""

    every: float
    daily: bool
    index: pd.Index
    changes: Floats
    """The seconds at which another period begins, on the clock of the grown traffic."""
    begins: Ints
    """The period that begins at each."""
    of_arrivals: Ints
    hours: Floats
    """How long the trace spends in each period."""

    @classmethod
    def of(cls, trace: Arrivals, every: float, growth: float = 1) -> Periods:
        """Times of the day if the trace has dates and lasts a day, and else of the recording."""

        daily = trace.start is not None and trace.duration >= DAY
        if daily and (DAY % every or every % 60):
            raise refusal(
                "bad-period",
                '`every` must divide a day into whole minutes, as "1 h" and "15 min" do; it is '
                "{every:duration}.",
                every=every,
            )
        count = math.ceil((DAY if daily else trace.duration) / every)
        if not 2 <= count <= _MOST_PERIODS:
            raise refusal(
                "bad-period",
                "A schedule needs 2 to {most:,} periods, and {every:duration} cuts {span} into "
                "{count:,}. Make `every=` {change}; a plain number counts seconds.",
                most=_MOST_PERIODS,
                every=every,
                span="a day" if daily else duration(trace.duration),
                count=count,
                change="shorter" if count < 2 else "longer",
            )
        starts = every * np.arange(count)
        index = pd.Index(starts, name="seconds from the start")
        if daily:
            index = pd.Index(
                [f"{s // HOUR:02.0f}:{s % HOUR // 60:02.0f}" for s in starts], name="from"
            )
        with quiet():  # tl.queue's own reading of a schedule, whose counts here number the periods
            numbered = Staffing.of(pd.Series(np.arange(count) + 1, index), trace)
        changes, begins = numbered.changes, numbered.counts - 1
        spans = np.diff(np.minimum(changes, trace.duration), append=trace.duration)
        of_arrivals = begins[np.searchsorted(changes, trace.times, side="right") - 1]
        hours = np.bincount(begins, spans, count) / HOUR
        return cls(every, daily, index, changes / growth, begins, of_arrivals, hours)

    def total(self, values: np.ndarray | None = None) -> Floats:
        """The sum of a value of each arrival over each period; without one, their number."""
        return np.bincount(self.of_arrivals, values, self.index.size).astype(float)

    def misses(self, runs: PoolReplay, counts: Ints) -> Floats:
        """How many of each period's arrivals miss, with these ``counts`` of servers."""
        return self.total(runs.which_miss(Staffing(self.changes, counts[self.begins])))

    def thinned(self, runs: PoolReplay, progress: Progress = SILENT) -> tuple[int, Ints]:
        """The constant pool, and counts from which no period can spare a server. Each keeps one.

        One replay with fewer servers everywhere shows where they are missed least. They are taken
        from there, and a second replay confirms it.
        """
        counts = np.full(self.index.size, servers := int(runs.least()))
        longest, misses = counts.copy(), self.misses(runs, counts)
        while (steps := np.minimum(np.ceil((counts - 1) / _STRIDE).astype(int), longest)).any():
            progress(float(np.mean(steps == 0)), "Finding the schedule")
            extra = np.maximum(self.misses(runs, counts - steps) - misses, 0)
            movable = np.flatnonzero(steps)
            price = extra[movable] / np.maximum(steps * self.hours, 1e-9)[movable]
            chosen = movable[np.argsort(price, kind="stable")][: np.sum(price <= 2 * price.min())]
            while chosen.size:
                fewer = counts.copy()
                fewer[chosen] -= steps[chosen]
                if (found := self.misses(runs, fewer)).sum() <= runs.allowed:
                    counts, misses = fewer, found
                    break
                if chosen.size == 1:
                    longest[chosen] = steps[chosen] // 2
                chosen = chosen[: chosen.size // 2]
        return servers, counts


def with_headroom(counts: Ints, headroom: float) -> Ints:
    """Each count with its headroom, rounded up."""
    return np.ceil(counts * (1 + headroom) - 1e-9).astype(np.int64)


def roster_for(
    periods: Periods, seen: PoolReplay, traffic: TrafficSource, progress: Progress
) -> tuple[Roster, list[Notice]]:
    """The schedule of a trace, tried on unseen days where it has some, and what to say of it."""
    (constant, counts), target = periods.thinned(seen, progress.part(0, 0.5)), seen.target
    unseen, notices = None, []
    if periods.daily:
        rest = progress.part(0.5, 1)
        unseen = _on_unseen_days(traffic.ungrown, target, traffic.growth, periods.every, rest)
        notices += [_DAYS_DIFFER] if unseen and unseen[1].max() > target.share else []
    else:
        notices.append(
            note(
                "schedule-from-start",
                "The trace has no dates or lasts less than a day, so the schedule counts periods "
                "of {every:duration} from its start.",
                every=periods.every,
            )
        )
    notices += [] if traffic.model is None else [_FROM_THE_TRACE]
    work, hours = periods.total(seen.runs[0].work) * traffic.growth, periods.hours
    figures = work / np.maximum(hours * HOUR, 1e-9), periods.total(), periods.misses(seen, counts)
    return Roster(periods.index, periods.every, constant, counts, hours, *figures, unseen), notices


def _on_unseen_days(
    trace: Arrivals, target: ServiceTarget, growth: float, every: float, progress: Progress
) -> tuple[Floats, Floats] | None:
    """The shares that miss in each half of the days under a schedule from the other half.

    They are given without headroom and with it. None if a half would be under a day.
    """
    middle = int(np.searchsorted(trace.times, trace.duration / 2))
    halves = [trace[:middle], trace[middle:]] if middle else [trace[:1]]
    if min(half.duration for half in halves) < DAY:
        return None
    both = [
        (Periods.of(half, every, growth), PoolReplay.of([grown(half, growth)], target))
        for half in halves
    ]
    shares = []
    for ((periods, runs), (later, fresh)), part in progress.over([both[::-1], both], "Testing"):
        need, counts = periods.thinned(runs, part)
        tried = counts, with_headroom(counts, advice_for(runs, need).headroom)
        shares.append([later.misses(fresh, each).sum() / fresh.points for each in tried])
    bare, padded = np.transpose(shares)
    return bare, padded
