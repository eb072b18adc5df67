"""FARIMA(p,d,q): long memory from d, and short memory from an ARMA filter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.core.progress import ProgressArg
from trafficlab.models.base import sample_size, start_sample
from trafficlab.models.gaussian.generators import direct_path
from trafficlab.models.gaussian.polynomials import (
    checked_coefficients,
    equation_text,
    lag_polynomial,
    named_coefficients,
    root_radius,
)
from trafficlab.models.gaussian.process import GaussianProcess
from trafficlab.traces import Series

_FORGOTTEN = 1e-18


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
            ar=checked_coefficients("ar", self.ar),
            ma=checked_coefficients("ma", self.ma),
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
        short = named_coefficients(self.ar, self.ma)
        return {"d": self.d, **short, "mean": self.mean, "sigma": self.sigma}

    @property
    def equation(self) -> str:
        """The defining equation."""
        return equation_text(self.ar, f"(1 - B)^{self.d:.3f}", self.ma, self.mean)

    @property
    def H(self) -> float:
        """The Hurst parameter, d + 1/2."""
        return self.d + 0.5

    @cached_property
    def variance(self) -> float:
        """The variance of X."""
        return float(self.sigma**2 * self._autocovariance(0)[0])

    def sample(
        self,
        n: int,
        seed: Seed = None,
        *,
        method: str = "circulant",
        burn_in: int = 0,
        progress: ProgressArg = None,
    ) -> Series:
        """``n`` steps, after ``burn_in`` more that are thrown away.

        ``"circulant"`` embedding is exact, in O(n log n). ``"hosking"`` is exact, in O(n²).
        ``"direct"`` runs the defining equation from a past of zeros, so its variance starts low
        and the shortfall fades only as ``t^(2d - 1)``; it alone needs a burn-in.

        >>> len(FARIMA(0.3).sample(100, seed=1, method="direct", burn_in=1000))
        100
        """
        n, rng = start_sample(n, seed)
        total = sample_size(n + checks.whole("burn_in", burn_in))
        if checks.choice("method", method, ("circulant", "hosking", "direct")) == "direct":
            path = direct_path(self.d, self.ar, self.ma, rng.standard_normal(total))
            path /= math.sqrt(self._autocovariance(0)[0])
        else:
            path = self._exact_path(total, rng, method, progress)
        return self._shaped(path[-n:])

    @cached_property
    def _radius(self) -> float:
        return root_radius(self.ar)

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
