"""Sources whose bursts have Pareto lengths: on/off sources, and Cox's M/G/∞ model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.models.sources.slots import BurstCounter, SlotSource, block_sizes, checked_hurst

FOR_EVER = 2.0**52
"""Slots that no run reaches, in which whole numbers are still exact."""

MOST_BURSTS = 1e6
"""Bursts that may start in one slot."""


class TruncatedPareto(NamedTuple):
    """Pareto lengths, ``P(length > t) = (shortest / t)^shape``, cut short at ``longest``."""

    shape: float
    shortest: float
    longest: float

    @classmethod
    def checked(cls, H: float, shortest: float, longest: float | None) -> TruncatedPareto:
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


_MOST_SOURCES = 10**6  # guard: each has a clock in memory
_MOST_DRAWS = 2**19  # seeded samples: periods drawn at a time
_EDGE = 1e-9  # rounding: keeps a load or a scale off zero


@dataclass(frozen=True, eq=False, repr=False)
class ParetoOnOff(SlotSource):
    """On/off sources whose bursts have ``P(length > t) = (shortest / t)^α``, with ``α = 3 - 2H``.

    Pauses have the same α, and the scale that gives the load. A slot shows how many sources are on
    at its start. Many of them together tend to fractional Gaussian noise.

    Parameters
    ----------
    H : float
        The Hurst parameter, between 0.5 and 1. A higher one means longer memory.
    load : float, default 0.5
        The share of time for which a source is on.
    shortest : float, default 1.0
        The shortest burst, in slots.
    longest : float, optional
        Bursts and pauses are cut short at so many slots, where the memory then ends. The load stays
        exact.
    sources : int, default 1
        How many independent sources are added up.
    amplitude : float, default 1.0
        What one active source adds to a slot, in the series' unit.
    base : float, default 0.0
        The value of a slot in which no source is active.
    step : float or str, optional
        Seconds in a step. If left out, time is counted in steps.
    unit : str, optional
        What a value counts, such as ``"packets"`` or ``"bytes"``.

    References
    ----------
    Willinger, Taqqu, Sherman and Wilson, "Self-Similarity Through High-Variability", IEEE/ACM
    Transactions on Networking 5, 1997.

    Tomić and Maletić, "Comparison of Models for Self-Similar Network Traffic Generation".

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.ParetoOnOff(H=0.8, load=0.25, sources=20).mean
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
            raise refusal(
                "load-unreached",
                "With H = {H:g} and pauses of at most {longest:g} slots, the load must be above "
                "{least:.4g} and below 1; it is {load:g}. Raise it, or raise longest.",
                H=self.H,
                longest=on.longest,
                least=least,
                load=self.load,
            )
        if self.sources * self.load / on.shortest > MOST_BURSTS:
            raise refusal("invalid-model", "Too many bursts start in a slot. Raise shortest.")

    @property
    def title(self) -> str:
        """The short name."""
        return "Pareto on/off" + (f" × {self.sources:,}" if self.sources > 1 else "")

    @property
    def _on(self) -> TruncatedPareto:
        return TruncatedPareto.checked(self.H, self.shortest, self.longest)

    def _own_params(self) -> dict[str, float]:
        longest = {} if self.longest is None else {"longest": self.longest}
        own = {"H": self.H, "load": self.load, "sources": self.sources, "shortest": self.shortest}
        return {**own, **longest}

    def _activity_moments(self) -> tuple[float, float]:
        return self.sources * self.load, self.sources * self.load * (1 - self.load)

    def _activity(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        on, counter = self._on, BurstCounter()
        off = pauses(on, self.load)
        # Each source's clock stands at the end of its last burst.
        is_on = rng.random(self.sources) < self.load
        starts = np.where(is_on, 0, off.draw_remainders(self.sources, rng))
        lengths = np.where(is_on, on.draw_remainders(starts.size, rng), on.draw(starts.size, rng))
        clocks = starts + lengths
        counter.add(starts, clocks.copy())
        typical = on._replace(longest=min(on.longest, 1000 * on.shortest)).mean / self.load
        for size in block_sizes(self.sources / typical):
            while (behind := np.flatnonzero(clocks < size)).size:
                cycles = math.ceil((size - clocks[behind].mean()) / typical)
                shape = behind.size, max(1, min(cycles, _MOST_DRAWS // behind.size))
                times = np.empty((shape[0], 2 * shape[1]))
                times[:, ::2], times[:, 1::2] = off.draw(shape, rng), on.draw(shape, rng)
                times[:, 0] += clocks[behind]
                np.cumsum(times, axis=1, out=times)
                counter.add(times[:, ::2], times[:, 1::2])
                clocks[behind] = times[:, -1]
            yield counter.take(size)
            clocks -= size


def pauses(bursts: TruncatedPareto, load: float) -> TruncatedPareto:
    """The periods of the same shape and limit that, between ``bursts``, give ``load``."""
    from scipy.optimize import brentq

    wanted = bursts.mean * (1 - load) / load
    if math.isinf(bursts.longest):
        return bursts._replace(shortest=wanted * (1 - 1 / bursts.shape))
    scale = brentq(lambda s: bursts._replace(shortest=s * wanted).mean / wanted - 1, _EDGE, 1)
    return bursts._replace(shortest=scale * wanted)


@dataclass(frozen=True, eq=False, repr=False)
class MGInfinity(SlotSource):
    """Cox's M/G/∞ model: the number of bursts under way at the start of each slot.

    Bursts start as a Poisson process, and ``P(length > t) = (shortest / t)^(3 - 2H)``.

    Parameters
    ----------
    H : float
        The Hurst parameter, between 0.5 and 1. A higher one means longer memory.
    active : float, default 1.0
        The mean number under way.
    shortest : float, default 1.0
        The shortest burst, in slots.
    longest : float, optional
        Bursts are cut short at so many slots, where the memory then ends.
    amplitude : float, default 1.0
        What one active source adds to a slot, in the series' unit.
    base : float, default 0.0
        The value of a slot in which no source is active.
    step : float or str, optional
        Seconds in a step. If left out, time is counted in steps.
    unit : str, optional
        What a value counts, such as ``"packets"`` or ``"bytes"``.

    References
    ----------
    Cox, "Long-Range Dependence: A Review", 1984.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.MGInfinity(H=0.75, active=10).acf([0, 1, 100]).round(3).tolist()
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
            raise refusal("invalid-model", "Too many bursts start in a slot. Raise shortest.")

    title = "M/G/∞"

    def acf(self, lags: ArrayLike) -> Floats:
        """The autocorrelation ``∫ P(length > t) dt / E[length]``, over t from the lag upwards.

        Parameters
        ----------
        lags : array_like of int
            Distances between entries, in steps or in arrivals.

        Returns
        -------
        ndarray
            The correlation at each lag.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MGInfinity(H=0.75).acf([1, 100]).round(3).tolist()
        [0.667, 0.067]
        """
        return self._lengths.outlasts(checks.lag_array(lags))

    @property
    def _lengths(self) -> TruncatedPareto:
        return TruncatedPareto.checked(self.H, self.shortest, self.longest)

    def _own_params(self) -> dict[str, float]:
        longest = {} if self.longest is None else {"longest": self.longest}
        return {"H": self.H, "active": self.active, "shortest": self.shortest, **longest}

    def _activity_moments(self) -> tuple[float, float]:
        return self.active, self.active

    def _activity(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        lengths, counter = self._lengths, BurstCounter()
        rate, under_way = self.active / lengths.mean, rng.poisson(self.active)
        counter.add(np.zeros(under_way), lengths.draw_remainders(under_way, rng))
        for size in block_sizes(rate):
            starts = size * rng.random(rng.poisson(rate * size))
            counter.add(starts, starts + lengths.draw(starts.size, rng))
            yield counter.take(size)
