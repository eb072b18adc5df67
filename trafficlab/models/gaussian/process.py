"""What the stationary Gaussian models share: exact sampling, and a trace's own distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.base import Model, start_sample
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import Option
from trafficlab.stats.circulant import embedding, gaussian_path
from trafficlab.stats.hermite import hermite_weights, predistorted
from trafficlab.traces import Series

_LONGEST_KEPT = 2**22  # amplitudes; beyond this, keeping them costs too much memory

MARGINAL = Option(
    "marginal",
    str,
    "Distribution",
    "Map samples to the trace's own distribution, or leave them Gaussian. If left out, traffic "
    "is mapped and a series with negative values is not.",
    choices=("empirical", "gaussian"),
)


@dataclass(frozen=True, eq=False, repr=False)
class GaussianProcess(Model):
    """A stationary process that its autocorrelation defines.

    With a ``marginal``, each sample goes through a quantile map to that distribution. The map
    weakens correlation, so the Gaussian path is given correspondingly more, and ``acf`` still
    describes the samples as nearly as the distribution allows.
    """

    step: float | None = field(default=None, kw_only=True)
    unit: str = field(default="", kw_only=True)
    marginal: Empirical | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        step = None if self.step is None else checks.positive("step", self.step)
        self._set(step=step, unit=str(self.unit))
        if not isinstance(self.marginal, Empirical | None):
            raise TrafficLabError("Give the marginal as tl.models.Empirical.of(values).")

    def acf(self, lags: ArrayLike) -> Floats:
        """The autocorrelation at each lag, in steps."""
        wanted = checks.lag_array(lags)
        return self._acf_up_to(int(wanted.max(initial=0)))[wanted]

    def sample(self, n: int, seed: Seed = None) -> Series:
        """``n`` steps, exactly distributed, by circulant embedding in O(n log n)."""
        n, rng = start_sample(n, seed)
        return self._shaped(gaussian_path(self._amplitudes(n), n, rng))

    def _acf_up_to(self, longest: int) -> Floats:
        raise NotImplementedError

    def _moments(self) -> tuple[float, float]:
        """The mean and the variance."""
        raise NotImplementedError

    def _shaped(self, standard: Floats) -> Series:
        """A path of zero mean and unit variance, in the model's own distribution."""
        if self.marginal is not None:
            return self._series(self.marginal.from_normal(standard), self.step, self.unit)
        mean, variance = self._moments()
        standard *= math.sqrt(variance)
        standard += mean
        return self._series(standard, self.step, self.unit)

    def _amplitudes(self, n: int) -> Floats:
        kept_n, kept = self.__dict__.get("_kept", (0, np.empty(0)))
        if kept_n == n:
            return np.asarray(kept)
        if self.marginal is None:
            amplitudes = embedding(self._acf_up_to, n)
        else:
            products = hermite_weights(self.marginal.from_normal) ** 2
            amplitudes = embedding(
                lambda longest: predistorted(products, self._acf_up_to(longest)), n, exact=False
            )
        if kept_n < n <= _LONGEST_KEPT or kept_n > n > 2:  # twins ask for one length many times
            self.__dict__["_kept"] = (n, amplitudes)
        return amplitudes


def marginal_for(series: Series, marginal: str | None) -> Empirical | None:
    """The distribution that the ``marginal`` option asks for."""
    if marginal == "gaussian" or (marginal is None and series.values.min() < 0):
        return None
    return Empirical.of(series.values)
