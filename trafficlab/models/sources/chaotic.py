"""The intermittency map: long memory from a rule with no randomness in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.jit import in_place
from trafficlab.models.sources.slots import SlotSource, block_sizes, checked_hurst

THRESHOLDS = (0.01, 0.99)  # guard: the range of d


@dataclass(frozen=True, eq=False, repr=False)
class ChaoticMap(SlotSource):
    """The intermittency map: an on/off source with long memory, and no randomness in its rule.

    The source is on while x < d. Below d, ``x += (1 - d) (x / d)^m``; above it,
    ``x -= d ((1 - x) / (1 - d))^m``, with ``m = (4 - 2H) / (3 - 2H)``. So x moves slowly when it is
    near 0 or 1. Only the first x is random, drawn from the invariant density.

    Parameters
    ----------
    H : float
        The Hurst parameter, between 0.5 and 1. A higher one means longer memory.
    d : float, default 0.5
        The threshold, from 0.01 to 0.99. It is often called the load, but the two agree only at
        0.5. ``load`` is the true share of slots that are on, to about 0.001.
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
    Erramilli, Singh and Pruthi, "Chaotic Maps as Models of Packet Traffic", 1994.

    Tomić and Maletić, "Comparison of Models for Self-Similar Network Traffic Generation".

    Examples
    --------
    >>> import trafficlab as tl
    >>> [round(tl.models.ChaoticMap(H=0.75, d=d).load, 2) for d in (0.5, 0.7)]
    [0.5, 0.74]
    """

    H: float
    d: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(H=checked_hurst(self.H), d=checks.number("d", self.d, *THRESHOLDS, closed=True))

    @classmethod
    def with_load(cls, H: float, load: float) -> ChaoticMap:
        """The map whose threshold gives a chosen load.

        Parameters
        ----------
        H : float
            The Hurst parameter, between 0.5 and 1. A higher one means longer memory.
        load : float
            The share of slots that are on.

        Returns
        -------
        ChaoticMap
            The source.

        Examples
        --------
        >>> import trafficlab as tl
        >>> round(tl.models.ChaoticMap.with_load(0.8, 0.3).load, 4)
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

    title = "Chaotic map"

    @property
    def m(self) -> float:
        """The exponent, between 1.5 and 2."""
        return (4 - 2 * self.H) / (3 - 2 * self.H)

    @property
    def load(self) -> float:
        """The share of slots that are on in the long run."""
        return self._invariant.load

    @cached_property
    def _invariant(self) -> InvariantDensity:
        return InvariantDensity(self._gains, self.m)

    @property
    def _gains(self) -> Floats:
        return np.array([self.d / (1 - self.d), (1 - self.d) / self.d])

    def _own_params(self) -> dict[str, float]:
        return {"H": self.H, "d": self.d, "m": self.m, "load": self.load}

    def _activity(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        side, u = self._invariant.draw(rng)
        for size in block_sizes():
            block = np.empty(size)
            side, u = iterate(side, u, self._gains, self.m, block)
            yield block


@in_place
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


_EXITS = 48  # seeded samples: cells of the interval in which a period ends
_DEPTH = 120  # seeded samples: steps traced back from there; more where the gain is small
_MOST_CROSSINGS = 200  # cost: the density usually settles in a few


class InvariantDensity:
    """The invariant distribution of the map with these ``gains`` (off, on) and exponent ``m``.

    It has no closed form.
    On either side, u grows as ``u + gain · u^m`` until it passes 1, and then enters the other side.
    An orbit's own average settles far too slowly to use. The distribution of entry points settles
    within a few crossings, and the time spent in each place follows from it.
    """

    def __init__(self, gains: Floats, m: float) -> None:
        self._m = m
        # A steep branch sends most of its points to the low end of the other side.
        exits = 1 - np.linspace(1, 0, _EXITS + 1) ** 2
        entries = 1 - exits[::-1]
        self._edges = [
            _preimages(1 + gain * exits, gain, m, int(_DEPTH * max(1, 0.2 / gain)))
            for gain in gains
        ]
        self._times: list[Floats] = [np.empty(0)] * 2
        below, settled = entries, entries
        for _ in range(_MOST_CROSSINGS):
            for side, edges in enumerate(self._edges):
                entered = np.interp(edges, entries, below)
                cells = np.diff(entered)
                deeper = entered[-1, 0]
                cells[-1] *= 1 + deeper / cells[-1].sum()
                # An orbit passes once through the cell of its own column in every later row.
                visits = np.cumsum(cells[::-1], axis=0)[::-1]
                # Below the last row the steps are so small that the map is a flow.
                slow = deeper * edges[-1, 0] ** (1 - m) / (gains[side] * (2 - m))
                self._times[side] = np.append(visits, slow)
                below = np.append(0, np.cumsum(visits[0, ::-1]))
            if np.abs(below - settled).max() < 1e-10:
                break
            settled = below
        off, on = (float(times.sum()) for times in self._times)
        self.load = on / (on + off)

    def draw(self, rng: np.random.Generator) -> tuple[int, float]:
        """A side, and a u on it."""
        side = int(rng.random() < self.load)
        times, edges = self._times[side], self._edges[side]
        row, column = divmod(int(rng.choice(times.size, p=times / times.sum())), _EXITS)
        if row == len(edges):
            return side, float(edges[-1, 0] * (1 - rng.random()) ** (1 / (2 - self._m)))
        return side, float(rng.uniform(edges[row, column], edges[row, column + 1]))


def _preimages(ends: Floats, gain: float, m: float, depth: int) -> Floats:
    """Row k holds the points that reach ``ends`` in k + 1 steps."""
    rows = np.empty((depth, ends.size))
    _trace_back(ends, gain, m, rows)
    return rows


@in_place
def _trace_back(ends: Floats, gain: float, m: float, rows: Floats) -> None:
    for column in range(ends.size):
        u = ends[column]
        for row in range(rows.shape[0]):
            image, change = u, 1.0
            while change > 1e-8 * u:  # Newton's error is the square of its last change
                growth = gain * u ** (m - 1)
                change = (u + u * growth - image) / (1 + m * growth)
                u -= change
            rows[row, column] = u
