"""AR, ARMA and ARIMA: the classical models, which have no long memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.base import start_sample
from trafficlab.models.empirical import Empirical
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.polynomials import equation_text, lag_polynomial, named_coefficients
from trafficlab.models.gaussian.process import GaussianProcess
from trafficlab.traces import Series


@dataclass(frozen=True, eq=False, repr=False)
class ARIMA(GaussianProcess):
    """``(1 - φ₁B - …)(1 - B)^d (X - mean) = (1 - θ₁B - …) a`` for d of 0 or 1; see ``FARIMA``.

    With d = 1 there is no level to return to: a path starts at ``mean`` and wanders without
    bound. A ``marginal`` makes traffic of it by giving each whole path that distribution, rank
    by rank. The load is then right, but the longer the path, the smoother it is.

    >>> ARIMA(0, ar=[0.5]).acf([1, 2]).round(3).tolist()
    [0.5, 0.25]
    >>> ARIMA(1, ma=[0.8]).title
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
        return equation_text(self.ar, "(1 - B)" * self.d, self.ma, 0 if self.d else self.mean)

    def sample(self, n: int, seed: Seed = None) -> Series:
        """``n`` steps. They, or their differences if d is 1, are stationary from the start."""
        if not self.d:
            return super().sample(n, seed)
        n, rng = start_sample(n, seed)
        walk = np.cumsum(self._arma.sample(n, rng).values - self.mean)
        if self.marginal is None:
            walk += self.mean
        elif isinstance(self.marginal, Empirical):
            walk[np.argsort(walk)] = self.marginal.quantile((np.arange(n) + rng.random()) / n)
        else:
            walk = self.marginal.apply(walk)
        return self._series(walk, self.step, self.unit)

    @cached_property
    def _arma(self) -> FARIMA:
        return FARIMA(0, self.ar, self.ma, self.mean, self.sigma)

    def _acf_up_to(self, longest: int) -> Floats:
        if self.d:
            raise TrafficLabError(
                f"{self.title} is not stationary, so it has no autocorrelation. Take "
                "tl.stats.acf of its samples, which depends on their length."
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
