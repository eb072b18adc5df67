"""Exact second moments of filters, which stay accurate with poles very near 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats, Ints

_DOUBLINGS = 62
_FORGOTTEN = 1e-20


class System(NamedTuple):
    """``y = c · state + d x``, after which ``state`` becomes ``a state + b x``."""

    a: Floats
    b: Floats
    c: Floats
    d: float

    @classmethod
    def of(cls, sections: Floats) -> System:
        """The system whose state is the ``zi`` of ``scipy.signal.sosfilt``, flattened."""
        from scipy.signal import sosfilt

        size = 2 * len(sections)
        probes = np.eye(size + 1)  # one step from each unit state, and one from a unit input
        before = probes[:, :size].reshape(size + 1, -1, 2).transpose(1, 0, 2)
        outputs, after = sosfilt(sections, probes[:, size:], zi=before)
        moves = after.transpose(1, 0, 2).reshape(size + 1, size)
        return cls(moves[:size].T, moves[size], outputs[:size, 0], float(outputs[size, 0]))


def stationary_covariance(left: Floats, shock: Floats, right: Floats) -> Floats:
    """``Σ left^k shock (right^k)ᵀ`` over k from 0, by doubling the number of terms."""
    total = shock
    for _ in range(_DOUBLINGS):
        if np.abs(left).max() * np.abs(right).max() < _FORGOTTEN:
            break
        total = total + left @ total @ right.T
        left, right = left @ left, right @ right
    return total


def overlap(first: System, second: System, lags: Ints) -> Floats:
    """``Σ h₁[m] h₂[m + k]`` of two impulse responses, at each lag k of either sign."""
    shared = stationary_covariance(first.a, np.outer(first.b, second.b), second.a)
    result = np.full(lags.shape, first.c @ shared @ second.c + first.d * second.d)
    for early, late, joint, steps in (
        (first, second, shared.T, lags),
        (second, first, shared, -lags),
    ):
        start = late.a @ joint @ early.c + late.b * early.d
        result[steps > 0] = _advanced(late.a, start, steps[steps > 0] - 1) @ late.c
    return result


def _advanced(move: Floats, start: Floats, steps: Ints) -> Floats:
    """A row ``move^k start`` for each k of ``steps``, through the binary digits of k."""
    states = np.tile(start, (steps.size, 1))
    for bit in range(int(steps.max(initial=0)).bit_length()):
        odd = (steps >> bit) & 1 == 1
        states[odd] = states[odd] @ move.T
        move = move @ move
    return states
