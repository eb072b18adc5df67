"""Clegg and Dodson's Markov chain, with infinitely many states or a fixed number."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.models.sources.on_off import FOR_EVER
from trafficlab.models.sources.slots import BurstCounter, SlotSource, block_sizes, checked_hurst


@dataclass(frozen=True, eq=False, repr=False)
class InfiniteChain(SlotSource):
    """Clegg and Dodson's Markov chain, an on/off source with long memory.

    State k > 0 is on and steps to k - 1. State 0 is off and jumps to k with probability
    ``f_k = c [k^-a - 2(k+1)^-a + (k+2)^-a]``, with ``a = 2 - 2H`` and ``c = load / (1 - load)``.
    Jumps are drawn by inverting their distribution, which needs no table and no largest state.

    Parameters
    ----------
    H : float
        The Hurst parameter, between 0.5 and 1. A higher one means longer memory.
    load : float, default 0.5
        The share of slots that are on. It must be below ``1 / (2 - 2^-a)``, to leave a chance f_0.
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
    Clegg and Dodson, "Markov Chain-Based Method for Generating Long-Range Dependence", Physical
    Review E 72, 2005.

    Tomić and Maletić, "Comparison of Models for Self-Similar Network Traffic Generation".

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.InfiniteChain(H=0.75, load=0.5).jumps([0, 1, 2]).round(3).tolist()
    [0.707, 0.163, 0.052]
    """

    H: float
    load: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(H=checked_hurst(self.H), load=checks.number("load", self.load, 1e-9, 1))
        if self.load >= (most := highest_load(self.H, self._last)):
            raise refusal(
                "load-unreached",
                "With H = {H:g}, this chain's load must be above 0 and below {most:.4f}; it is "
                "{load:g}. Lower the load, raise H, or use ParetoOnOff, which takes any.",
                H=self.H,
                most=most,
                load=self.load,
            )

    title = "Infinite Markov chain"

    def jumps(self, states: ArrayLike) -> Floats:
        """The probability f_k of a jump from state 0 to state k.

        Parameters
        ----------
        states : array_like of int
            The k, which is also the length of the burst in slots.

        Returns
        -------
        ndarray
            The probability of each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.InfiniteChain(H=0.75).jumps([1, 2]).round(3).tolist()
        [0.163, 0.052]
        """
        k = checks.lag_array(states).astype(np.float64)
        return self._reaches(k) - self._reaches(k + 1)

    def acf(self, lags: ArrayLike) -> Floats:
        """The exact autocorrelation, from the returns to state 0.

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
        >>> tl.models.InfiniteChain(H=0.75).acf([1, 100]).round(3).tolist()
        [0.414, 0.05]
        """
        wanted = checks.lag_array(lags)
        count = int(wanted.max(initial=0)) + 1
        limits.check("points", 8 * count, "numbers for these lags", "Ask for shorter lags")
        off_again = np.cumsum(_reciprocal(self._reaches(np.arange(float(count)))))
        return np.asarray(1 + (off_again[wanted] - 1) / self.load)

    @property
    def _last(self) -> float:
        """The highest state."""
        return math.inf

    def _reaches(self, k: Floats) -> Floats:
        """The chance that a jump lands on state k or higher."""
        a = 2 - 2 * self.H
        tail = (_drop(np.maximum(k, 1), a) + _lump(self._last, a)) * self.load / (1 - self.load)
        return np.asarray(np.where(k == 0, 1, np.where(k > self._last, 0, tail)))

    def _own_params(self) -> dict[str, float]:
        return {"H": self.H, "load": self.load}

    def _activity(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        leaves = float(self._reaches(np.array(1.0)))
        rate, counter = leaves * (1 - self.load), BurstCounter()
        clock = float(self._first_state(rng))
        counter.add(np.zeros(1), np.array([clock]))
        for size in block_sizes():
            while clock < size:
                count = math.ceil((size - clock) * rate) + 64
                times = np.empty(2 * count)
                times[::2] = np.floor(rng.standard_exponential(count) / -math.log1p(-leaves)) + 1
                times[1::2] = self._bursts(count, rng)
                times = clock + np.cumsum(times)
                counter.add(times[::2], times[1::2])
                clock = times[-1]
            yield counter.take(size)
            clock -= size

    def _first_state(self, rng: np.random.Generator) -> int:
        """In equilibrium, ``P(state >= k) = load · (k^-a - (k - 1) lump)``."""
        a, chance = 2 - 2 * self.H, rng.random() / self.load
        states = range(1, int(min(self._last, FOR_EVER)) + 1)
        lump = _lump(self._last, a)
        return bisect_left(states, True, key=lambda k: k**-a - (k - 1) * lump <= chance)

    def _bursts(self, count: int, rng: np.random.Generator) -> Floats:
        """Jumps that leave state 0: the highest k whose ``_drop`` is at least a uniform level."""
        a = 2 - 2 * self.H
        lump = _lump(self._last, a)
        level = np.maximum((1 - rng.random(count)) * (1 - 2**-a + lump) - lump, 1e-300)
        # _drop(k) is a x^-(1 + a) for an x between k and k + 1, which leaves two candidates.
        k = np.clip(np.floor((a / level) ** (1 / (1 + a))), 1, FOR_EVER)
        k -= _drop(k, a) < level
        return np.asarray(np.clip(k, 1, self._last))


@dataclass(frozen=True, eq=False, repr=False)
class FiniteChain(InfiniteChain):
    """``InfiniteChain`` with a highest state, where its memory ends.

    Jumps to lower states keep their probabilities. All others land on ``longest``, and do so
    more often to make up for the slots cut off, so that the load stays exact.

    Parameters
    ----------
    H : float
        The Hurst parameter, between 0.5 and 1. A higher one means longer memory.
    load : float, default 0.5
        The share of slots that are on.
    longest : int, default 32768
        The highest state, and so the longest burst, in slots.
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
    Clegg and Dodson, "Markov Chain-Based Method for Generating Long-Range Dependence", Physical
    Review E 72, 2005.

    Tomić and Maletić, "Comparison of Models for Self-Similar Network Traffic Generation".

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.FiniteChain(H=0.75, longest=256).jumps([257]).tolist()
    [0.0]
    """

    longest: int = 2**15

    def __post_init__(self) -> None:
        self._set(longest=checks.whole("longest", self.longest, 1, FOR_EVER))
        super().__post_init__()

    title = "Finite Markov chain"

    @property
    def _last(self) -> float:
        return float(self.longest)

    def _own_params(self) -> dict[str, float]:
        return {**super()._own_params(), "longest": self.longest}


def highest_load(H: float, last: float) -> float:
    """The load at which a chain whose highest state is ``last`` never stays in state 0."""
    return 1 / (2 - 2 ** (2 * H - 2) + _lump(last, 2 - 2 * H))


def _drop(k: Floats, a: float) -> Floats:
    """``k^-a - (k + 1)^-a``, without cancellation."""
    return np.asarray(-(k**-a) * np.expm1(-a * np.log1p(1 / k)))


def _lump(last: float, a: float) -> float:
    """The extra chance, over c, of a jump to the last state."""
    return float((last + 1) ** -a / last)


def _reciprocal(series: Floats) -> Floats:
    """The power series ``1 / series``, by Newton's iteration; the first term must be 1."""
    from scipy.signal import fftconvolve

    inverse = np.ones(1)
    while (known := inverse.size) < series.size:
        size = min(2 * known, series.size)
        excess = fftconvolve(series[:size], inverse)[known:size]
        inverse = np.append(inverse, -fftconvolve(inverse, excess)[: size - known])
    return inverse
