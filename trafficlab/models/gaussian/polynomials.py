"""Lag polynomials ``1 - c₁B - c₂B² - …``, given by their c as Box and Jenkins write them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats

Coefficients: TypeAlias = Sequence[float] | Floats

_MOST_COEFFICIENTS = 1000  # guard: finding roots costs their cube


def checked_coefficients(name: str, given: ArrayLike) -> tuple[float, ...]:
    """One number or several, as a tuple."""
    values = checks.vector(name, np.atleast_1d(np.asarray(given, dtype=object)).tolist())
    checks.whole(f"The length of {name}", values.size, 0, _MOST_COEFFICIENTS)
    return tuple(values.tolist())


def named_coefficients(ar: Coefficients, ma: Coefficients) -> dict[str, float]:
    """The coefficients as ``phi1``, …, ``theta1``, …."""
    return {
        f"{letter}{k}": float(value)
        for letter, values in (("phi", ar), ("theta", ma))
        for k, value in enumerate(values, start=1)
    }


def lag_polynomial(coefficients: Coefficients) -> Floats:
    """The coefficients of ``1 - c₁B - c₂B² - …``."""
    return np.append(1.0, np.negative(coefficients, dtype=np.float64))


def inverse_roots(coefficients: Coefficients) -> np.ndarray:
    """The r in ``1 - c₁B - c₂B² - … = Π (1 - rB)``."""
    return np.roots(lag_polynomial(coefficients))


def root_radius(coefficients: Coefficients) -> float:
    """The size of the largest inverse root. The filter is stable if it is below 1."""
    return float(np.abs(inverse_roots(coefficients)).max(initial=0))


def pulled_within(coefficients: Coefficients, radius: float) -> Floats:
    """The polynomial with all its inverse roots shrunk alike until none exceeds ``radius``."""
    factor = radius / max(root_radius(coefficients), radius)
    return np.asarray(coefficients * factor ** np.arange(1.0, len(coefficients) + 1))


def from_partials(partials: Coefficients, radius: float) -> list[float]:
    """The polynomial of any partial autocorrelations in (-1, 1), with roots within ``radius``."""
    c = np.empty(0)
    for last in partials:
        c = np.append(c - last * c[::-1], last)
    return list(c * radius ** np.arange(1.0, c.size + 1))


def difference_weights(d: float, count: int) -> Floats:
    """The first ``count`` coefficients of ``(1 - B)^d``."""
    k = np.arange(1.0, count)
    return np.append(1.0, np.cumprod((k - 1 - d) / k))


def equation_text(ar: Coefficients, middle: str, ma: Coefficients, mean: float) -> str:
    """``φ(B) middle (X - mean) = θ(B) a`` with the numbers filled in."""
    centred = f"(X {'-' if mean > 0 else '+'} {abs(mean):.4g})" if mean else "X"
    return f"{_text(ar)}{middle} {centred} = ".lstrip() + f"{_text(ma)} a".lstrip()


def _text(coefficients: Coefficients) -> str:
    terms = "".join(
        f" {'-' if c >= 0 else '+'} {abs(c):.3f}B{f'^{k}' if k > 1 else ''}"
        for k, c in enumerate(coefficients, start=1)
    )
    return f"(1{terms})" if terms else ""
