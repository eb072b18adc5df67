"""One first-in, first-out server fed by a trace."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficlab.charts import Axis, Chart, Line
from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summarised, Summary, duration, figure
from trafficlab.core.equality import equal_fields
from trafficlab.core.errors import TrafficLabError, quiet, warn
from trafficlab.core.jit import compiled
from trafficlab.queueing.lindley import SAME_INSTANT, admit, lindley
from trafficlab.queueing.workload import Workload, capacity_unit
from trafficlab.traces import Series, Trace, as_traffic, merged
from trafficlab.traces.streams import spread, tick_of

_SHAPED = 0.15  # judgement: a figure that spreading moves by a larger share depends on the tick


@dataclass(frozen=True, repr=False)
class Queue(Summarised):
    """What a trace met at one server.

    Attributes
    ----------
    trace : Arrivals or Series
        The traffic that was fed in.
    capacity : float
        The server's speed, in ``unit`` per second.
    utilization : float
        The trace's mean rate over the capacity.
    unit : str
        What the work counts.
    waits : ndarray
        Seconds before service starts, for each arrival that was let in.
    lost : ndarray of bool
        The arrivals that were dropped, or the steps of a Series that overflowed.
    loss : float
        The share of arrivals dropped, or of a Series' work.
    work_loss : float
        The share of work lost.
    notes : tuple of str
        Doubts, such as an overload.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.queue(tl.Arrivals([0, 0.25, 3]), capacity=1, buffer=1).lost.tolist()
    [False, True, False]
    """

    trace: Trace
    capacity: float
    utilization: float
    unit: str
    waits: Floats
    lost: NDArray[np.bool_]
    loss: float
    work_loss: float
    notes: tuple[str, ...] = ()

    __eq__ = equal_fields

    def summary(self) -> Summary:
        """Capacity, waits and loss.

        Returns
        -------
        Summary
            The mean, the 0.99 quantile and the longest of the waits.

        Examples
        --------
        >>> import trafficlab as tl
        >>> print(tl.queue(tl.Arrivals([0, 0.25, 3]), capacity=1).summary())
        Queue at 67% load
        <BLANKLINE>
        capacity            1 packets/s
        loss                0
        mean wait           250 ms
        99% of waits below  735 ms
        longest wait        750 ms
        """
        speed = f"{figure(self.capacity)} {capacity_unit(self.trace)}"
        rows = [("capacity", speed), ("loss", figure(self.loss))]
        if self.waits.size:
            rows += [
                ("mean wait", duration(float(self.waits.mean()))),
                ("99% of waits below", duration(float(np.quantile(self.waits, 0.99)))),
                ("longest wait", duration(float(self.waits.max()))),
            ]
        title = f"{self.trace.name or 'Queue'} at {self.utilization:.0%} load"
        return Summary.of(title, tables=[((), rows)], remarks=self.notes)

    def plot(self) -> Chart:
        """The chance of waiting longer than each time.

        Returns
        -------
        Chart
            The tail of the waits, on logarithmic axes.

        Examples
        --------
        >>> import trafficlab as tl
        >>> trace = tl.datasets.load("synthetic-lan")[:5000]
        >>> tl.queue(trace, 0.8).plot()
        <Chart: Queue tail at 80% load (synthetic)>
        """
        longest_first = np.sort(self.waits)[::-1]
        share = np.arange(1, longest_first.size + 1) / max(longest_first.size, 1)
        ranks = np.unique(np.geomspace(1, max(share.size, 1), 250).astype(int))[: share.size] - 1
        least = 0.01 * self.utilization * self.trace.duration / len(self.trace)
        ranks = ranks[longest_first[ranks] > least]
        return Chart(
            f"Queue tail at {self.utilization:.0%} load",
            Axis("wait (s)", log=True),
            Axis("share that waits longer", log=True),
            [Line(longest_first[ranks], share[ranks], self.trace.name, "ink")],
            synthetic=self.trace.synthetic,
        )


def queue(
    trace: Any,
    utilization: float | None = None,
    *,
    capacity: float | None = None,
    buffer: float | None = None,
    buffer_unit: str = "work",
) -> Queue:
    """Feed a trace to one FIFO server: ``wait[i+1] = max(0, wait[i] + work[i]/C - gap[i])``.

    The server works first in, first out (FIFO) at the speed C. Work is an arrival's size in bytes,
    1 where there are no sizes, or what a Series' step brings. The times are taken as they are
    given, with a warning where the tick of a coarse clock shapes the result.

    Parameters
    ----------
    trace : Arrivals, Series or array_like
        The traffic. A list of traces shares the server.
    utilization : float, optional
        The share of time for which the server is busy, such as 0.8. Give this or ``capacity``.
    capacity : float, optional
        C, in work per second. For a series of rates, that is the values' own unit.
    buffer : float, optional
        The most that the system holds, what is in service included. An arrival that does not fit is
        dropped whole; a Series loses only what overflows. If left out, there is no limit.
    buffer_unit : {"work", "packets"}, default "work"
        Whether the buffer counts units of work, or arrivals.

    Returns
    -------
    Queue
        The ``waits`` in seconds, and the ``loss``.

    References
    ----------
    Lindley, "The Theory of Queues with a Single Server", 1952.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.queue(tl.Arrivals([0, 0.25, 3]), capacity=1).waits.tolist()
    [0.0, 0.75, 0.0]
    """
    traffic = as_traffic(trace)
    exact = _serve(merged(traffic), utilization, capacity, buffer, buffer_unit)
    if not (tick := tick_of(traffic)):
        return exact
    with quiet():
        smooth = _serve(merged(spread(traffic)), None, exact.capacity, buffer, buffer_unit)
    if not (difference := _difference(exact, smooth)):
        return exact
    doubt = (
        f"The clock's tick of {duration(tick)} shapes this result, since all the arrivals of a "
        f"tick come at once. Spread inside their ticks, they have {difference}. Queue "
        "trace.spread(), unless they are true batches."
    )
    return replace(exact, notes=(*exact.notes, warn(doubt)))


def _difference(exact: Queue, smooth: Queue) -> str:
    """In words, the first figure that differs much between two queues."""
    figures: list[tuple[Any, ...]] = [("a loss", figure, exact.loss, smooth.loss)]
    if exact.waits.size and smooth.waits.size:
        tails = (float(np.quantile(each.waits, 0.99)) for each in (exact, smooth))
        figures += [
            ("a mean wait", duration, exact.waits.mean(), smooth.waits.mean()),
            ("a 0.99 quantile of waits", duration, *tails),
        ]
    for name, shown, given, other in figures:
        if not math.isclose(given, other, rel_tol=_SHAPED):
            return f"{name} of {shown(other)}, not {shown(given)}"
    return ""


def _serve(
    trace: Trace,
    utilization: float | None,
    capacity: float | None,
    buffer: float | None,
    buffer_unit: str,
) -> Queue:
    load = Workload.of(trace)
    if (utilization is None) == (capacity is None):
        raise TrafficLabError("Give either utilization=, such as 0.8, or capacity=, but not both.")
    if capacity is None:
        utilization = checks.positive("utilization", utilization)
        capacity = load.rate / utilization
    else:
        capacity = checks.positive("capacity", capacity)
        utilization = load.rate / capacity if load.gaps.any() and load.work.any() else 0.0
    room = (
        math.inf if buffer in (None, math.inf) else checks.number("buffer", buffer, 0, closed=True)
    )
    in_packets = checks.choice("buffer_unit", buffer_unit, ("work", "packets")) == "packets"
    divisible = isinstance(trace, Series)
    if in_packets and divisible:
        raise TrafficLabError("A Series has no packets. Give the buffer in the unit of its values.")
    notes = []
    if utilization >= 1 and room == math.inf:
        notes.append(
            warn(f"The load is {utilization:.0%}, so waits grow without end. Add capacity.")
        )
    if room == math.inf:
        waits, lost = _unlimited(load.gaps, load.work, capacity), np.zeros(len(trace), dtype=bool)
        return Queue(trace, capacity, utilization, load.unit, waits, lost, 0.0, 0.0, tuple(notes))
    if in_packets:
        waits, dropped = _limited_count(load.gaps, load.work, capacity, room)
    else:
        waits, dropped = _limited_work(load.gaps, load.work, capacity, room, divisible)
        if not divisible and room < load.work.max():
            notes.append(
                warn(
                    f"A buffer of {figure(room)} {load.unit} cannot hold the largest arrival. "
                    'Raise it, or count it in arrivals with buffer_unit="packets".'
                )
            )
    lost = dropped > 0 if divisible else np.isnan(waits)
    work_loss = float(dropped.sum() / (load.work.sum() or 1.0))
    loss = work_loss if divisible else float(lost.mean())
    waits = waits[~np.isnan(waits)]
    return Queue(
        trace, capacity, utilization, load.unit, waits, lost, loss, work_loss, tuple(notes)
    )


@compiled
def _unlimited(gaps: Floats, work: Floats, capacity: float) -> Floats:
    waits = np.empty(work.size)
    waits[0] = wait = 0.0
    pace = 1 / capacity
    for i in range(gaps.size):
        waits[i + 1] = wait = lindley(wait, work[i] * pace, gaps[i])
    return waits


@compiled
def _limited_work(
    gaps: Floats, work: Floats, capacity: float, room: float, divisible: bool
) -> tuple[Floats, Floats]:
    """Each arrival's wait (NaN if dropped) and lost work, with ``room`` units of work."""
    waits, dropped = np.empty(work.size), np.zeros(work.size)
    backlog = 0.0
    for i in range(work.size):
        found = lindley(backlog, 0.0, gaps[i - 1] * capacity) if i else 0.0
        fits, backlog, dropped[i] = admit(found, work[i], room, divisible)
        waits[i] = found / capacity if fits or divisible else np.nan
    return waits, dropped


@compiled
def _limited_count(
    gaps: Floats, work: Floats, capacity: float, room: float
) -> tuple[Floats, Floats]:
    """The same with ``room`` for so many arrivals, which needs the time of each departure."""
    waits, dropped = np.empty(work.size), np.zeros(work.size)
    departures = np.empty(work.size)
    now, free_at, entered, left = 0.0, 0.0, 0, 0
    slack = SAME_INSTANT * work.mean() / capacity  # a departure goes before a tied arrival
    for i in range(work.size):
        if i:
            now += gaps[i - 1]
        while left < entered and departures[left] <= now + slack:
            left += 1
        if entered - left + 1 <= room:
            waits[i] = lindley(free_at, 0.0, now) if left < entered else 0.0
            free_at = departures[entered] = now + waits[i] + work[i] / capacity
            entered += 1
        else:
            dropped[i], waits[i] = work[i], np.nan
    return waits, dropped
