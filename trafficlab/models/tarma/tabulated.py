"""An empirical transform as a table over Y, which is several times faster than its formula."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.models.empirical import Empirical

_REACH = 5.0
_CELLS = 2**13
_STRAIGHT = 0.01  # of the rise across one cell


class Tabulated:
    """Interpolates where the transform is straight, and uses the formula at steps and corners."""

    def __init__(self, transform: Empirical) -> None:
        self._exact, self._whole = replace(transform, whole=False), transform.whole
        heights = self._exact.from_normal(np.linspace(-_REACH, _REACH, 2 * _CELLS + 1))
        self._starts, self._rises = heights[:-1:2].copy(), np.diff(heights[::2])
        bent = np.abs(self._starts + self._rises / 2 - heights[1::2]) > _STRAIGHT * self._rises
        bent[[0, -1]] = True  # these two also take everything beyond the table
        self._starts[bent] = np.nan

    def from_normal(self, normal: Floats) -> Floats:
        """Z for each value of Y."""
        values = (normal + _REACH) * (_CELLS / (2 * _REACH))
        cells = values.astype(np.intp)
        values -= cells
        values *= self._rises.take(cells, mode="clip")
        values += self._starts.take(cells, mode="clip")
        bent = np.flatnonzero(np.isnan(values))
        values[bent] = self._exact.from_normal(normal[bent])
        return np.rint(values, out=values) if self._whole else values
