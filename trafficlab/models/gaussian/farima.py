"""FARIMA(p,d,q): long memory from d, and short memory from an ARMA filter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.models.gaussian.process import GaussianProcess

_FORGOTTEN = 1e-18
_MOST_COEFFICIENTS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class FARIMA(GaussianProcess):
    """``(1 - φ₁B - …)(1 - B)^d (X - mean) = (1 - θ₁B - …) a``, with H = d + 1/2.

    B steps back once. ``ar`` holds the φ and ``ma`` the θ, with the signs of Box and Jenkins.
    The noise a has the standard deviation ``sigma``, in the series' unit.

    >>> FARIMA(0.25).acf([1]).round(3).tolist()
    [0.333]
    """

    d: float
    ar: Sequence[float] = ()
    ma: Sequence[float] = ()
    mean: float = 0.0
    sigma: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            d=checks.number("d", self.d, -0.5, 0.5),
            ar=_coefficients("ar", self.ar),
            ma=_coefficients("ma", self.ma),
            mean=checks.number("mean", self.mean),
            sigma=checks.positive("sigma", self.sigma),
        )
        if self._radius >= 1:
            raise TrafficLabError(
                f"ar={self.ar} is not stationary: an inverse root has size {self._radius:.4g}. "
                "Choose coefficients whose inverse roots are all smaller than 1."
            )

    @property
    def title(self) -> str:
        """The name with its orders."""
        return f"FARIMA({len(self.ar)},d,{len(self.ma)})"

    @property
    def params(self) -> dict[str, float]:
        """d, then ``phi1``, …, ``theta1``, …, the mean and sigma."""
        return {
            "d": self.d,
            **{f"phi{k}": value for k, value in enumerate(self.ar, start=1)},
            **{f"theta{k}": value for k, value in enumerate(self.ma, start=1)},
            "mean": self.mean,
            "sigma": self.sigma,
        }

    @property
    def equation(self) -> str:
        """The defining equation."""
        centred = f"(X {'-' if self.mean > 0 else '+'} {abs(self.mean):.4g})" if self.mean else "X"
        right = f"{polynomial_text(self.ma)} a".strip()
        return f"{polynomial_text(self.ar)}(1 - B)^{self.d:.3f} {centred} = {right}"

    @property
    def H(self) -> float:
        """The Hurst parameter, d + 1/2."""
        return self.d + 0.5

    @cached_property
    def variance(self) -> float:
        """The variance of X."""
        return float(self.sigma**2 * self._autocovariance(0)[0])

    @cached_property
    def _radius(self) -> float:
        return float(np.abs(inverse_roots(self.ar)).max(initial=0))

    def _autocovariance(self, longest: int) -> Floats:
        """For unit noise: that of FARIMA(0,d,0), passed through the filter in both directions."""
        memory = len(self.ma) + len(self.ar)
        if self._radius > 0:
            memory += math.ceil(2 * math.log(_FORGOTTEN) / math.log(self._radius))
        limits.check("points", longest + 2 * memory, "lags", "Use shorter lags or milder roots")
        k = np.arange(longest + memory, dtype=np.float64)
        noise = np.empty(k.size + 1)
        noise[0] = math.gamma(1 - 2 * self.d) / math.gamma(1 - self.d) ** 2
        np.divide(k + self.d, k + (1 - self.d), out=noise[1:])
        np.cumprod(noise, out=noise)
        if not memory:
            return noise
        top, bottom = lag_polynomial(self.ma), lag_polynomial(self.ar)
        forward = signal.lfilter(top, bottom, np.concatenate([noise[memory:0:-1], noise]))
        both = signal.lfilter(top, bottom, forward[::-1])[::-1]
        return np.asarray(both[memory : memory + longest + 1])

    def _acf_up_to(self, longest: int) -> Floats:
        covariance = self._autocovariance(longest)
        return np.asarray(covariance / covariance[0])

    def _moments(self) -> tuple[float, float]:
        return self.mean, self.variance


def lag_polynomial(coefficients: Sequence[float]) -> Floats:
    """The coefficients of ``1 - c₁B - c₂B² - …``."""
    return np.append(1.0, np.negative(coefficients, dtype=np.float64))


def inverse_roots(coefficients: Sequence[float]) -> np.ndarray:
    """The r in ``1 - c₁B - c₂B² - … = Π (1 - rB)``."""
    return np.roots(lag_polynomial(coefficients))


def polynomial_text(coefficients: Sequence[float]) -> str:
    """``(1 - c₁B - …)`` with the numbers filled in; empty when there are none."""
    terms = "".join(
        f" {'-' if c >= 0 else '+'} {abs(c):.3f}B{f'^{k}' if k > 1 else ''}"
        for k, c in enumerate(coefficients, start=1)
    )
    return f"(1{terms})" if terms else ""


def _coefficients(name: str, given: ArrayLike) -> tuple[float, ...]:
    values = checks.vector(name, np.atleast_1d(np.asarray(given, dtype=object)).tolist())
    checks.whole(f"The length of {name}", values.size, 0, _MOST_COEFFICIENTS)
    return tuple(values.tolist())
