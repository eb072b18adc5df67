"""One level of the queue, for Markovian and for deterministic service.

With deterministic service, a service's whole course is drawn when it starts: how many packets will
come during it, the phase at its end, and the time spent at each count. That course climbs a level
for each of those packets, and comes down one when the service ends.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.core.markov import (
    PRINTED_DIGITS,
    checked_pair,
    fundamental_matrix,
    rate_matrix,
    stationary_distribution,
)
from trafficlab.core.progress import Progress
from trafficlab.queueing.solved.reduction import LevelBlock, QBDLevels


@dataclass(frozen=True)
class MAPRates:
    """A MAP: the rates of ``hidden`` moves (D0 off its diagonal) and of ``events`` (D1)."""

    hidden: Floats
    events: Floats

    @classmethod
    def of(cls, given_d0: Any, given_d1: Any) -> MAPRates:
        """The rates of a checked D0 and D1."""
        d0, d1 = checked_pair(given_d0, given_d1)
        return cls(d0 - np.diag(np.diag(d0)), d1)

    @property
    def rate(self) -> float:
        """Events per unit of time."""
        return float(stationary_distribution(self.hidden + self.events) @ self.events.sum(axis=1))

    def at_rate(self, rate: float) -> MAPRates:
        """The same process on the clock that gives ``rate``."""
        factor = rate / self.rate
        return MAPRates(self.hidden * factor, self.events * factor)


def arrival_process(model: Any) -> MAPRates:
    """The arrivals of anything with D0 and D1, of that pair itself, or of a Poisson model."""
    if hasattr(model, "D0") and hasattr(model, "D1"):
        return MAPRates.of(model.D0, model.D1)
    if type(model).__name__ == "Poisson":  # models lie in a higher layer, so cannot be imported
        return MAPRates.of([[-model.rate]], [[model.rate]])
    if isinstance(model, list | tuple) and len(model) == 2:
        return MAPRates.of(*model)
    raise refusal(
        "not-markovian",
        "Only Markovian arrivals can be solved, and {model} has no D0 and D1. Fit a MAP, as in "
        '`tl.fit(trace, "kpc")`, or simulate with `tl.queue(trace, 0.8)`.',
        model=type(model).__name__,
    )


def service_process(service: Any) -> tuple[str, MAPRates | None]:
    """The service's letters in Kendall's notation, and its process; None if deterministic."""
    if isinstance(service, str):
        if checks.choice("service", service, ("exponential", "deterministic")) == "exponential":
            return "M", MAPRates(np.zeros((1, 1)), np.ones((1, 1)))
        return "D", None
    if hasattr(service, "D0") and hasattr(service, "D1"):
        return "MAP", MAPRates.of(service.D0, service.D1)
    if not (isinstance(service, list | tuple) and len(service) == 2):
        raise refusal(
            "bad-service",
            'service must be "exponential", "deterministic", a phase-type (alpha, T) or a MAP.',
        )
    start, rates = (
        checks.vector("alpha", service[0], nonnegative=True),
        rate_matrix("T", service[1]),
    )
    finishing = -rates.sum(axis=1)
    if not (
        start.size == len(rates)
        and abs(start.sum() - 1) <= PRINTED_DIGITS
        and np.all(finishing >= PRINTED_DIGITS * np.diag(rates))
        and np.all(rates - np.diag(np.diag(rates)) >= 0)
        and finishing.max() > 0
    ):
        raise refusal(
            "bad-service",
            "In a phase-type (alpha, T), alpha holds a chance for each phase and sums to 1. Only "
            "T's diagonal is negative, no row of T sums to more than 0, and some row sums to "
            "less.",
        )
    return "PH", MAPRates.of(rates, np.outer(np.maximum(finishing, 0), start / start.sum()))


def markovian_levels(arrivals: MAPRates, service: MAPRates) -> QBDLevels:
    """A quasi-birth-death process over both phases. The service's phase rests while it is idle."""
    size = len(arrivals.events) * len(service.events)
    limits.check("states", size, "pairs of arrival and service states", "Use fewer phases")
    same_arrival, same_service = np.eye(len(arrivals.events)), np.eye(len(service.events))
    waiting = np.asarray(np.kron(arrivals.hidden, same_service), dtype=np.float64)
    coming = np.kron(arrivals.events, same_service)
    hidden = waiting + np.kron(same_arrival, service.hidden)
    leaving = np.kron(same_arrival, service.events)
    arrival_rates, departure_rates = coming.sum(axis=1), leaving.sum(axis=1)

    idle = fundamental_matrix(waiting, arrival_rates)
    stay = fundamental_matrix(hidden, arrival_rates + departure_rates)
    blocked = fundamental_matrix(
        hidden + coming, departure_rates
    )  # a lost arrival still moves the phase
    never = np.zeros((size, size))
    empty, middle = np.vstack([never, idle]), np.vstack([stay, stay])
    full, closed = np.vstack([blocked, never]), np.vstack([never, never])
    return QBDLevels(
        LevelBlock.level(empty @ coming, closed, empty.sum(axis=1), empty @ arrival_rates, busy=0),
        LevelBlock.level(
            middle @ coming, middle @ leaving, middle.sum(axis=1), middle @ arrival_rates
        ),
        LevelBlock.level(closed, full @ leaving, full.sum(axis=1), full @ arrival_rates),
        np.ones(size),
    )


_NEGLIGIBLE = 1e-24  # counts less likely than this in one service are left out
_WIDEST_UNCOMPRESSED = 800  # cost: wider levels are first compressed
_WIDEST = 60_000  # cost: numbers in the course of one service
_ROUNDING = 5e-16  # rounding: smaller singular values count as zero


def deterministic_levels(arrivals: MAPRates, progress: Progress) -> QBDLevels:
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
    middle = LevelBlock.level(
        *map(entered, (climb, ends[:, 0], times[:, 0], chances[:, 1:].sum(axis=1)))
    )
    full = LevelBlock.level(
        np.zeros((ways, ways_up)),
        *map(entered, (ends.sum(axis=1), times.sum(axis=1), chances @ np.arange(counts))),
    )
    rates = arrivals.events.sum(axis=1)
    idle = np.vstack([np.zeros((ways_up, phases)), fundamental_matrix(arrivals.hidden, rates)])
    woken = idle @ arrivals.events @ start
    empty = LevelBlock.level(
        woken, np.zeros((ways, phases)), idle.sum(axis=1), idle @ rates, busy=0
    )
    return QBDLevels(empty, middle, full, chances.sum(axis=1))


def _course(arrivals: MAPRates, progress: Progress) -> Floats:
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
            raise refusal(
                "too-many-states",
                "Over {counts:,} packets can arrive during one service, too many to solve with "
                "{phases} states. Use a phase-type service, such as an Erlang, or simulate.",
                counts=counts,
                phases=phases,
            )
        twice = np.zeros((phases, 2 * counts - 1, block))
        twice[:, :counts, phases] = course[:, :, phases]
        for k in range(counts):
            progress((done + k / counts) / doublings, "Counting arrivals in a service")
            twice[:, k : k + counts] += (course[:, k, :phases] @ later).reshape(course.shape)
        course = _trimmed(twice)
    return course


def _short_course(arrivals: MAPRates, time: float) -> Floats:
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
