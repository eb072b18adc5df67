"""What a transform does to a Gaussian process: its distribution, and its correlations."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import polynomial

from trafficlab.core.checks import Floats, Ints
from trafficlab.models.empirical import Empirical
from trafficlab.models.tarma.gop import GOP
from trafficlab.models.tarma.polynomial import Polynomial
from trafficlab.stats.hermite import hermite_weights, predistorted, transformed_moments

Marginal: TypeAlias = Polynomial | Empirical
Transform: TypeAlias = Marginal | GOP


def parts(transform: Transform) -> tuple[tuple[Marginal, ...], Ints]:
    """The distributions inside a transform, and which of them serves at each step of its cycle."""
    if isinstance(transform, GOP):
        return transform.transforms, transform._codes
    return (transform,), np.zeros(1, dtype=np.int64)


def never_negative(transform: Transform) -> bool:
    """Whether every value is at least zero."""
    return all(each.low is not None and np.min(each.low) >= 0 for each in parts(transform)[0])


def distribution(transform: Transform, z: Floats, density: bool) -> Floats:
    """The distribution function at ``z``, or the density, over all the steps of a cycle."""
    marginals, codes = parts(transform)
    total = np.zeros(z.shape)
    for share, each in zip(np.bincount(codes) / codes.size, marginals, strict=True):
        if isinstance(each, Empirical):
            total += share * _cells(each, z, density)
        else:
            total += share * (each.pdf(z) if density else each.cdf(z))
    return total


def _cells(table: Empirical, z: Floats, density: bool) -> Floats:
    """Inverts ``low + (high - low) u^k`` in each cell. A cell of one value has no density."""
    if table.whole and not density:
        z = np.floor(z) + 0.5
    total = np.zeros(z.shape)
    cells = zip(table.shares, table.low, table.high, 1 / table._exponents, strict=True)
    for share, low, high, power in cells:
        inside = (z > low) & (z < high)
        u = (z[inside] - low) / (high - low)
        if density:
            total[inside] += share * power * u ** (power - 1) / (high - low)
        else:
            total += share * (z >= high)
            total[inside] += share * u**power
    return np.where(np.isnan(z), np.nan, total)


class Expansion(NamedTuple):
    """At step t of its cycle, ``Z = mean + Σ terms[t, k] He_k(Y) / √k!``, over k from 0."""

    mean: float
    terms: Floats

    @classmethod
    def of(cls, transform: Transform) -> Expansion:
        """The Hermite expansion, which ends at the order of a polynomial that nothing limits."""
        marginals, codes = parts(transform)
        rows = []
        for each in marginals:
            mean, sd = transformed_moments(each.from_normal)
            exact_mean = each.mean if isinstance(each, Empirical) else mean
            rows.append(np.append(exact_mean, sd * hermite_weights(each.from_normal)))
        terms = np.array(rows)[codes]
        mean = float(terms[:, 0].mean())
        terms[:, 0] -= mean
        return cls(mean, terms)

    @property
    def sd(self) -> float:
        """The standard deviation over all the steps of a cycle."""
        return float(np.sqrt(np.sum(self.terms**2) / len(self.terms)))

    def without_pattern(self, regular: bool = True) -> Expansion:
        """The expansion of Z less each step's own mean; averaged, if the steps keep no order."""
        terms = self.terms.copy()
        terms[:, 0] = 0
        if regular:
            return Expansion(0.0, terms)
        average = terms.mean(axis=0)
        # What the average loses counts in the variance, and in no correlation.
        average[-1] = np.sqrt(max(np.sum(terms**2) / len(terms) - average[:-1] @ average[:-1], 0))
        return Expansion(0.0, average[None])


class Distortion(NamedTuple):
    """Equations 3 and 4: at lag m, ``ρ_Z = Σ products[m mod cycle, k] ρ_Y^k`` over k from 0."""

    products: Floats

    @classmethod
    def between(cls, first: Expansion, second: Expansion) -> Distortion:
        """The distortion of the correlation of ``first`` now with ``second`` m steps later."""
        cycle = math.gcd(len(first.terms), len(second.terms))
        early, late = (
            np.fft.rfft(each.terms.reshape(-1, cycle, each.terms.shape[1]).mean(axis=0), axis=0)
            / (each.sd or 1.0)
            for each in (first, second)
        )
        return cls(np.fft.irfft(early.conj() * late, cycle, axis=0) / cycle)

    def forward(self, gaussian: Floats, lags: Ints) -> Floats:
        """The correlations of Z, from those of Y."""
        if len(self.products) == 1:
            return np.asarray(polynomial.polyval(gaussian, self.products[0]))
        rows = np.moveaxis(self.products[lags % len(self.products)], -1, 0)
        return np.asarray(polynomial.polyval(gaussian, rows, tensor=False))

    def backward(self, wanted: Floats, lags: Ints) -> Floats:
        """The correlations of Y that bring Z nearest to ``wanted``."""
        rows, which = np.unique(self.products.round(10) + 0.0, axis=0, return_inverse=True)
        which = which.ravel()[lags % len(self.products)]
        gaussian = np.empty(wanted.shape)
        for place in np.unique(which):
            chosen = which == place
            gaussian[chosen] = predistorted(rows[place, 1:], wanted[chosen] - rows[place, 0])
        return gaussian
