"""FARIMA(p,d,q), with long memory from d, and ARIMA, its case of a whole d."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.core.progress import ProgressArg
from trafficlab.models.base import sample_size, start_sample
from trafficlab.models.empirical import Empirical
from trafficlab.models.gaussian.marginal import Clipped
from trafficlab.models.gaussian.polynomials import (
    Coefficients,
    checked_coefficients,
    difference_weights,
    equation_text,
    lag_polynomial,
    named_coefficients,
    root_radius,
)
from trafficlab.models.gaussian.process import GaussianProcess
from trafficlab.stats.farima import fractional_noise_acf
from trafficlab.traces import Series

_FORGOTTEN = 1e-18  # rounding: a filter's response has died away


@dataclass(frozen=True, eq=False, repr=False)
class FARIMA(GaussianProcess):
    """Fractional ARIMA: long memory from d, and short memory from an ARMA filter.

    ``(1 - φ₁B - …)(1 - B)^d (X - mean) = (1 - θ₁B - …) a``, where B steps back once and a is
    independent normal noise. The signs are those of Box and Jenkins.

    Parameters
    ----------
    d : float
        The order of differencing, between -0.5 and 0.5. H is d + 1/2.
    ar : sequence of float, optional
        The autoregressive coefficients φ.
    ma : sequence of float, optional
        The moving-average coefficients θ.
    mean : float, default 0.0
        Of one step, in the series' unit.
    sigma : float, default 1.0
        The standard deviation of a, in the same unit.
    step : float or str, optional
        Seconds in a step. If left out, time is counted in steps.
    unit : str, optional
        What a value counts, such as ``"packets"`` or ``"bytes"``.
    marginal : Empirical, Censored or Clipped, optional
        The distribution that samples are given, which then decides their mean and variance. If left
        out, they are Gaussian.

    References
    ----------
    Hosking, "Fractional Differencing", Biometrika 68, 1981.

    Xue, Liu, Shu, Zhang and Yang, "Traffic Modeling Based on FARIMA Models", 1999.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.FARIMA(0.25).acf([1]).round(3).tolist()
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
            raise refusal(
                "unstable-filter",
                "`ar={ar}?` is not stationary: an inverse root has size {radius:.4g}. Choose "
                "coefficients whose inverse roots are all smaller than 1.",
                ar=self.ar,
                radius=self._radius,
            )
        self._follow_marginal("sigma", 0.5)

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

    @property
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
        """Draw a synthetic series.

        Parameters
        ----------
        n : int
            How many steps.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.
        method : {"circulant", "hosking", "direct"}, default "circulant"
            Circulant embedding is exact, in O(n log n). Hosking's method is exact, in O(n²). The
            direct method runs the defining equation from a past of zeros, so its variance starts
            low, and the shortfall fades only as ``t^(2d - 1)``.
        burn_in : int, default 0
            Steps to throw away first. Only the direct method needs any.
        progress : bool or callable, optional
            True shows a bar. A function is called with ``(fraction, message)``, and may raise
            ``tl.Cancelled`` to stop the work.

        Returns
        -------
        Series
            The sample.

        References
        ----------
        Davies and Harte, "Tests for Hurst Effect", Biometrika 74, 1987.

        Hosking, "Modeling Persistence in Hydrological Time Series Using Fractional Differencing",
        Water Resources Research 20, 1984.

        Lu, Petr and Frost, "Characterization and Modeling of Long-Range Dependent Telecommunication
        Traffic", report TISL-10230-4, University of Kansas.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.models.FARIMA(0.3).sample(100, seed=1, method="direct", burn_in=1000))
        100
        """
        n, rng = start_sample(n, seed)
        total = sample_size(n + checks.whole("burn_in", burn_in))
        if checks.choice("method", method, ("circulant", "hosking", "direct")) == "direct":
            path = direct_path(self.d, self.ar, self.ma, rng.standard_normal(total))
            path /= math.sqrt(self._autocovariance(0)[0])
        else:
            path = self._exact_path(total, rng, method, progress)
        return self._with_marginal(path[-n:])

    @cached_property
    def _radius(self) -> float:
        return root_radius(self.ar)

    def _autocovariance(self, longest: int) -> Floats:
        """For unit noise: that of FARIMA(0,d,0), passed through the filter in both directions."""
        memory = len(self.ma) + len(self.ar)
        if self._radius > 0:
            memory += math.ceil(2 * math.log(_FORGOTTEN) / math.log(self._radius))
        limits.check("points", longest + 2 * memory, "lags", "Use shorter lags or milder roots")
        noise = fractional_noise_acf(self.d, longest + memory)
        noise *= math.gamma(1 - 2 * self.d) / math.gamma(1 - self.d) ** 2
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


