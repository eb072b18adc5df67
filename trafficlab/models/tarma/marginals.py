"""Block 4: the transforms that give each stream its distribution, as a Gaussian copula does.

A transform also distorts correlations, by an amount that its Hermite expansion gives.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from string import ascii_lowercase
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import refusal
from trafficlab.models.empirical import Empirical
from trafficlab.models.record import Record
from trafficlab.models.tarma.polynomial import Polynomial
from trafficlab.stats.cycles import sharp_period, usual_gop
from trafficlab.stats.hermite import hermite_weights, predistorted, transformed_moments
from trafficlab.traces import Series

LONGEST_PATTERN = 10_000  # guard: steps in a cycle
MOST_TYPES = 32  # guard: more are not frame types


@dataclass(frozen=True, eq=False, repr=False)
class GOP(Record):
    """A video's group of pictures (GOP): frame types that take turns on one Gaussian background.

    Parameters
    ----------
    pattern : str or sequence of str
        The types in one cycle, such as ``"IBBPBB"``.
    transforms : dict or list
        A Polynomial or an Empirical for each type: by name, or in the order in which the types
        first appear.
    typed : bool, default True
        Whether samples carry the frame types.

    References
    ----------
    Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
    IEEE Access 2, 2014.

    Examples
    --------
    >>> import trafficlab as tl
    >>> large, small = tl.models.Polynomial([9000, 900]), tl.models.Polynomial([2000, 400])
    >>> tl.models.GOP("IPPP", {"I": large, "P": small})
    <GOP: IPPP>
    """

    pattern: Any
    transforms: Any
    typed: bool = True

    def __post_init__(self) -> None:
        pattern = tuple(self.pattern) if np.iterable(self.pattern) else ()
        if not (0 < len(pattern) <= LONGEST_PATTERN and all(isinstance(t, str) for t in pattern)):
            raise refusal(
                "invalid-model",
                "A pattern is 1 to {longest:,} frame types, such as 'IBBPBB'.",
                longest=LONGEST_PATTERN,
            )
        self._set(pattern=tuple(map(str, pattern)), typed=bool(self.typed))
        given = self.transforms
        if isinstance(given, Mapping):
            given = [given.get(name) for name in self.frame_types]
        if not (
            isinstance(given, list | tuple)
            and len(given) == len(self.frame_types) <= MOST_TYPES
            and all(isinstance(each, Polynomial | Empirical) for each in given)
        ):
            raise refusal(
                "invalid-model",
                "Give a Polynomial or an Empirical for each frame type, of which there may be "
                "{most}: {types}.",
                most=MOST_TYPES,
                types=", ".join(self.frame_types[: MOST_TYPES + 1]),
            )
        self._set(transforms=tuple(given))

    @property
    def frame_types(self) -> tuple[str, ...]:
        """The frame types, in the order of ``transforms``."""
        return tuple(dict.fromkeys(self.pattern))

    def __repr__(self) -> str:
        return f"<GOP: {self._spelled}>"

    @property
    def _spelled(self) -> str:
        shown = ("" if max(map(len, self.frame_types)) == 1 else " ").join(self.pattern[:36])
        return f"{shown}… ({len(self.pattern)} steps)" if len(self.pattern) > 36 else shown

    @cached_property
    def _codes(self) -> Ints:
        return self._coded(np.array(self.pattern))

    def _coded(self, frame_types: NDArray[np.str_]) -> Ints:
        """Each frame's place in ``frame_types``, or -1 for a type that the pattern lacks."""
        codes = np.full(frame_types.size, -1)
        for code, name in enumerate(self.frame_types):
            codes[frame_types == name] = code
        return codes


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


def mixture_weights(transform: Transform) -> list[tuple[float, Marginal]]:
    """Each distribution inside a transform, with its share of the steps of a cycle."""
    marginals, codes = parts(transform)
    return list(zip(np.bincount(codes) / codes.size, marginals, strict=True))


def cycle_like(transform: Transform, frame_types: NDArray[np.str_] | None) -> Ints:
    """The cycle of a video's own ``frame_types`` if the transform has them all; else its own."""
    if isinstance(transform, GOP) and frame_types is not None:
        codes = transform._coded(frame_types)
        if codes.min() >= 0:
            return codes
    return parts(transform)[1]


def transform_equation(transform: Transform) -> str:
    """How the transform makes Z of Y."""
    if isinstance(transform, GOP):
        return f"Z = a transform of Y for each type in {transform._spelled}"
    if isinstance(transform, Polynomial):
        return transform.equation
    return "Z = the empirical quantile at Φ(Y)"


class HermiteExpansion(NamedTuple):
    """At step t of its cycle, ``Z = mean + Σ terms[t, k] He_k(Y) / √k!``, over k from 0."""

    mean: float
    terms: Floats

    @classmethod
    def of(cls, transform: Transform) -> HermiteExpansion:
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

    def without_pattern(self, regular: bool = True) -> HermiteExpansion:
        """The expansion of Z less each step's own mean; averaged, if the steps keep no order."""
        terms = self.terms.copy()
        terms[:, 0] = 0
        if regular:
            return HermiteExpansion(0.0, terms)
        average = terms.mean(axis=0)
        # What the average loses counts in the variance, and in no correlation.
        average[-1] = np.sqrt(max(np.sum(terms**2) / len(terms) - average[:-1] @ average[:-1], 0))
        return HermiteExpansion(0.0, average[None])


