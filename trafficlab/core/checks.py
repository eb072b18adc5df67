"""Argument checks whose refusals name the argument and its valid range."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trafficlab.core.errors import refusal, unknown
from trafficlab.core.words import words

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Seed: TypeAlias = int | np.random.Generator | None


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> float:
    """A finite number between ``low`` and ``high``, which count as inside when ``closed``."""
    if _is_finite(value):
        given = float(value)
        if (low <= given <= high) if closed else (low < given < high):
            return given
    above, below = ("at least", "at most") if closed else ("above", "below")
    bounds = [f"{w} {b:g}" for w, b in ((above, low), (below, high)) if math.isfinite(b)]
    wanted = f"a finite number {' and '.join(bounds)}".rstrip()
    raise refusal(
        "out-of-range",
        "`{name}` must be {wanted}; it is {value}.",
        name=name,
        wanted=wanted,
        value=_shown(value),
    )


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    return number(name, value, 0)


def whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """A whole number from ``low`` to ``high``. ``1e6`` counts as one."""
    if _is_finite(value):
        given: Any = value
        if given % 1 == 0 and low <= given <= high:
            return int(given)
    span = f"from {low:,} to {high:,.0f}" if math.isfinite(high) else f"of at least {low:,}"
    raise refusal(
        "not-whole",
        "`{name}` must be a whole number {span}; it is {value}.",
        name=name,
        span=span,
        value=_shown(value),
    )


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """One of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise unknown(words("`{name}`", name=name), value, choices)
    return value


def vector(name: str, values: ArrayLike, *, nonnegative: bool = False) -> Floats:
    """A read-only, one-dimensional copy of finite numbers."""
    try:
        given = np.asarray(values)
        if given.dtype.kind in "mMc":
            raise TypeError(f"their type is {given.dtype}")
        array = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise refusal(
            "not-numbers",
            "`{name}` must be real numbers ({cause}). `tl.load` reads files, dates and tables.",
            name=name,
            cause=error,
        ) from None
    if array.ndim != 1:
        raise refusal(
            "not-one-column",
            "`{name}` must be one column of numbers; its shape is {shape}.",
            name=name,
            shape=array.shape,
        )
    if np.ma.is_masked(values):
        array[np.ma.getmaskarray(np.ma.asarray(values))] = np.nan
    if not np.isfinite(array).all():
        bad = np.flatnonzero(~np.isfinite(array))
        raise refusal(
            "not-finite",
            "`{name}` has {count:,} NaN or infinite entries, the first at position {first}. Remove "
            "or fill them.",
            name=name,
            count=bad.size,
            first=bad[0],
        )
    if nonnegative and array.size and array.min() < 0:
        first = int(np.argmax(array < 0))
        raise refusal(
            "negative-values",
            "`{name}` cannot be negative, but position {first} is {value:g}. Remove or correct the "
            "negative entries.",
            name=name,
            first=first,
            value=array[first],
        )
    return read_only(array)


def read_only(array: Floats) -> Floats:
    """The array itself, frozen. Every trace's is, so that one compiled loop serves them all."""
    array.flags.writeable = False
    return array


def lag_array(lags: ArrayLike) -> Ints:
    """Lags as whole numbers of at least zero, in the shape that they were given."""
    given = np.asarray(lags)
    if given.dtype.kind not in "iuf" or not np.all((abs(given) < 2**62) & (given % 1 == 0)):
        raise refusal("bad-lags", "Lags must be whole numbers, such as range(1, 101).")
    return np.asarray(np.abs(given), dtype=np.int64)


def generator(seed: Seed) -> np.random.Generator:
    """The random generator for a ``seed=`` argument."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole("seed", seed))


def _is_finite(value: Any) -> bool:
    # NumPy counts a timedelta among the integers.
    plain = isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
    return plain and math.isfinite(value)


def _shown(value: object) -> str:
    return repr(value.item() if isinstance(value, np.generic) else value)[:60]