def direct_path(d: float, ar: Coefficients, ma: Coefficients, noise: Floats) -> Floats:
    """The solution of the FARIMA equation with everything zero before the start.

    The papers' recursion over all earlier values is one convolution, done here by FFT.
    """
    fractional = signal.fftconvolve(noise, difference_weights(-d, noise.size))[: noise.size]
    return np.asarray(signal.lfilter(lag_polynomial(ma), lag_polynomial(ar), fractional))


@dataclass(frozen=True, eq=False, repr=False)
class ARIMA(GaussianProcess):
    """The classical AR, ARMA and ARIMA models, which have no long memory.

    The equation is ``(1 - φ₁B - …)(1 - B)^d (X - mean) = (1 - θ₁B - …) a``, as for ``FARIMA``.

    With d = 1 there is no level to return to: a path starts at ``mean`` and wanders without
    bound. A ``marginal`` makes traffic of it by giving each whole path that distribution, rank
    by rank. The load is then right, but the longer the path, the smoother it is.

    Parameters
    ----------
    d : {0, 1}
        How often the series is differenced.
    ar : sequence of float, optional
        The autoregressive coefficients φ.
    ma : sequence of float, optional
        The moving-average coefficients θ.
    mean : float, default 0.0
        Of one step, in the series' unit.
    sigma : float, default 1.0
        The standard deviation of a, in the same unit.
    step : float or str, optional
        Seconds in a step. If left out, time is counted in steps.
    unit : str, optional
        What a value counts, such as ``"packets"`` or ``"bytes"``.
    marginal : Empirical, Censored or Clipped, optional
        The distribution that samples are given, which then decides their mean and variance. If left
        out, they are Gaussian.

    References
    ----------
    Box and Jenkins, "Time Series Analysis: Forecasting and Control", 1976.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.ARIMA(0, ar=[0.5]).acf([1, 2]).round(3).tolist()
    [0.5, 0.25]
    >>> tl.models.ARIMA(1, ma=[0.8]).title
    'ARIMA(0,1,1)'
    """

    d: int
    ar: Sequence[float] = ()
    ma: Sequence[float] = ()
    mean: float = 0.0
    sigma: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checked = {name: getattr(self._arma, name) for name in ("ar", "ma", "mean", "sigma")}
        self._set(d=checks.whole("d", self.d, 0, 1), **checked)
        self._follow_marginal("sigma", 0.5)
        del self.__dict__["_arma"]  # its mean and sigma may just have changed

    @property
    def title(self) -> str:
        """The shortest usual name, with its orders."""
        p, q = len(self.ar), len(self.ma)
        return f"ARIMA({p},1,{q})" if self.d else f"ARMA({p},{q})" if q else f"AR({p})"

    @property
    def params(self) -> dict[str, float]:
        """``phi1``, …, ``theta1``, …, the mean and sigma."""
        return {**named_coefficients(self.ar, self.ma), "mean": self.mean, "sigma": self.sigma}

    @property
    def equation(self) -> str:
        """The defining equation."""
        return equation_text(
            self.ar, "(1 - B)" if self.d else "", self.ma, 0 if self.d else self.mean
        )

    def sample(self, n: int, seed: Seed = None) -> Series:
        """Draw a synthetic series. It, or its differences if d is 1, is stationary from the start.

        Parameters
        ----------
        n : int
            How many steps.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Series
            The sample.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.models.ARIMA(1, ma=[0.8]).sample(100, seed=1))
        100
        """
        if not self.d:
            return super().sample(n, seed)
        n, rng = start_sample(n, seed)
        walk = np.cumsum(self._arma.sample(n, rng).values - self.mean)
        if self.marginal is None:
            walk += self.mean
        elif isinstance(self.marginal, Empirical):
            walk[np.argsort(walk)] = self.marginal.quantile((np.arange(n) + rng.random()) / n)
        else:  # a walk has no variance but its own, so even a Censored scales it
            walk = Clipped.apply(self.marginal, walk)
        return self._series(walk, self.step, self.unit)

    @cached_property
    def _arma(self) -> FARIMA:
        return FARIMA(0, self.ar, self.ma, self.mean, self.sigma)

    def _acf_up_to(self, longest: int) -> Floats:
        if self.d:
            raise refusal(
                "no-autocorrelation",
                "{title} is not stationary, so it has no autocorrelation. Take `tl.stats.acf` of "
                "its samples, which depends on their length.",
                title=self.title,
            )
        return self._arma._acf_up_to(longest)

    def _moments(self) -> tuple[float, float]:
        return self._arma._moments()

    def _predicted(self, past: Floats, steps: int, seen: int) -> tuple[Floats, Floats]:
        if not self.d:
            return super()._predicted(past, steps, seen)
        changes = np.diff(past) if past.size > 1 else np.zeros(1)
        predicted, _ = self._arma._predicted(changes + self.mean, steps, 1)
        # The variance is that after a long past: the sum of the squared step response.
        response = signal.lfilter(lag_polynomial(self.ma), lag_polynomial(self.ar), np.ones(steps))
        return past[-1] + np.cumsum(predicted - self.mean), self.sigma**2 * np.cumsum(response**2)
