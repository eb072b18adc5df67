"""A measured distribution as a compact quantile function, and the Gaussian copula's map to it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.core.jit import in_place
from trafficlab.models.record import Record

_GUIDE_CELLS = 1024  # cost: entries of the table that starts a search


@dataclass(frozen=True, eq=False, repr=False)
class Empirical(Record):
    """A measured distribution, as a quantile function in cells. ``Empirical.of`` builds one.

    Inside a cell the quantile is ``low + (high - low) u^k`` for u from 0 to 1, with k set so that
    the cell keeps its mean. A common value, such as a packet size, is a cell with ``low == high``.

    Parameters
    ----------
    upper : array_like
        The probability up to the end of each cell, rising to 1.
    low, high : array_like
        Each cell's least and greatest value.
    means : array_like
        Each cell's mean.
    whole : bool, default False
        Whether values are rounded to whole numbers.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.Empirical.of([64, 64, 64, 1500]).quantile([0.5, 0.9]).tolist()
    [64.0, 1500.0]
    """

    upper: Floats
    low: Floats
    high: Floats
    means: Floats
    whole: bool = False
    """Whether values are rounded to whole numbers."""

    def __post_init__(self) -> None:
        names = ("upper", "low", "high", "means")
        self._set(whole=bool(self.whole), **{f: checks.vector(f, getattr(self, f)) for f in names})
        if not (
            0 < self.upper.size == self.low.size == self.high.size == self.means.size
            and np.all(self.shares > 0)
            and self.upper[-1] == 1
            and np.all((self.low <= self.means) & (self.means <= self.high))
        ):
            raise refusal(
                "invalid-model",
                "The cells of a distribution need probabilities that rise to 1, and low <= mean "
                "<= high. Build it with Empirical.of(values).",
            )

    @classmethod
    def of(cls, values: ArrayLike, cells: int = 64) -> Empirical:
        """The distribution of some values, in cells that are finest in the tails.

        Parameters
        ----------
        values : array_like
            The measurements, in any unit.
        cells : int, default 64
            The most cells to use.

        Returns
        -------
        Empirical
            A distribution with the values' own mean, least and greatest.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Empirical.of([64, 64, 64, 1500]).mean
        423.0
        """
        data, cells = checks.vector("values", values), checks.whole("cells", cells, 4)
        if (n := data.size) == 0:
            raise refusal("empty", "A distribution needs at least one value.")
        whole = bool(np.all(data[:64] % 1 == 0) and np.array_equal(data, np.rint(data)))
        if whole and 0 <= data.min() <= data.max() <= 4 * n:  # a tally is far quicker than a sort
            tally = np.bincount(data.astype(np.int64))
            ordered = np.repeat(np.flatnonzero(tally).astype(np.float64), tally[tally > 0])
        else:
            ordered = np.sort(data)
        ends = np.append(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1, n)
        if ends.size > cells:
            ends = _cell_ends(ends, n, cells)
        starts = np.append(0, ends[:-1])
        low, high = ordered[starts], ordered[ends - 1]
        means = np.clip(np.add.reduceat(ordered, starts) / (ends - starts), low, high)
        return cls(ends / n, low, high, means, whole)

    @property
    def shares(self) -> Floats:
        """Each cell's probability."""
        return np.diff(self.upper, prepend=0)

    @property
    def mean(self) -> float:
        """The mean, which is the data's own."""
        return float(self.shares @ self.means)

    @property
    def variance(self) -> float:
        """The variance before any rounding."""
        k = self._exponents
        inside = (self.high - self.low) ** 2 * (1 / (2 * k + 1) - 1 / (k + 1) ** 2)
        return float(self.shares @ (inside + (self.means - self.mean) ** 2))

    def quantile(self, probabilities: ArrayLike) -> Floats:
        """The values below which each of ``probabilities`` of the distribution lies.

        Parameters
        ----------
        probabilities : array_like
            Numbers from 0 to 1.

        Returns
        -------
        ndarray
            The value at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Empirical.of([64, 64, 64, 1500]).quantile([0.5, 0.9]).tolist()
        [64.0, 1500.0]
        """
        given = np.asarray(probabilities, dtype=np.float64)
        guide = np.searchsorted(self.upper, np.arange(_GUIDE_CELLS + 1) / _GUIDE_CELLS)
        flat = given.flatten()
        _quantile(flat, guide, self.upper, self.low, self.high, self._exponents)
        return (np.rint(flat, out=flat) if self.whole else flat).reshape(given.shape)

    def cdf(self, values: ArrayLike) -> Floats:
        """The probability of a value of at most each of ``values``.

        Parameters
        ----------
        values : array_like
            In the distribution's unit.

        Returns
        -------
        ndarray
            The probability at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Empirical.of([64, 64, 64, 1500]).cdf([63, 64, 1500]).tolist()
        [0.0, 0.75, 1.0]
        """
        z = np.asarray(values, dtype=np.float64)
        z = np.floor(z) + 0.5 if self.whole else z
        return np.asarray((self._inside(z) ** (1 / self._exponents)) @ self.shares)

    def pdf(self, values: ArrayLike) -> Floats:
        """The density. A cell of one value has none, and shows only in ``cdf``.

        Parameters
        ----------
        values : array_like
            In the distribution's unit.

        Returns
        -------
        ndarray
            The probability per unit at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Empirical([1], low=[0], high=[4], means=[2]).pdf([1, 5]).tolist()
        [0.25, 0.0]
        """
        u, power = self._inside(np.asarray(values, dtype=np.float64)), 1 / self._exponents
        with np.errstate(all="ignore"):
            slopes = power * u ** (power - 1) / (self.high - self.low)
        return np.asarray(np.where((u <= 0) | (u >= 1), 0.0, slopes) @ self.shares)

    def _inside(self, z: Floats) -> Floats:
        """Along a new last axis, the share of each cell's range that is at most z."""
        with np.errstate(all="ignore"):
            u = (z[..., None] - self.low) / (self.high - self.low)
        return np.where(z[..., None] >= self.high, 1.0, np.maximum(u, 0))

    def from_normal(self, normal: Floats) -> Floats:
        """Map standard normal values to this distribution, as a Gaussian copula does.

        Parameters
        ----------
        normal : ndarray
            Values of a standard normal Y.

        Returns
        -------
        ndarray
            ``quantile(Φ(Y))``, which keeps their order of size.

        Examples
        --------
        >>> import numpy as np
        >>> import trafficlab as tl
        >>> tl.models.Empirical.of([64, 64, 64, 1500]).from_normal(np.array([0, 2.0])).tolist()
        [64.0, 1500.0]
        """
        return self.quantile(special.ndtr(normal))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw independent values.

        Parameters
        ----------
        n : int
            How many.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        ndarray
            The values.

        Examples
        --------
        >>> import numpy as np
        >>> import trafficlab as tl
        >>> tl.models.Empirical.of([64, 1500]).draw(3, np.random.default_rng(1)).tolist()
        [1500.0, 1500.0, 64.0]
        """
        return self.quantile(rng.random(n))

    @cached_property
    def _exponents(self) -> Floats:
        rise = self.means - self.low
        ratio = np.divide(self.high - self.low, rise, out=np.full(rise.size, 1e9), where=rise > 0)
        return np.asarray(np.where(self.high > self.low, np.maximum(ratio - 1, 1e-9), 1.0))

    def __repr__(self) -> str:
        return f"<Empirical: {self.upper.size} cells from {self.low[0]:g} to {self.high[-1]:g}>"


def _cell_ends(run_ends: np.ndarray, n: int, cells: int) -> np.ndarray:
    """Cuts at evenly spaced normal scores, and on both sides of the most common values."""
    runs = np.diff(run_ends, prepend=0)
    common = np.flatnonzero(runs >= max(2, n // 200))
    common = common[np.argsort(-runs[common], kind="stable")[: cells // 4]]
    reach = -special.ndtri(1 / n)
    scores = np.linspace(-min(reach, math.sqrt(2 * reach)), reach, cells - 2 * common.size - 1)
    cuts = run_ends[np.searchsorted(run_ends, np.rint(special.ndtr(scores) * n))]
    ends = np.unique(np.concatenate([cuts, run_ends[common], run_ends[common] - runs[common], [n]]))
    return ends[ends > 0]


@in_place
def _quantile(
    values: Floats, guide: np.ndarray, upper: Floats, low: Floats, high: Floats, exponents: Floats
) -> None:
    """Turns the probabilities in ``values`` into their quantiles."""
    for i in range(values.size):
        p = values[i]
        if not 0.0 <= p <= 1.0:
            values[i] = np.nan
            continue
        cell = guide[int(p * _GUIDE_CELLS)]
        while upper[cell] < p:
            cell += 1
        values[i] = low[cell]
        if high[cell] > low[cell]:
            start = upper[cell - 1] if cell else 0.0
            inside = (p - start) / (upper[cell] - start)
            values[i] += (high[cell] - low[cell]) * inside ** exponents[cell]


_REACH = 5.0  # seeded samples: standard deviations that the table spans
_CELLS = 2**13  # seeded samples: cells of the table
_STRAIGHT = 0.01  # seeded samples: of the rise across one cell


class NormalQuantileTable:
    """``Empirical.from_normal`` read from a table, which is several times faster.

    It interpolates where the map is straight, and calls the map at steps and corners. The seeded
    samples of saved TARMA models depend on this table's rounding.
    """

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
