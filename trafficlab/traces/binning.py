"""Where a time falls among bins that are closed on the left."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Ints

# 0.03 / 0.01 is 2.9999999999999996, and summed gaps drift too: a stamp on an edge must not slip
# into the bin before. Both allowances are far below any clock's tick.
_RELATIVE_SLACK = 2e-14
_BIN_SLACK = 1e-10


def bin_index(times: ArrayLike, step: float) -> Ints:
    """``floor(time / step)``, with times on an edge in the later bin despite rounding."""
    position = np.asarray(times, dtype=np.float64) * ((1 + _RELATIVE_SLACK) / step)
    position += _BIN_SLACK
    return position.astype(np.int64)


def round_step(seconds: float) -> float:
    """The nearest of 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(seconds))
    steps = [float(f"{digit}e{power}") for digit in (1, 2, 5, 10)]
    return min(steps, key=lambda step: abs(math.log(step / seconds)))


def sums_sizes(of: str | None, unit: str, size_unit: str = "bytes") -> bool:
    """Whether ``of=`` asks for sizes, not for counts."""
    known = dict.fromkeys(("packets", "bytes", unit, size_unit))
    return of is not None and checks.choice("of=", of, known) in ("bytes", size_unit)
