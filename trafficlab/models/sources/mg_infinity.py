"""Cox's M/G/∞ model: the number of bursts under way."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.sources.periods import MOST_BURSTS, Periods
from trafficlab.models.sources.slots import SlotSource, Tally, block_sizes, checked_hurst


@dataclass(frozen=True, eq=False, repr=False)
class MGInfinity(SlotSource):
    """Bursts start as a Poisson process, with ``P(length > t) = (shortest / t)^(3 - 2H)``.

    Lengths are in slots, and are cut short at any ``longest``. A slot shows how many bursts are
    under way at its start, which is a Poisson number of mean ``active``.

    >>> MGInfinity(H=0.75, active=10).acf([0, 1, 100]).round(3).tolist()
    [1.0, 0.667, 0.067]
    """

    H: float
    active: float = 1.0
    shortest: float = 1.0
    longest: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(H=checked_hurst(self.H))
        lengths = self._lengths
        self._set(
            active=checks.number("active", self.active, 1e-9, 1e7, closed=True),
            shortest=lengths.shortest,
            longest=None if self.longest is None else lengths.longest,
        )
        if self.active / lengths.mean > MOST_BURSTS:
            raise TrafficLabError("Too many bursts start in a slot. Raise shortest.")

    @property
    def title(self) -> str:
        """The short name."""
        return "M/G/∞"

    def acf(self, lags: ArrayLike) -> Floats:
        """``∫ P(length > t) dt / E[length]``, over t from each lag, in slots, upwards."""
        return self._lengths.outlasts(checks.lag_array(lags))

    @property
    def _lengths(self) -> Periods:
        return Periods.checked(self.H, self.shortest, self.longest)

    def _own_params(self) -> dict[str, float]:
        longest = {} if self.longest is None else {"longest": self.longest}
        return {"H": self.H, "active": self.active, "shortest": self.shortest, **longest}

    def _activity_moments(self) -> tuple[float, float]:
        return self.active, self.active

    def _activity(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        lengths, tally = self._lengths, Tally()
        rate, under_way = self.active / lengths.mean, rng.poisson(self.active)
        tally.add(np.zeros(under_way), lengths.draw_remainders(under_way, rng))
        for size in block_sizes(rate):
            starts = size * rng.random(rng.poisson(rate * size))
            tally.add(starts, starts + lengths.draw(starts.size, rng))
            yield tally.take(size)
