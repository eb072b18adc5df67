"""The levels of a queue whose service is exponential, phase-type or a MAP."""

from __future__ import annotations

import numpy as np

from trafficlab.core.limits import limits
from trafficlab.queueing.solved.elimination import visits
from trafficlab.queueing.solved.inputs import Process
from trafficlab.queueing.solved.levels import Ladder, Run


def markov_ladder(arrivals: Process, service: Process) -> Ladder:
    """A quasi-birth-death process over both phases. The service's phase rests while it is idle."""
    size = len(arrivals.events) * len(service.events)
    limits.check("states", size, "pairs of arrival and service states", "Use fewer phases")
    same_arrival, same_service = np.eye(len(arrivals.events)), np.eye(len(service.events))
    waiting = np.asarray(np.kron(arrivals.hidden, same_service), dtype=np.float64)
    coming = np.kron(arrivals.events, same_service)
    hidden = waiting + np.kron(same_arrival, service.hidden)
    leaving = np.kron(same_arrival, service.events)
    arrival_rates, departure_rates = coming.sum(axis=1), leaving.sum(axis=1)

    idle = visits(waiting, arrival_rates)
    stay = visits(hidden, arrival_rates + departure_rates)
    blocked = visits(hidden + coming, departure_rates)  # a lost arrival still moves the phase
    never = np.zeros((size, size))
    empty, middle = np.vstack([never, idle]), np.vstack([stay, stay])
    full, closed = np.vstack([blocked, never]), np.vstack([never, never])
    return Ladder(
        Run.level(empty @ coming, closed, empty.sum(axis=1), empty @ arrival_rates, busy=0),
        Run.level(middle @ coming, middle @ leaving, middle.sum(axis=1), middle @ arrival_rates),
        Run.level(closed, full @ leaving, full.sum(axis=1), full @ arrival_rates),
        np.ones(size),
    )
