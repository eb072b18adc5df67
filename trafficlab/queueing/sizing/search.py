"""Bisection for the least size that meets a target."""

from __future__ import annotations

import math
from collections.abc import Callable

TOLERANCE = 1e-4  # display: four digits of the answer
_MOST_DOUBLINGS = 60  # guard: beyond this nothing is enough


def bisected(
    meets: Callable[[float], bool],
    start: float,
    floor: float,
    tolerance: float = TOLERANCE,
    whole: bool = False,
) -> tuple[float, float]:
    """A size that fails and one just above it that ``meets``, searching from ``start``.

    Both are ``floor`` if that is enough, and the second is infinite if nothing is. With ``whole``,
    only whole numbers are tried.

    >>> bisected(lambda servers: servers >= 37, 1, 1, whole=True)
    (36, 37)
    """
    low = high = max(start, floor)
    if meets(high):
        while meets(low := max(high // 2 if whole else high / 2, floor)):
            if low == floor:
                return floor, floor
            high = low
    else:
        while not meets(high := 2 * low):
            if high > max(start, floor) * 2**_MOST_DOUBLINGS:
                return high, math.inf
            low = high
    while high > (low + 1 if whole else low * (1 + tolerance)):
        middle = (low + high) // 2 if whole else low * math.sqrt(high / low)
        low, high = (low, middle) if meets(middle) else (middle, high)
    return low, high
