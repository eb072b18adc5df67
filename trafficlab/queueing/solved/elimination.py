"""Linear algebra on Markov chains without a subtraction, after Grassmann, Taksar and Heyman.

A pivot is the sum of what leaves a state, never one minus what stays, so diagonals are not read.
That keeps every digit of a rare event, however stiff the chain.
"""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError


def fundamental_matrix(moves: Floats, exits: Floats) -> Floats:
    """The time in state j, from state i, of a chain with rates ``moves`` until it ``exits``.

    For probabilities in place of rates this is ``(I - moves)⁻¹``, the number of visits.
    """
    size = len(moves)
    if size == 1:
        if not exits[0] > 0:
            raise _split_chain()
        return 1 / exits[:, None]
    half = size // 2
    onward, back = moves[:half, half:], moves[half:, :half]
    first = fundamental_matrix(moves[:half, :half], exits[:half] + onward.sum(axis=1))
    crossing, detour = first @ onward, back @ first
    second = fundamental_matrix(
        moves[half:, half:] + back @ crossing, exits[half:] + detour @ exits[:half]
    )
    returning = second @ detour
    return np.block([[first + crossing @ returning, crossing @ second], [returning, second]])


def stationary(moves: Floats) -> Floats:
    """The stationary distribution. The most restless state goes first, so any may be transient."""
    work, removed = moves.copy(), []
    for _ in range(len(moves) - 1):
        np.fill_diagonal(work, 0)
        leaving = work.sum(axis=1)
        state = int(leaving.argmax())
        if not leaving[state] > 0:
            raise _split_chain()
        entering = work[:, state] / leaving[state]
        work += np.outer(entering, work[state])
        work[state] = work[:, state] = 0
        removed.append((state, entering))
    shares = np.ones(len(moves))
    shares[[state for state, _ in removed]] = 0
    for state, entering in reversed(removed):
        shares[state] = shares @ entering
    return np.asarray(shares / shares.sum())


def _split_chain() -> TrafficLabError:
    return TrafficLabError(
        "Some states never lead to the others or to an event, so the queue has no single "
        "equilibrium. Check the rates of the arrivals and of the service."
    )
