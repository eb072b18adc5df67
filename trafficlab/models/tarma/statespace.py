"""Exact second moments of filters, which stay accurate with poles very near 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from trafficlab.core.checks import Floats, Ints

_DOUBLINGS = 62
_FORGOTTEN = 1e-16


class System(NamedTuple):
    """``y = c · state + d x``, after which ``state`` becomes ``a state + b x``."""

    a: Floats
    b: Floats
    c: Floats
    d: float
    to_zi: Floats
    """Turns a state into the flattened ``zi`` of ``scipy.signal.sosfilt``."""

    @classmethod
    def of(cls, sections: Floats) -> System:
        """The system of second-order sections.

        Each section's state is sheared until its matrix has an equal diagonal. Powers of the
        unsheared matrix cancel badly when two poles lie close together near 1.
        """
        from scipy.signal import sosfilt

        size = 2 * len(sections)
        shear = np.kron(np.diag(sections[:, 4] / 2), [[0, 0], [1, 0]])
        to_zi, from_zi = np.eye(size) + shear, np.eye(size) - shear
        probes = linalg.block_diag(to_zi.T, 1)  # a step from each unit state, and from a unit input
        before = probes[:, :size].reshape(size + 1, -1, 2).transpose(1, 0, 2)
        outputs, after = sosfilt(sections, probes[:, size:], zi=before)
        moves = from_zi @ after.transpose(0, 2, 1).reshape(size, size + 1)
        return cls(moves[:, :size], moves[:, size], outputs[:size, 0], outputs[size, 0], to_zi)


def stationary_spread(move: Floats, entry: Floats) -> Floats:
    """An L with ``L Lᵀ = Σ move^k entry (move^k entry)ᵀ``, by doubling the number of terms.

    The square root keeps a faint slow state, which the sum itself would lose to rounding.
    """
    spread = entry
    for _ in range(_DOUBLINGS):
        if np.abs(move).max() < _FORGOTTEN:
            break
        spread = np.transpose(np.linalg.qr(np.hstack([spread, move @ spread]).T, mode="r"))
        move = move @ move
    return spread


def overlap(first: System, second: System, lags: Ints) -> Floats:
    """``Σ h₁[m] h₂[m + k]`` of two impulse responses, at each lag k of either sign."""
    move, entry = linalg.block_diag(first.a, second.a), np.append(first.b, second.b)
    one, two = np.split(stationary_spread(move, entry[:, None]), [first.b.size])
    result = np.full(lags.shape, (first.c @ one) @ (second.c @ two) + first.d * second.d)
    for early, late, shared, steps in (
        (first, second, two @ (first.c @ one), lags),
        (second, first, one @ (second.c @ two), -lags),
    ):
        start = late.a @ shared + late.b * early.d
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
