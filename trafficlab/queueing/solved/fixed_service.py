"""The levels of a queue whose service takes exactly one unit of time.

When a service starts, its whole course is drawn: how many packets will come during it, the phase
at its end, and the time spent at each count. That course climbs a level for each of those
packets, and comes down one when the service ends.
"""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.queueing.solved.elimination import visits
from trafficlab.queueing.solved.inputs import Process
from trafficlab.queueing.solved.levels import Ladder, Run

_NEGLIGIBLE = 1e-24  # counts less likely than this in one service are left out
_WIDEST_UNCOMPRESSED = 800
_WIDEST = 60_000
_ROUNDING = 5e-16


def fixed_ladder(arrivals: Process, progress: Progress) -> Ladder:
    """The levels for deterministic service, with ``arrivals`` per service time."""
    course = _course(arrivals, progress.part(0, 0.4))
    phases, counts, block = course.shape
    course = course.reshape(phases, -1)
    if course.shape[1] <= _WIDEST_UNCOMPRESSED:
        basis = np.eye(course.shape[1])
    else:
        basis = _span_of_climbs(course, block, progress.part(0.4, 1))
    start = course @ basis.T
    ways_up, ways = len(basis), len(basis) + phases

    def entered(from_below: Floats) -> Floats:
        """Entering from above starts a service, which is the same as a course entering below."""
        return np.concatenate([from_below, start @ from_below])

    parts = basis.reshape(ways_up, counts, block)
    ends, times = parts[:, :, :phases], parts[:, :, phases]
    chances = ends.sum(axis=2)
    climb = _climbed(basis, block) @ basis.T
    middle = Run.level(*map(entered, (climb, ends[:, 0], times[:, 0], chances[:, 1:].sum(axis=1))))
    full = Run.level(
        np.zeros((ways, ways_up)),
        *map(entered, (ends.sum(axis=1), times.sum(axis=1), chances @ np.arange(counts))),
    )
    rates = arrivals.events.sum(axis=1)
    idle = np.vstack([np.zeros((ways_up, phases)), visits(arrivals.hidden, rates)])
    woken = idle @ arrivals.events @ start
    empty = Run.level(woken, np.zeros((ways, phases)), idle.sum(axis=1), idle @ rates, busy=0)
    return Ladder(empty, middle, full, chances.sum(axis=1))


def _course(arrivals: Process, progress: Progress) -> Floats:
    """``[i, k, j]``: from phase i, the chance of k arrivals and phase j after one unit of time.

    An extra j holds the mean time for which the count was k. A short time is doubled until it is 1.
    """
    fastest = float((arrivals.hidden + arrivals.events).sum(axis=1).max())
    doublings = max(math.ceil(math.log2(2 * fastest)), 0)
    course = _short_course(arrivals, 0.5**doublings)
    phases, _, block = course.shape
    for done in range(doublings):
        counts, later = course.shape[1], course.reshape(phases, -1)
        if counts * block > _WIDEST:
            raise TrafficLabError(
                f"Over {counts:,} packets can arrive during one service, too many to solve with "
                f"{phases} states. Use a phase-type service, such as an Erlang, or simulate."
            )
        twice = np.zeros((phases, 2 * counts - 1, block))
        twice[:, :counts, phases] = course[:, :, phases]
        for k in range(counts):
            progress((done + k / counts) / doublings, "Counting arrivals in a service")
            twice[:, k : k + counts] += (course[:, k, :phases] @ later).reshape(course.shape)
        course = _trimmed(twice)
    return course


def _short_course(arrivals: Process, time: float) -> Floats:
    """The course over a ``time`` with at most half a move on average, by uniformisation."""
    phases = len(arrivals.events)
    quiet, events = np.zeros((2, phases + 1, phases + 1))
    events[:phases, :phases], quiet[:phases, :phases] = arrivals.events, arrivals.hidden
    leaving = (quiet + events).sum(axis=1)
    quiet[:phases, phases] = 1  # a clock: the last column integrates the others over time
    quiet, events = quiet * time + np.diag(1 - leaving * time), events * time
    total = term = np.eye(phases, phases + 1)[:, None, :] / math.e
    for moves in count(1):
        term, total = (np.pad(part, ((0, 0), (0, 1), (0, 0))) for part in (term, total))
        term = (term @ quiet + np.roll(term @ events, 1, axis=1)) / moves
        total += term
        if term.max() < 1e-6 * _NEGLIGIBLE:
            break
    return _trimmed(total)


def _trimmed(course: Floats) -> Floats:
    """Without negligible counts, and summing to 1 again, since doubling would double an error."""
    chances = course[:, :, :-1].sum(axis=2)
    kept = course[:, : max(np.flatnonzero(chances.max(axis=0) > _NEGLIGIBLE)[-1] + 1, 2)].copy()
    kept[:, :, :-1] /= chances.sum(axis=1)[:, None, None]
    return kept


def _climbed(courses: Floats, places: int) -> Floats:
    """What is left of each course after a climb."""
    return np.pad(courses[:, places:], ((0, 0), (0, places)))


def _span_of_climbs(course: Floats, block: int, progress: Progress) -> Floats:
    """Orthonormal rows that span, to rounding, every course after any number of levels.

    Courses are smooth in the count, so these are far fewer than their entries.
    """
    weighted, places, width = course, block, course.shape[1]
    while places < width:
        progress(math.log(places / block) / math.log(width / block), "Compressing the levels")
        both = np.vstack([weighted, _climbed(weighted, places)])
        directions, sizes, _ = np.linalg.svd(both.T, full_matrices=False)
        basis = directions.T[sizes > _ROUNDING * sizes[0]]
        weighted, places = basis * sizes[: len(basis), None], 2 * places
    return np.ascontiguousarray(basis)
