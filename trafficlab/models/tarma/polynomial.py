"""Block 4 as in the paper: a polynomial of a normal variable, and its fit to a normal Q-Q plot."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from numpy.typing import ArrayLike
from scipy import special

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.models.record import Record
from trafficlab.stats.hermite import transformed_moments
from trafficlab.stats.least_squares import bounded_least_squares

HIGHEST_ORDER = 20  # guard: higher powers cancel badly
FARTHEST = 9.0  # one normal variate in 10^18 lies beyond
_HALVINGS = 60  # rounding: bisection then ends at the last bit
_LARGEST_COEFFICIENT = 1e100  # guard: keeps squares finite


@dataclass(frozen=True, eq=False, repr=False)
class Polynomial(Record):
    """The transform ``Z = α₀ + α₁Y + α₂Y² + …``, which gives a normal Y another distribution.

    Parameters
    ----------
    coefficients : array_like
        From α₀ upwards, in the unit of Z.
    low : float or None, default 0.0
        Z is raised to this where it falls below. None lifts the limit.
    span : (float, float), optional
        Y is held between these two values first.

    References
    ----------
    Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
    IEEE Access 2, 2014.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.Polynomial([10, 4, 1]).from_normal([-1, 0, 2]).tolist()
    [7.0, 10.0, 22.0]
    """

    coefficients: Any
    low: float | None = 0.0
    span: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        alphas = checks.vector("coefficients", self.coefficients)
        if not 0 < alphas.size <= HIGHEST_ORDER + 1 or abs(alphas).max() > _LARGEST_COEFFICIENT:
            raise refusal(
                "invalid-model",
                "A polynomial needs 1 to {most} coefficients of ordinary size, from the constant "
                "upwards.",
                most=HIGHEST_ORDER + 1,
            )
        low = None if self.low is None else checks.number("low", self.low)
        span = None if self.span is None else tuple(checks.vector("span", self.span).tolist())
        if span is not None and not (len(span) == 2 and span[0] < span[1]):
            raise refusal("invalid-model", "span must be two rising values of Y, such as (-4, 4).")
        self._set(coefficients=alphas, low=low, span=span)

    @classmethod
    def of(cls, target: Any, order: int | None = None, tail: float = 0.0) -> Polynomial:
        """The rising polynomial nearest the quantiles of values, or of a scipy distribution.

        The polynomial is held at the outermost quantiles that it was fitted to: those of the
        values, or a distribution's 10^-5 and 1 - 10^-5 (1 - 10^-8 at ``tail=1``).

        Parameters
        ----------
        target : array_like or scipy.stats distribution
            What to imitate. A fit to values keeps their mean.
        order : int, optional
            The highest power, up to 20. If left out, the lowest that fits well.
        tail : float, default 0.0
            At 0 every quantile counts alike, as in the paper. At 1 the far tail counts as much as
            the body, and errors are relative.

        Returns
        -------
        Polynomial
            The transform.

        References
        ----------
        Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
        IEEE Access 2, 2014.

        Examples
        --------
        >>> import trafficlab as tl
        >>> from scipy import stats
        >>> tl.models.Polynomial.of(stats.norm(100, 5)).coefficients.round(3).tolist()
        [100.0, 5.0]
        """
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
        """Z for each value of Y.

        Parameters
        ----------
        normal : array_like
            Values of the standard normal Y.

        Returns
        -------
        ndarray
            The values of Z.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Polynomial([10, 4]).from_normal([-5, 0, 1]).tolist()
        [0.0, 10.0, 14.0]
        """
        y = np.asarray(normal, dtype=np.float64)
        if self.span is not None:
            y = np.clip(y, *self.span)
        z = np.full(y.shape, self.coefficients[-1])
        for coefficient in self.coefficients[-2::-1]:
            z *= y
            z += coefficient
        return z if self.low is None else np.maximum(z, self.low, out=z)

    def cdf(self, values: ArrayLike) -> Floats:
        """The probability that Z is at most each of ``values``.

        Parameters
        ----------
        values : array_like
            In the unit of Z.

        Returns
        -------
        ndarray
            The probability at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Polynomial([10, 2]).cdf([10, 12]).round(3).tolist()
        [0.5, 0.841]
        """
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

        Parameters
        ----------
        values : array_like
            The z, in the unit of Z.

        Returns
        -------
        ndarray
            The probability per unit at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Polynomial([10, 1]).pdf([10]).round(3).tolist()
        [0.399]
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
        """The polynomial with its numbers, and the span and floor that also shape the samples."""
        terms = [
            f"{'-' if alpha < 0 else '+'} {abs(alpha):.4g}{'Y' if power == 1 else f'Y^{power}'}"
            for power, alpha in enumerate(self.coefficients[1:], start=1)
        ]
        held = ["Y held within {:.4g} and {:.4g}".format(*self.span)] if self.span else []
        held += [] if self.low is None else [f"Z at least {self.low:.4g}"]
        formula = " ".join([f"Z = {self.coefficients[0]:.4g}", *terms])
        return f"{formula}, with {' and '.join(held)}" if held else formula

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


_POINTS = 801  # cost: quantiles that are fitted
_HIGHEST_CHOSEN = 9  # judgement: of an order that is left out
_CLOSE_ENOUGH = 0.01  # judgement: of the standard deviation
_NEARLY_BEST = 1.15  # judgement: a lower order may err so many times the best


class PolynomialFit(NamedTuple):
    """``error`` is the weighted RMS error of the quantiles, over their standard deviation."""

    polynomial: Polynomial
    error: float
    mended: bool
    """Whether the plain least-squares polynomial fell somewhere among the quantiles."""


class _QQPoints(NamedTuple):
    y: Floats
    z: Floats
    weights: Floats
    low: float | None

    def error(self, polynomial: Polynomial) -> float:
        centre = np.average(self.z, weights=self.weights**2)
        misses = self.weights * (polynomial.from_normal(self.y) - self.z)
        return float(np.linalg.norm(misses) / np.linalg.norm(self.weights * (self.z - centre)))


def fit_polynomial(target: Any, order: int | None, tail: float) -> PolynomialFit:
    """The fit to values or to a scipy distribution. A fit to values keeps their mean."""
    tail = checks.number("tail", tail, 0, 1, closed=True)
    orders: Any = range(1, _HIGHEST_CHOSEN + 1)
    if order is not None:
        orders = [checks.whole("order", order, 1, HIGHEST_ORDER)]
    values = None if hasattr(target, "isf") else checks.vector("values", target)
    y, z, least = _law_quantiles(target, tail) if values is None else _sample_quantiles(values)
    if z[0] == z[-1]:
        return PolynomialFit(Polynomial(z[:1], None if z[0] < 0 else 0.0), 0.0, False)
    middle = z[_POINTS // 2]
    size = np.abs(z - middle) + (np.diff(np.interp([-1, 1], y, z))[0] or z.std())
    weights = np.exp(-(1 - tail) * y * y / 4) * (size.min() / size) ** tail
    points = _QQPoints(y, z, weights, least if least >= 0 else None)
    fits = [_fit_order(points, each) for each in orders]
    noise = 0.0 if values is None else 2 / np.sqrt(values.size)
    enough = max(_CLOSE_ENOUGH, noise, _NEARLY_BEST * min(fit.error for fit in fits))
    fit = next(fit for fit in fits if fit.error <= enough)
    if values is None:
        return fit
    return fit._replace(polynomial=_with_mean(fit.polynomial, float(values.mean())))


def _law_quantiles(law: Any, tail: float) -> tuple[Floats, Floats, float]:
    """From the quantile 10^-5 to 1 - 10^-5, or to 1 - 10^-8 with the tail emphasised in full."""
    y = np.linspace(special.ndtri(1e-5), -special.ndtri(10 ** (-5 - 3 * tail)), _POINTS)
    z = checks.vector("The quantiles", law.isf(special.ndtr(-y)))
    return y, z, max(float(law.support()[0]), 0.0 if z[0] >= 0 else -np.inf)


def _sample_quantiles(values: Floats) -> tuple[Floats, Floats, float]:
    if values.size == 0:
        raise refusal("empty", "A distribution needs at least one value.")
    ordered = np.sort(values)
    y = np.linspace(1, -1, _POINTS) * special.ndtri(0.5 / values.size)
    z = np.interp(special.ndtr(y) * values.size - 0.5, np.arange(values.size), ordered)
    return y, z, float(ordered[0])


def _fit_order(points: _QQPoints, order: int) -> PolynomialFit:
    """Least squares, either cut off where it turns or held to rise, whichever is nearer."""
    y, z, weights, _ = points
    design = hermite_e.hermevander(y, order) * weights[:, None]
    scales = np.linalg.norm(design, axis=0)
    plain = np.linalg.lstsq(design / scales, z * weights)[0] / scales
    candidates = [_cut_at_turns(plain, points)]
    slopes = hermite_e.hermevander(y[::4], order - 1) @ hermite_e.hermeder(np.eye(order + 1))
    mended = bool((slopes @ plain).min() < 0)
    if mended:
        rising = bounded_least_squares(design, z * weights, slopes, 0.0)
        # Between the points that were held it may still dip; the least tilt takes that out.
        fine = np.linspace(y[0], y[-1], 10 * _POINTS)
        dip = min(hermite_e.hermeval(fine, hermite_e.hermeder(rising)).min(), 0.0)
        rising[1] += 1e-7 * np.diff(np.interp([-1, 1], y, z))[0] - 1.5 * dip
        candidates.append(_cut_at_turns(rising, points))
    best = min((each for each in candidates if each.monotone), key=points.error)
    return PolynomialFit(best, points.error(best), mended)


def _cut_at_turns(hermite: Floats, points: _QQPoints) -> Polynomial:
    """The polynomial on its likeliest rising stretch, and no farther than the quantiles reach."""
    alphas = np.asarray(hermite_e.herme2poly(hermite), dtype=np.float64)
    whole = Polynomial(alphas, None, (points.y[0], points.y[-1]))
    rising = [(a, b) for a, b in whole._slopes() if a < b] or [(-FARTHEST, FARTHEST)]
    span = max(rising, key=lambda ends: float(np.diff(special.ndtr(ends))[0]))
    return replace(whole, low=points.low, span=span)


def _with_mean(polynomial: Polynomial, mean: float) -> Polynomial:
    """Limits and weights bias the mean, and a queue near full load feels one part in a hundred."""
    reached = transformed_moments(polynomial.from_normal)[0]
    alphas, low = polynomial.coefficients.copy(), polynomial.low
    if low is None or reached <= low:
        alphas[0] += mean - reached
    else:
        alphas[0] -= low
        alphas *= (mean - low) / (reached - low)
        alphas[0] += low
    return replace(polynomial, coefficients=alphas)
