"""The chaotic map's equilibrium, which has no closed form.

On either side, u grows as ``u + gain · u^m`` until it passes 1, and then enters the other side.
An orbit's own average settles far too slowly to use. The distribution of entry points settles
within a few crossings, and the time spent in each place follows from it.
"""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.jit import compiled

_EXITS = 48  # cells of the interval in which a period ends
_DEPTH = 120  # steps traced back from there; more where the gain is small
_MOST_CROSSINGS = 200


class Invariant:
    """The invariant distribution of the map with these ``gains`` (off, on) and exponent ``m``."""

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


@compiled
def _preimages(ends: Floats, gain: float, m: float, depth: int) -> Floats:
    """Row k holds the points that reach ``ends`` in k + 1 steps."""
    rows = np.empty((depth, ends.size))
    for column in range(ends.size):
        u = ends[column]
        for row in range(depth):
            image, change = u, 1.0
            while change > 1e-8 * u:  # Newton's error is the square of its last change
                growth = gain * u ** (m - 1)
                change = (u + u * growth - image) / (1 + m * growth)
                u -= change
            rows[row, column] = u
    return rows
