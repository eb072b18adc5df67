"""The rules that D0 and D1 must obey, and the equilibrium of their chain."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits

_PRINTED = 1e-5  # a row may miss zero by this share of its diagonal, as printed digits do
_ROUNDING = 1e-13
_RATES = (1e-100, 1e100)


def checked_pair(given_d0: Any, given_d1: Any) -> tuple[Floats, Floats]:
    """Read-only copies of a valid D0 and D1, with D0's diagonal set so that rows sum to zero."""
    d0, d1 = _square("D0", given_d0), _square("D1", given_d1)
    if d0.shape != d1.shape:
        raise TrafficLabError(
            f"D0 has {len(d0)} states but D1 has {len(d1)}. Give two matrices of one size."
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
    if miss.max() > _PRINTED:
        row = int(miss.argmax())
        raise TrafficLabError(
            f"Row {row} of D0 + D1 sums to {leaving[row] + diagonal[row]:g}, and must sum to 0. "
            f"Correct the row, or set D0[{row}, {row}] to {-leaving[row]:.12g}."
        )
    np.fill_diagonal(d0, np.where(miss > _ROUNDING, -leaving, diagonal))
    if not d1[recurrent_states(hidden + d1)].any():
        raise TrafficLabError(
            "The arrivals stop: D1 is zero in every state that the chain keeps visiting. "
            "Give one of those states a rate in D1."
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
        raise TrafficLabError(
            f"States {first} and {second} cannot reach each other, so there is no single "
            "equilibrium. Add a rate between them, or make a MAP of each group of states."
        )
    return np.asarray(group == closed[0])


def equilibrium(rates: Floats) -> Floats:
    """The stationary distribution of a chain, given its rates or its transition probabilities.

    The elimination of Grassmann, Taksar and Heyman never subtracts, so rare states keep all
    their digits.
    """
    kept = recurrent_states(rates)
    work = rates[np.ix_(kept, kept)]
    for k in range(len(work) - 1, 0, -1):
        work[:k, k] /= work[k, :k].sum()
        work[:k, :k] += np.outer(work[:k, k], work[k, :k])
    weights = np.ones(len(work))
    for k in range(1, len(work)):
        weights[k] = weights[:k] @ work[:k, k]
        weights[: k + 1] /= weights[: k + 1].sum()
    shares = np.zeros(len(rates))
    shares[kept] = weights
    return shares


def check_states(count: float) -> None:
    """Refuse a MAP with too many states, before its matrices are built."""
    limits.check("states", count, "states", "Use a smaller MAP")


def _square(name: str, given: Any) -> Floats:
    shape = getattr(given, "shape", None) or ((len(given),) if isinstance(given, list) else ())
    check_states(max(shape, default=0))
    try:
        array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
        if array.dtype.kind not in "iufO":
            raise TypeError
        matrix = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise TrafficLabError(
            f"{name} must be a square matrix of real numbers: n rows of n rates each."
        ) from None
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise TrafficLabError(
            f"{name} must be a square matrix, n rows of n rates each; its shape is {matrix.shape}."
        )
    check_states(len(matrix))
    _refuse(name, matrix, ~np.isfinite(matrix), "Every rate must be a finite number.")
    return matrix


def _refuse(name: str, matrix: Floats, wrong: NDArray[np.bool_], rule: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise TrafficLabError(f"{name}[{row}, {column}] is {matrix[row, column]:g}. {rule}")
