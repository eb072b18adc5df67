"""``tl.queueing.solve``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from trafficlab.core import checks, quantities
from trafficlab.core.errors import doubt, note, refusal, warn
from trafficlab.core.progress import ProgressArg, reporting
from trafficlab.queueing.solved.levels import (
    arrival_process,
    deterministic_levels,
    markovian_levels,
    service_process,
)
from trafficlab.queueing.solved.reduction import (
    ARRIVALS,
    ARRIVALS_WAITING,
    TIME,
    WAITING,
    Equilibrium,
)
from trafficlab.queueing.solved.result import QueueLength, Solution
from trafficlab.traces import work

_LARGEST_BUFFER = 10**15  # guard: floats count exactly up to here
_LOADS = (1e-12, 1e6)  # guard: the range of utilization
_IMBALANCE = 1e-6  # rounding: beyond it, figures have under six digits


def solve(
    model: Any,
    utilization: float | None = None,
    *,
    capacity: float | None = None,
    service: Any = "exponential",
    buffer: int | None = None,
    progress: ProgressArg = None,
) -> Solution:
    """The equilibrium of one FIFO server with Markovian arrivals: MAP/M/1, MAP/PH/1 or MAP/D/1.

    Nothing is simulated. The cost grows with the logarithm of the queue's length, and tails keep
    their relative accuracy.

    Parameters
    ----------
    model : MAP, Poisson, Fit or (D0, D1)
        The arrivals. Sizes are not used.
    utilization : float or str, optional
        The rate of arrivals over the capacity. Give this or ``capacity``.
    capacity : float or str, optional
        In packets per second.
    service : str, (alpha, T) or MAP, default "exponential"
        ``"exponential"``, ``"deterministic"`` (as ``tl.queue`` serves packets without sizes), a
        phase-type distribution, or a MAP that rests while the server is idle. The last two are
        scaled to a mean of 1 / capacity, or keep their own if neither number is given.
    buffer : int, optional
        The most packets that the system holds, the one in service included. If left out, there is
        no limit.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.

    Returns
    -------
    Solution
        The distributions of the queue's length, the mean wait and the loss.

    References
    ----------
    Latouche and Ramaswami, "A Logarithmic Reduction Algorithm for Quasi-Birth-Death Processes",
    Journal of Applied Probability 30, 1993.

    Grassmann, Taksar and Heyman, "Regenerative Analysis and Steady State Distributions for Markov
    Chains", Operations Research 33, 1985.

    Examples
    --------
    >>> import trafficlab as tl
    >>> mm1 = tl.queueing.solve(tl.models.Poisson(1), 0.5)
    >>> round(mm1.mean_wait, 9), mm1.over_time.tail([0, 2]).round(9).tolist()
    (0.5, [0.5, 0.125])
    """
    notes = []
    if getattr(getattr(model, "trace", None), "sizes", None) is not None:
        notes.append(
            note(
                "sizes-unused", "The trace's sizes are not used: capacity and buffer count packets."
            )
        )
    model = getattr(model, "model", model)
    arrivals, (letters, server) = arrival_process(model), service_process(service)
    if utilization is None and capacity is None and server and not isinstance(service, str):
        capacity = server.rate
    if (utilization is None) == (capacity is None):
        raise refusal(
            "load-or-capacity",
            "Give either `utilization=`, such as 0.8, or `capacity=`, but not both.",
        )
    if capacity is not None:
        utilization = arrivals.rate / (capacity := work.speed("capacity", capacity, "packets"))
    load = checks.number("utilization", quantities.ratio("utilization", utilization), *_LOADS)
    capacity = arrivals.rate / load if capacity is None else float(capacity)
    unlimited = buffer is None or (isinstance(buffer, float) and buffer == math.inf)
    room = (
        None
        if unlimited
        else checks.whole("buffer", work.amount("buffer", buffer, "packets"), 1, _LARGEST_BUFFER)
    )
    if room is None and load >= 1:
        raise refusal(
            "overloaded",
            "At a load of {load:.0%} the queue grows without end. Add capacity, or give a buffer.",
            load=load,
        )

    arrivals = arrivals.at_rate(load)  # from here, time is counted in mean services
    with reporting(progress) as report:
        report(0, "Solving the queue")
        if server is None:
            qbd = deterministic_levels(arrivals, report.part(0, 0.5))
        else:
            qbd = markovian_levels(arrivals, server.at_rate(1))
        balance = Equilibrium.of(qbd, room, load, report.part(0.5, 1))
        report(1, "Solved")
    totals = balance.totals
    (_, busy), (full, _) = balance.shares(np.array([0, balance.top]))
    if room is None:
        full = np.zeros(2)
    imbalance = abs(busy[TIME] / load + full[ARRIVALS] - 1) + abs(totals[ARRIVALS] / load - 1)
    if not imbalance <= _IMBALANCE:
        notes.append(
            warn(
                doubt(
                    "few-digits",
                    "Arrivals and departures balance only to {imbalance:.0e}, so the figures have "
                    "few digits.",
                    "The model's rates span too wide a range.",
                    imbalance=imbalance,
                )
            )
        )
    found_waiting = totals[ARRIVALS_WAITING] / totals[ARRIVALS]
    kind = f"{'M' if len(arrivals.events) == 1 else 'MAP'}/{letters}/1"
    return Solution(
        name=str(getattr(model, "title", "MAP")),
        kind=kind if room is None else f"{kind}/{room}",
        capacity=capacity,
        utilization=load,
        buffer=room,
        over_time=QueueLength(balance, TIME, float(totals[WAITING] + busy[TIME])),
        at_arrivals=QueueLength(balance, ARRIVALS, float(found_waiting + busy[ARRIVALS])),
        loss=float(full[ARRIVALS]),
        time_full=float(full[TIME]),
        mean_wait=float(totals[WAITING] / (busy[TIME] * capacity)),  # Little's law
        notices=tuple(notes),
    )
