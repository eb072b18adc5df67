"""Markov chains: the rules that a MAP's D0 and D1 obey, and linear algebra by GTH elimination.

Grassmann, Taksar and Heyman's (GTH) pivot is the sum of what leaves a state, never one minus what
stays. Nothing is subtracted and no diagonal is read, which keeps every digit of a rare event,
however stiff the chain.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError, refusal
from trafficlab.core.limits import limits

PRINTED_DIGITS = 1e-5  # a row may miss zero by this share of its diagonal, as printed digits do
_ROUNDING = 1e-13
_RATES = (1e-100, 1e100)


def checked_pair(given_d0: Any, given_d1: Any) -> tuple[Floats, Floats]:
    """Read-only copies of a valid D0 and D1, with D0's diagonal set so that rows sum to zero."""
    d0, d1 = rate_matrix("D0", given_d0), rate_matrix("D1", given_d1)
    if d0.shape != d1.shape:
        raise refusal(
            "matrices-differ",
            "D0 has {first} states but D1 has {second}. Give two matrices of one size.",
            first=len(d0),
            second=len(d1),
        )
    diagonal = np.diag(d0).copy()
    hidden = d0 - np.diag(diagonal)
    _refuse("D1", d1, d1 < 0, "Rates of arrival cannot be negative. The order is MAP(D0, D1).")
    _refuse("D0", d0, hidden < 0, "Off its diagonal, D0 holds rates, which cannot be negative.")
    _refuse(
        "D0", d0, np.diag(diagonal >= 0),
        "The diagonal of D0 must be negative: minus the sum of the row's other rates in D0 and D1.",
    )  # fmt: skip
    _refuse(
        "D0", d0, np.diag((-diagonal < _RATES[0]) | (-diagonal > _RATES[1])),
        f"Rates must lie between {_RATES[0]:g} and {_RATES[1]:g}. Use another unit of time.",
    )  # fmt: skip
    leaving = hidden.sum(axis=1) + d1.sum(axis=1)
    miss = np.abs(leaving / diagonal + 1)
    if miss.max() > PRINTED_DIGITS:
        row = int(miss.argmax())
        raise refusal(
            "row-sum",
            "Row {row} of D0 + D1 sums to {total:g}, and must sum to 0. Correct the row, or set "
            "D0[{row}, {row}] to {diagonal:.12g}.",
            row=row,
            total=leaving[row] + diagonal[row],
            diagonal=-leaving[row],
        )
    np.fill_diagonal(d0, np.where(miss > _ROUNDING, -leaving, diagonal))
    if not d1[recurrent_states(hidden + d1)].any():
        raise refusal(
            "arrivals-stop",
            "The arrivals stop: D1 is zero in every state that the chain keeps visiting. Give one "
            "of those states a rate in D1.",
        )
    d0.flags.writeable = d1.flags.writeable = False
    return d0, d1


def recurrent_states(rates: Floats) -> NDArray[np.bool_]:
    """Which states a chain keeps visiting. There must be one such group, whatever the start."""
    linked = rates > 0
    if linked.all():
        return np.ones(len(rates), dtype=bool)
    from scipy.sparse.csgraph import connected_components

    count, group = connected_components(linked, connection="strong")
    source, target = (group[ends] for ends in np.nonzero(linked))
    closed = np.setdiff1d(np.arange(count), source[source != target])
    if closed.size > 1:
        first, second = sorted(int(np.argmax(group == label)) for label in closed[:2])
        raise refusal(
            "no-equilibrium",
            "States {first} and {second} cannot reach each other, so there is no single "
            "equilibrium. Add a rate between them, or make a MAP of each group of states.",
            first=first,
            second=second,
        )
    return np.asarray(group == closed[0])


def check_states(count: float) -> None:
    """Refuse a MAP with too many states, before its matrices are built."""
    limits.check("states", count, "states", "Use a smaller MAP")


def rate_matrix(name: str, given: Any) -> Floats:
    """A square matrix of finite numbers."""
    shape = getattr(given, "shape", None) or ((len(given),) if isinstance(given, list) else ())
    check_states(max(shape, default=0))
    try:
        array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
        if array.dtype.kind not in "iufO":
            raise TypeError
        matrix = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise refusal(
            "not-square",
            "{name} must be a square matrix of real numbers: n rows of n rates each.",
            name=name,
        ) from None
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise refusal(
            "not-square",
            "{name} must be a square matrix, n rows of n rates each; its shape is {shape}.",
            name=name,
            shape=matrix.shape,
        )
    check_states(len(matrix))
    _refuse(name, matrix, ~np.isfinite(matrix), "Every rate must be a finite number.")
    return matrix


def _refuse(name: str, matrix: Floats, wrong: NDArray[np.bool_], rule: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise refusal(
            "bad-rate",
            "{name}[{row}, {column}] is {value:g}. {rule}",
            name=name,
            row=row,
            column=column,
            value=matrix[row, column],
            rule=rule,
        )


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


def stationary_distribution(moves: Floats) -> Floats:
    """The equilibrium of a chain, given its rates or its transition probabilities.

    The state that is left fastest is eliminated first, so any state may be transient.
    """
    work, states, removed = moves, np.arange(len(moves)), []
    while states.size > 1:
        work = np.where(np.eye(states.size, dtype=bool), 0.0, work)
        leaving = work.sum(axis=1)
        if not leaving[pivot := leaving.argmax()] > 0:
            raise _split_chain()
        rest = np.arange(states.size) != pivot
        entering = work[rest, pivot] / leaving[pivot]
        removed.append((states[pivot], states[rest], entering))
        work, states = work[rest][:, rest] + np.outer(entering, work[pivot, rest]), states[rest]
    shares = np.ones(len(moves))
    for state, others, entering in reversed(removed):
        shares[state] = shares[others] @ entering
    return np.asarray(shares / shares.sum())


def _split_chain() -> TrafficLabError:
    return refusal(
        "no-equilibrium",
        "Some states never lead to the others or to an event, so the queue has no single "
        "equilibrium. Check the rates of the arrivals and of the service.",
    )
