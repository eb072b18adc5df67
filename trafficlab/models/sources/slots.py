"""What the sources that run slot by slot share: their levels, and sampling without end."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.models.base import Model, sample_size
from trafficlab.traces import Series

_FIRST_BLOCK = 2**10  # seeded samples: slots, so that a short sample is cheap
_LARGEST_BLOCK = 2**16  # seeded samples: slots
_BURSTS_IN_A_BLOCK = 2**18  # seeded samples: bounds memory


@dataclass(frozen=True, eq=False, repr=False)
class SlotSource(Model):
    """A Series whose value in each slot is ``base + amplitude × activity``.

    The activity is 0 or 1 for one source, and the number that are on for several. ``base`` and
    ``amplitude`` are in the series' ``unit``, and a slot lasts ``step`` seconds.
    """

    amplitude: float = field(default=1.0, kw_only=True)
    base: float = field(default=0.0, kw_only=True)
    step: float | None = field(default=None, kw_only=True)
    unit: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        self._check_labels()
        self._set(
            amplitude=checks.positive("amplitude", self.amplitude),
            base=checks.number("base", self.base),
        )

    @property
    def params(self) -> dict[str, float]:
        """The source's own parameters, then its levels."""
        return {**self._own_params(), "amplitude": self.amplitude, "base": self.base}

    @property
    def mean(self) -> float:
        """The mean of a slot in the long run. One sample's mean nears it slowly, as n^(H - 1)."""
        return self.base + self.amplitude * self._activity_moments()[0]

    @property
    def variance(self) -> float:
        """The variance of a slot."""
        return self.amplitude**2 * self._activity_moments()[1]

    def sample(self, n: int, seed: Seed = None) -> Series:
        """Draw a synthetic series, starting in equilibrium.

        Parameters
        ----------
        n : int
            How many slots.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Series
            The sample.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.ParetoOnOff(0.8, sources=3).sample(5, seed=1).values.tolist()
        [1.0, 1.0, 2.0, 1.0, 0.0]
        """
        return next(self.chunks(n, seed))

    def chunks(self, size: int, seed: Seed = None) -> Iterator[Series]:
        """Consecutive pieces of a sample without end, in constant memory.

        Parameters
        ----------
        size : int
            Slots in a piece.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        iterator of Series
            Joined, the pieces equal one long ``sample`` of the same seed.

        Examples
        --------
        >>> import trafficlab as tl
        >>> stream = tl.models.InfiniteChain(H=0.8).chunks(1000, seed=1)
        >>> len(next(stream)), len(next(stream))
        (1000, 1000)
        """
        return self._chunks(sample_size(size), checks.generator(seed))

    def _chunks(self, size: int, rng: np.random.Generator) -> Iterator[Series]:
        blocks, block = self._activity(rng), np.empty(0)
        while True:
            values, filled = np.empty(size), 0
            while filled < size:
                block = block if block.size else next(blocks)
                piece, block = block[: size - filled], block[size - filled :]
                values[filled : filled + piece.size] = self.base + self.amplitude * piece
                filled += piece.size
            yield self._series(values, self.step, self.unit)

    def _own_params(self) -> dict[str, float]:
        raise NotImplementedError

    def _activity_moments(self) -> tuple[float, float]:
        """The mean and the variance of the activity; here, of one source of a given load."""
        load = self._own_params()["load"]
        return load, load * (1 - load)

    def _activity(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Consecutive blocks of the activity, of the lengths that ``block_sizes`` gives."""
        raise NotImplementedError


def checked_hurst(H: float) -> float:
    """H in the range that heavy-tailed periods can give."""
    return checks.number("H", H, 0.5, 1)


def block_sizes(bursts_per_slot: float = 1.0) -> Iterator[int]:
    """Growing lengths. They ignore how much is asked for, so a seed always gives one path."""
    largest = max(1, int(min(_LARGEST_BLOCK, _BURSTS_IN_A_BLOCK / bursts_per_slot)))
    size = min(_FIRST_BLOCK, largest)
    while True:
        yield size
        size = min(2 * size, largest)


class BurstCounter:
    """Counts the bursts with ``start <= t < end`` at whole times t, block after block.

    Times are in slots from the start of the next block, which keeps their digits in a long run.
    """

    def __init__(self) -> None:
        self._starts: list[Floats] = [np.empty(0)]
        self._ends: list[Floats] = [np.empty(0)]
        self._live = 0

    def add(self, starts: Floats, ends: Floats) -> None:
        """Note some bursts."""
        self._starts.append(starts.ravel())
        self._ends.append(ends.ravel())

    def take(self, size: int) -> np.ndarray:
        """The next ``size`` counts. Every burst that starts among them must have been added."""
        changes = self._due(self._starts, size) - self._due(self._ends, size)
        changes[0] += self._live
        counts = np.cumsum(changes)
        self._live = int(counts[-1])
        return counts

    @staticmethod
    def _due(waiting: list[Floats], size: int) -> np.ndarray:
        slots = np.ceil(np.concatenate(waiting))
        waiting[:] = [slots[slots >= size] - size]
        return np.bincount(np.minimum(slots, size).astype(np.intp), minlength=size)[:size]
