"""Block 4: the polynomial that gives a stream its distribution."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy import special

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.record import Record

HIGHEST_ORDER = 20
FARTHEST = 9.0  # one normal variate in 10^18 lies beyond
_HALVINGS = 60
_LARGEST_COEFFICIENT = 1e100


@dataclass(frozen=True, eq=False, repr=False)
class Polynomial(Record):
    """``Z = α₀ + α₁Y + α₂Y² + …`` of a standard normal Y, with ``coefficients`` from α₀ up.

    Z is raised to ``low`` where it falls below, so by default it is never negative. ``low=None``
    lifts that limit. With a ``span``, Y is held between those two values first.

    >>> Polynomial([10, 4, 1]).from_normal([-1, 0, 2]).tolist()
    [7.0, 10.0, 22.0]
    """

    coefficients: Any
    low: float | None = 0.0
    span: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        alphas = checks.vector("coefficients", self.coefficients)
        if not 0 < alphas.size <= HIGHEST_ORDER + 1 or abs(alphas).max() > _LARGEST_COEFFICIENT:
            raise TrafficLabError(
                f"A polynomial needs 1 to {HIGHEST_ORDER + 1} coefficients of ordinary size, from "
                "the constant upwards."
            )
        low = None if self.low is None else checks.number("low", self.low)
        span = None if self.span is None else tuple(checks.vector("span", self.span).tolist())
        if span is not None and not (len(span) == 2 and span[0] < span[1]):
            raise TrafficLabError("span must be two rising values of Y, such as (-4, 4).")
        self._set(coefficients=alphas, low=low, span=span)

    @classmethod
    def of(cls, target: Any, order: int | None = None, tail: float = 0.0) -> Polynomial:
        """The rising polynomial nearest the quantiles of values, or of a scipy distribution.

        The ``order`` is chosen if left out. At ``tail=0`` every quantile counts alike, as in the
        paper. At ``tail=1`` the far tail counts as much as the body, and errors are relative.
        The polynomial is held at the outermost quantiles that it was fitted to: those of the
        values, or a distribution's 10^-5 and 1 - 10^-5 (1 - 10^-8 at ``tail=1``).

        >>> from scipy import stats
        >>> Polynomial.of(stats.norm(100, 5)).coefficients.round(3).tolist()
        [100.0, 5.0]
        """
        from trafficlab.models.tarma.polynomial_fit import fit_polynomial

        return fit_polynomial(target, order, tail).polynomial

    @property
    def order(self) -> int:
        """The highest power."""
        return len(self.coefficients) - 1

    @property
    def monotone(self) -> bool:
        """Whether Z never falls as Y rises, so that the polynomial is a quantile function."""
        heights = self.from_normal(self._corners())
        return bool(np.all(np.diff(heights) >= -1e-12 * np.abs(heights[1:])))

    def from_normal(self, normal: ArrayLike) -> Floats:
        """Z for each value of Y."""
        y = np.asarray(normal, dtype=np.float64)
        if self.span is not None:
            y = np.clip(y, *self.span)
        z = np.full(y.shape, self.coefficients[-1])
        for coefficient in self.coefficients[-2::-1]:
            z *= y
            z += coefficient
        return z if self.low is None else np.maximum(z, self.low, out=z)

    def cdf(self, values: ArrayLike) -> Floats:
        """The probability that Z is at most each of ``values``."""
        z, corners = np.asarray(values, dtype=np.float64), self._corners()
        ends = self.from_normal(corners)
        share = special.ndtr(corners[0]) * (z >= ends[0])
        share = share + special.ndtr(-corners[-1]) * (z >= ends[-1])
        for bottom, top in self._slopes():
            share += np.abs(special.ndtr(self._crossing(z, bottom, top)) - special.ndtr(bottom))
        return np.asarray(np.minimum(share, 1.0))

    def pdf(self, values: ArrayLike) -> Floats:
        """The density ``Σ φ(y) / |p'(y)|`` over the roots of p(y) = z.

        It leaves out the probability that ``low`` and ``span`` gather on single values.
        """
        z, slope = np.asarray(values, dtype=np.float64), polynomial.polyder(self.coefficients)
        density = np.zeros(z.shape)
        for bottom, top in self._slopes():
            inside = (z > self.from_normal(bottom)) & (z < self.from_normal(top))
            y = self._crossing(z[inside], bottom, top)
            steepness = np.maximum(np.abs(polynomial.polyval(y, slope)), 1e-300)
            density[inside] += np.exp(-y * y / 2) / np.sqrt(2 * np.pi) / steepness
        return density

    @property
    def equation(self) -> str:
        """The polynomial with its numbers."""
        terms = [
            f"{'-' if alpha < 0 else '+'} {abs(alpha):.4g}{'Y' if power == 1 else f'Y^{power}'}"
            for power, alpha in enumerate(self.coefficients[1:], start=1)
        ]
        return " ".join([f"Z = {self.coefficients[0]:.4g}", *terms])

    def __repr__(self) -> str:
        return f"<Polynomial: {self.equation}>"

    def _corners(self) -> Floats:
        """The ends of Y's range, and the turning points between them."""
        first, last = self.span or (-FARTHEST, FARTHEST)
        roots = polynomial.polyroots(polynomial.polyder(self.coefficients))
        turns = np.sort(roots[roots.imag == 0].real)
        return np.concatenate([[first], turns[(turns > first) & (turns < last)], [last]])

    def _slopes(self) -> list[tuple[float, float]]:
        """The monotone stretches of Y, each from where Z is lowest to where it is highest."""
        return [
            (a, b) if self.from_normal(a) <= self.from_normal(b) else (b, a)
            for a, b in pairwise(self._corners())
        ]

    def _crossing(self, z: Floats, bottom: float, top: float) -> Floats:
        """The farthest Y from ``bottom`` towards ``top`` at which Z is at most ``z``."""
        under, over = np.full(z.shape, bottom), np.full(z.shape, top)
        for _ in range(_HALVINGS):
            middle = (under + over) / 2
            below = self.from_normal(middle) <= z
            under, over = np.where(below, middle, under), np.where(below, over, middle)
        return np.where(np.isnan(z), np.nan, under)
