"""The lengths of bursts and pauses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats

FOR_EVER = 2.0**52
"""Slots that no run reaches, in which whole numbers are still exact."""

MOST_BURSTS = 1e6
"""Bursts that may start in one slot."""


class Periods(NamedTuple):
    """Pareto lengths, ``P(length > t) = (shortest / t)^shape``, cut short at ``longest``."""

    shape: float
    shortest: float
    longest: float

    @classmethod
    def checked(cls, H: float, shortest: float, longest: float | None) -> Periods:
        """The periods of shape ``3 - 2H``, from a model's fields."""
        least = checks.number("shortest", shortest, 1e-3, 1e12, closed=True)
        most = math.inf if longest is None else checks.number("longest", longest, least, FOR_EVER)
        return cls(3 - 2 * H, least, most)

    @property
    def mean(self) -> float:
        """The mean length."""
        return self.shortest + float(self._area_beyond(self.shortest))

    def draw(self, size: int | tuple[int, int], rng: np.random.Generator) -> Floats:
        """Independent lengths."""
        lengths = rng.standard_exponential(size)
        lengths /= self.shape
        np.exp(lengths, out=lengths)
        lengths *= self.shortest
        return np.minimum(lengths, min(self.longest, FOR_EVER), out=lengths)

    def outlasts(self, times: ArrayLike) -> Floats:
        """The chance that the period under way at a random moment has more than each time left."""
        t = np.asarray(times, dtype=np.float64)
        certain = np.maximum(self.shortest - t, 0)
        beyond = self._area_beyond(np.clip(t, self.shortest, self.longest))
        return np.asarray((certain + beyond) / self.mean)

    def draw_remainders(self, size: int, rng: np.random.Generator) -> Floats:
        """What is left of the periods under way at a random moment: ``outlasts``, inverted."""
        area, decay = (1 - rng.random(size)) * self.mean, self.shape - 1
        ratio = area * decay / self.shortest + (self.shortest / self.longest) ** decay
        late = self.shortest * np.exp(np.minimum(-np.log(ratio) / decay, math.log(FOR_EVER)))
        early = self.mean - area
        return np.asarray(np.where(early < self.shortest, early, late))

    def _area_beyond(self, t: float | Floats) -> float | Floats:
        decay = self.shape - 1
        ends = (self.shortest / t) ** decay - (self.shortest / self.longest) ** decay
        return self.shortest * ends / decay
