"""The intermittency map: long memory from a rule with no randomness in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.jit import compiled
from trafficlab.models.sources.invariant import Invariant
from trafficlab.models.sources.slots import SlotSource, block_sizes, checked_hurst

THRESHOLDS = (0.01, 0.99)


@dataclass(frozen=True, eq=False, repr=False)
class ChaoticMap(SlotSource):
    """On while x < d, where x moves away from 0 or from 1, slowly when it is near them.

    Below d, ``x += (1 - d) (x / d)^m``; above it, ``x -= d ((1 - x) / (1 - d))^m``. The exponent
    is ``m = (4 - 2H) / (3 - 2H)``. Only the first x is random, drawn from the invariant density.
    d is often called the load, but the two agree only at 0.5: ``load`` is the true share of
    slots that are on, to about 0.001, and ``with_load`` finds the d for it.

    >>> [round(ChaoticMap(H=0.75, d=d).load, 2) for d in (0.5, 0.7)]
    [0.5, 0.74]
    """

    H: float
    d: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(H=checked_hurst(self.H), d=checks.number("d", self.d, *THRESHOLDS, closed=True))

    @classmethod
    def with_load(cls, H: float, load: float) -> ChaoticMap:
        """The map that is on in the share ``load`` of all slots.

        >>> round(ChaoticMap.with_load(0.8, 0.3).load, 4)
        0.3
        """
        from scipy.optimize import brentq
        from scipy.special import expit, logit

        least = cls(H, THRESHOLDS[0]).load
        checks.number(f"With H = {H:g}, the load", load, least, 1 - least, closed=True)

        def at(log_odds: float) -> ChaoticMap:
            return cls(H, float(np.clip(expit(log_odds), *THRESHOLDS)))

        # The load lies further from one half than d does, and their log odds are near in line.
        if (wanted := abs(logit(load))) >= -logit(least) - 1e-9:
            return cls(H, THRESHOLDS[load > 0.5])
        found = brentq(lambda z: logit(at(z).load) - wanted, -0.01, wanted + 0.01, xtol=1e-7)
        return at(found if load > 0.5 else -found)

    @property
    def title(self) -> str:
        """The short name."""
        return "Chaotic map"

    @property
    def m(self) -> float:
        """The exponent, between 1.5 and 2."""
        return (4 - 2 * self.H) / (3 - 2 * self.H)

    @property
    def load(self) -> float:
        """The share of slots that are on in the long run."""
        return self._invariant.load

    @cached_property
    def _invariant(self) -> Invariant:
        return Invariant(self._gains, self.m)

    @property
    def _gains(self) -> Floats:
        return np.array([self.d / (1 - self.d), (1 - self.d) / self.d])

    def _own_params(self) -> dict[str, float]:
        return {"H": self.H, "d": self.d, "m": self.m, "load": self.load}

    def _activity_moments(self) -> tuple[float, float]:
        return self.load, self.load * (1 - self.load)

    def _activity(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        side, u = self._invariant.draw(rng)
        for size in block_sizes():
            block = np.empty(size)
            side, u = iterate(side, u, self._gains, self.m, block)
            yield block


@compiled
def iterate(side: int, u: float, gains: Floats, m: float, sides: Floats) -> tuple[int, float]:
    """Fill ``sides`` with an orbit's 0s and 1s, and return where it stands afterwards.

    u is ``x / d`` when on and ``(1 - x) / (1 - d)`` when off. In x itself, steps near 1 would
    round to nothing, and the orbit would stick there for good.
    """
    for slot in range(sides.size):
        sides[slot] = side
        u += gains[side] * u**m
        if u >= 1.0:
            u = max(1.0 - (u - 1.0) / gains[side], 1e-16)
            side = 1 - side
    return side, u
