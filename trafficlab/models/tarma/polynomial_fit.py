"""Fits a rising polynomial to the points of a normal Q-Q plot."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.tarma.constrained import bounded_least_squares
from trafficlab.models.tarma.polynomial import FARTHEST, HIGHEST_ORDER, Polynomial
from trafficlab.stats.hermite import transformed_moments

_POINTS = 801
_HIGHEST_CHOSEN = 9
_CLOSE_ENOUGH = 0.01  # of the standard deviation
_NEARLY_BEST = 1.15


class PolynomialFit(NamedTuple):
    """``error`` is the weighted RMS error of the quantiles, over their standard deviation."""

    polynomial: Polynomial
    error: float
    mended: bool
    """Whether the plain least-squares polynomial fell somewhere among the quantiles."""


class _Points(NamedTuple):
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
    points = _Points(y, z, weights, least if least >= 0 else None)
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
        raise TrafficLabError("A distribution needs at least one value.")
    ordered = np.sort(values)
    y = np.linspace(1, -1, _POINTS) * special.ndtri(0.5 / values.size)
    z = np.interp(special.ndtr(y) * values.size - 0.5, np.arange(values.size), ordered)
    return y, z, float(ordered[0])


def _fit_order(points: _Points, order: int) -> PolynomialFit:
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


def _cut_at_turns(hermite: Floats, points: _Points) -> Polynomial:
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
