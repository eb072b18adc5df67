"""Erlang's formulas for Poisson arrivals at a pool of servers.

The offered load, in erlangs, is the rate of arrivals times their mean service time.
"""

from __future__ import annotations

from trafficlab.core import checks
from trafficlab.core.jit import compiled

MOST_SERVERS = 10**9  # guard


def erlang_b(servers: int, load: float) -> float:
    """The share that is lost with no waiting room, whatever the service times' distribution."""
    count = checks.whole("servers", servers, 0, MOST_SERVERS)
    return _blocking(count, checks.number("The offered load", load, 0, closed=True))


def erlang_c(servers: int, load: float) -> float:
    """The share that must wait in M/M/c; 1 if the load fills the servers.

    With a mean service time s, the share ``C · exp(-(servers - load) · t / s)`` waits over t.
    """
    lost = erlang_b(servers, load)
    return 1.0 if load >= servers else lost / (1 - load / servers * (1 - lost))


@compiled
def _blocking(servers: int, load: float) -> float:
    """``B(c) = a·B(c-1) / (c + a·B(c-1))`` stays from 0 to 1, where ``a^c / c!`` overflows."""
    lost = 1.0
    for count in range(1, servers + 1):
        lost = load * lost / (count + load * lost)
    return lost
