"""Lindley's recursion, which every simulated queue steps through.

The loops that call it differ only in what they keep: each wait, a histogram, or the congestion
episodes. They stay apart because keeping every wait would cost more than the queue itself.

numba caches a loop together with the steps that it calls, and notices changes only in the loop's
own file. After editing this one, delete the ``__pycache__`` folders.
"""

from __future__ import annotations

from trafficlab.core.jit import compiled, inlined

_ROUNDING = 1e-12  # an arrival that fills the buffer exactly must fit
SAME_INSTANT = 1e-7  # rounding: of a service time; the times of 10^8 arrivals blur this much


@inlined
def lindley(wait: float, service: float, gap: float) -> float:
    """The next arrival's wait, ``max(0, wait + service - gap)``, in units of time or of work."""
    left = wait + (service - gap)
    return 0.0 if left < 0.0 else left


@compiled
def admit(backlog: float, work: float, room: float, divisible: bool) -> tuple[bool, float, float]:
    """Whether ``work`` fits in a buffer of ``room``, the backlog after it, and the work lost."""
    if backlog + work <= room * (1 + _ROUNDING) + work * SAME_INSTANT * (not divisible):
        return True, backlog + work, 0.0
    return (False, room, backlog + work - room) if divisible else (False, backlog, work)