class CorrelationDistortion(NamedTuple):
    """Equations 3 and 4: at lag m, ``ρ_Z = Σ products[m mod cycle, k] ρ_Y^k`` over k from 0."""

    products: Floats

    @classmethod
    def between(cls, first: HermiteExpansion, second: HermiteExpansion) -> CorrelationDistortion:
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


Types = NDArray[np.str_]

_MOST_CLASSES = 8  # judgement: of phases, where frames have no types
_REGULAR = 0.98  # judgement: the share of frames that must keep to the pattern
_GOPS_KEPT = 24  # judgement: of an irregular film, for samples


class PeriodicPattern(NamedTuple):
    """The ``cycle`` of types that a model repeats, and the ``types`` of the trace's own steps."""

    cycle: Types
    types: Types
    period: int
    """The steps in one GOP, or in a typical one."""
    regular: bool
    typed: bool


def find_pattern(series: Series, period: int | None) -> PeriodicPattern | None:
    """The series' pattern, if it has one. A ``period`` is taken as given, and 1 means none."""
    if period == 1:
        return None
    if period is None and series.frame_types is not None:
        found = _of_frames(series.frame_types, series.values)
        if found is not None:
            return found
    if period is not None and len(series) < 2 * period:
        raise refusal(
            "too-few-points",
            "A period of {period:,} needs at least {least:,} steps, and there are {count:,}. Use "
            "a shorter period, or leave it out.",
            period=period,
            least=2 * period,
            count=len(series),
        )
    period = period or sharp_period(series.values) or 1
    cycle = _classes(series.values, period)
    if len(set(cycle)) == 1:
        return None
    return PeriodicPattern(cycle, np.resize(cycle, len(series)), period, regular=True, typed=False)


def _of_frames(types: Types, values: Floats) -> PeriodicPattern | None:
    names, codes = np.unique(types, return_inverse=True)
    if names.size == 1:
        return None
    if names.size > MOST_TYPES:
        raise refusal(
            "too-many-frame-types",
            "There are {count:,} frame types, and a GOP takes at most {most}. Check the column, "
            "or ignore it with `period=1`.",
            count=names.size,
            most=MOST_TYPES,
        )
    means = np.bincount(codes, values) / np.bincount(codes)
    starts = np.flatnonzero(types == ("I" if "I" in names else names[means.argmax()]))
    gop = usual_gop(codes)[0]
    if 1 < gop.size <= min(LONGEST_PATTERN, types.size // 2):
        # The filter's fit needs each type at a fixed phase of the whole film.
        cycle = np.roll(gop, np.argmax(codes == gop[0]))
        kept = np.bincount(codes, np.resize(cycle, codes.size) == codes) / np.bincount(codes)
        if kept.min() >= _REGULAR:
            return PeriodicPattern(names[cycle], types, gop.size, regular=True, typed=True)
    period = int(np.median(np.diff(starts))) if starts.size > 1 else 1
    return PeriodicPattern(
        names[_typical_run(codes, starts)], types, period, regular=False, typed=True
    )


def _typical_run(codes: Ints, starts: Ints) -> Ints:
    """The run of whole GOPs whose shares of the types come nearest the film's, with every type."""
    kinds = codes.max() + 1
    edges = np.unique(np.concatenate([[0], starts, [codes.size]]))
    before = np.array([np.append(0, np.cumsum(codes == kind))[edges] for kind in range(kinds)])
    gops = min(_GOPS_KEPT, edges.size - 1)
    counts = before[:, gops:] - before[:, :-gops]
    shares = before[:, -1:] / codes.size
    first = int(np.argmin(np.sum((counts / counts.sum(axis=0) - shares) ** 2 / shares, axis=0)))
    run = codes[edges[first] : edges[first + gops]][: LONGEST_PATTERN - kinds]
    return np.append(run, np.setdiff1d(np.arange(kinds), run))


def _classes(values: Floats, period: int) -> Types:
    """A letter for each phase, from a for the largest. Phases of like size share a letter."""
    table = values[: values.size // period * period].reshape(-1, period)
    table = np.arcsinh(table / (np.abs(table).mean() or 1.0) * 10)
    table = table - table.mean(axis=1, keepdims=True)
    order = np.argsort(-table.mean(axis=0), kind="stable")
    levels, within = table.mean(axis=0)[order], table.var(axis=0).mean()
    groups = [levels]
    while len(groups) < _MOST_CLASSES:
        gains = [_split_gains(group) for group in groups]
        place = int(np.argmax([each.max(initial=0) for each in gains]))
        # A split must stand out from noise, and matter beside the spread inside a phase.
        if gains[place].max(initial=0) <= within * period * max(2 / len(table), 0.01):
            break
        groups[place : place + 1] = np.split(groups[place], [gains[place].argmax() + 1])
    letters = np.repeat(list(ascii_lowercase[: len(groups)]), [group.size for group in groups])
    return np.asarray(letters[np.argsort(order)])


def _split_gains(levels: Floats) -> Floats:
    """The fall in the sum of squares from cutting the sorted ``levels`` after each but the last."""
    left = np.arange(1, levels.size)
    return np.asarray(
        np.cumsum(levels - levels.mean())[:-1] ** 2 * levels.size / (left * (levels.size - left))
    )
