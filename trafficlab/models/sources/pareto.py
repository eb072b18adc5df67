"""Sources that are on and off for Pareto periods, alone or many together."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trafficlab.core import checks
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.sources.periods import MOST_BURSTS, Periods
from trafficlab.models.sources.slots import SlotSource, Tally, block_sizes, checked_hurst

_MOST_SOURCES = 10**6
_MOST_DRAWS = 2**19
_EDGE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class ParetoOnOff(SlotSource):
    """Bursts with ``P(length > t) = (shortest / t)^α``, ``α = 3 - 2H``, between Pareto pauses.

    Lengths are in slots. Pauses have the same α, and the scale that keeps a source on for the
    share ``load`` of the time. A slot shows how many of ``sources`` independent sources are on
    at its start; many of them together tend to fGn. With ``longest``, periods are cut short
    there, so the memory ends, and the load stays exact.

    >>> ParetoOnOff(H=0.8, load=0.25, sources=20).mean
    5.0
    """

    H: float
    load: float = 0.5
    shortest: float = 1.0
    longest: float | None = None
    sources: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(H=checked_hurst(self.H), load=checks.number("load", self.load, _EDGE, 1))
        on = self._on
        self._set(
            shortest=on.shortest,
            longest=None if self.longest is None else on.longest,
            sources=checks.whole("sources", self.sources, 1, _MOST_SOURCES),
        )
        if self.load <= (least := on.mean / (on.mean + on.longest)):
            raise TrafficLabError(
                f"With H = {self.H:g} and pauses of at most {on.longest:g} slots, the load must be "
                f"above {least:.4g} and below 1; it is {self.load:g}. Raise it, or raise longest."
            )
        if self.sources * self.load / on.shortest > MOST_BURSTS:
            raise TrafficLabError("Too many bursts start in a slot. Raise shortest.")

    @property
    def title(self) -> str:
        """The short name."""
        return "Pareto on/off" + (f" × {self.sources:,}" if self.sources > 1 else "")

    @property
    def _on(self) -> Periods:
        return Periods.checked(self.H, self.shortest, self.longest)

    def _own_params(self) -> dict[str, float]:
        longest = {} if self.longest is None else {"longest": self.longest}
        own = {"H": self.H, "load": self.load, "sources": self.sources, "shortest": self.shortest}
        return {**own, **longest}

    def _activity_moments(self) -> tuple[float, float]:
        return self.sources * self.load, self.sources * self.load * (1 - self.load)

    def _activity(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        on, tally = self._on, Tally()
        off = pauses(on, self.load)
        # Each source's clock stands at the end of its last burst.
        is_on = rng.random(self.sources) < self.load
        starts = np.where(is_on, 0, off.draw_remainders(self.sources, rng))
        lengths = np.where(is_on, on.draw_remainders(starts.size, rng), on.draw(starts.size, rng))
        clocks = starts + lengths
        tally.add(starts, clocks.copy())
        typical = on._replace(longest=min(on.longest, 1000 * on.shortest)).mean / self.load
        for size in block_sizes(self.sources / typical):
            while (behind := np.flatnonzero(clocks < size)).size:
                cycles = math.ceil((size - clocks[behind].mean()) / typical)
                shape = behind.size, max(1, min(cycles, _MOST_DRAWS // behind.size))
                times = np.empty((shape[0], 2 * shape[1]))
                times[:, ::2], times[:, 1::2] = off.draw(shape, rng), on.draw(shape, rng)
                times[:, 0] += clocks[behind]
                np.cumsum(times, axis=1, out=times)
                tally.add(times[:, ::2], times[:, 1::2])
                clocks[behind] = times[:, -1]
            yield tally.take(size)
            clocks -= size


def pauses(bursts: Periods, load: float) -> Periods:
    """The periods of the same shape and limit that, between ``bursts``, give ``load``."""
    from scipy.optimize import brentq

    wanted = bursts.mean * (1 - load) / load
    if math.isinf(bursts.longest):
        return bursts._replace(shortest=wanted * (1 - 1 / bursts.shape))
    scale = brentq(lambda s: bursts._replace(shortest=s * wanted).mean / wanted - 1, _EDGE, 1)
    return bursts._replace(shortest=scale * wanted)
