"""What the stationary Gaussian models share: exact sampling, and a trace's own distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks, quantities
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.display import Summary
from trafficlab.core.errors import doubt, refusal, warn
from trafficlab.core.limits import limits
from trafficlab.core.progress import ProgressArg, reporting
from trafficlab.models.base import Model, start_sample
from trafficlab.models.empirical import Empirical
from trafficlab.models.gaussian.forecast import Forecast, best_linear
from trafficlab.models.gaussian.marginal import Censored, Clipped
from trafficlab.models.gaussian.toeplitz import hosking_path
from trafficlab.stats.circulant import embedding, gaussian_path
from trafficlab.stats.hermite import hermite_weights, predistorted
from trafficlab.stats.sample import as_series
from trafficlab.traces import Arrivals, Series

_LONGEST_KEPT = 2**22  # amplitudes; beyond this, keeping them costs too much memory
_LONGEST_PAST = 2**16  # older values add nothing that shows to a short forecast


@dataclass(frozen=True, eq=False, repr=False)
class GaussianProcess(Model):
    """A stationary process that its autocorrelation defines.

    With an ``Empirical`` as its ``marginal``, each sample goes through a quantile map to that
    distribution. The map weakens correlation, so circulant embedding gives the Gaussian path
    correspondingly more, and ``acf`` still describes the samples as nearly as the distribution
    allows. The other generators map their path as it is. A ``Censored`` only cuts it off at zero,
    and a ``Clipped`` first gives each path the same mean and variance.
    """

    step: float | None = field(default=None, kw_only=True)
    unit: str = field(default="", kw_only=True)
    marginal: Empirical | Clipped | None = field(default=None, kw_only=True)
    _origin: tuple[Any, ...] = field(default=(), kw_only=True, metadata={"saved": False})
    """The marginal, mean, spread and variance of the model that ``dataclasses.replace`` copied."""

    def __post_init__(self) -> None:
        self._check_labels()
        if not isinstance(self.marginal, Empirical | Clipped | None):
            raise refusal(
                "wrong-type",
                "Give the marginal as `tl.models.Empirical.of(values)` or "
                "`tl.models.Clipped.of(values)`.",
            )

    def _follow_marginal(self, spread: str, power: float) -> None:
        """Keep the mean, and the field ``spread`` (a variance to ``power``), true of samples."""
        marginal, (mean, scale) = self.marginal, attrgetter("mean", spread)(self)
        if marginal and self._origin[:1] == (marginal,) and self._origin[1:3] != (mean, scale):
            raise refusal(
                "marginal-decides",
                "The marginal decides the samples' level, so changing mean or {spread} would not "
                "change them. Give `marginal=None` too, or a marginal of the scaled values, such "
                "as "
                "`tl.models.Empirical.of(10 * values)`.",
                spread=spread,
            )
        if not marginal:
            self._set(_origin=())
            return
        variance = self._moments()[1]
        moved = not math.isclose(mean, marginal.mean, rel_tol=1e-6, abs_tol=1e-9 * scale)
        if moved and mean:
            warn(
                doubt(
                    "marginal-decides",
                    "The marginal decides the mean, which is {mean:g}, not {given:g}.",
                    mean=marginal.mean,
                    given=mean,
                )
            )
        if moved or self._origin not in ((), (marginal, mean, scale, variance)):
            ratio = marginal.variance / variance or 1
            mean, scale, variance = marginal.mean, scale * ratio**power, variance * ratio
        self._set(mean=mean, **{spread: scale}, _origin=(marginal, mean, scale, variance))

    @property
    def n_params(self) -> int:
        """How many numbers define the model. A ``Censored`` marginal only repeats two of them."""
        return self.count_numbers() - 2 * isinstance(self.marginal, Censored)

    def summary(self) -> Summary:
        """The equation, the parameters, and the variance that a marginal gives the samples.

        Returns
        -------
        Summary
            Text that a notebook shows as a table.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.FGN(0.8).summary().splitlines()[0]
        'fGn'
        """
        rows = list(self.params.items())
        if self.marginal:
            rows.append(("variance of samples, from the marginal", self.marginal.variance))
        return Summary.of(self.title, lines=[*filter(None, [self.equation])], tables=[((), rows)])

    def acf(self, lags: ArrayLike) -> Floats:
        """The model's autocorrelation.

        Parameters
        ----------
        lags : array_like of int
            Distances between entries, in steps or in arrivals.

        Returns
        -------
        ndarray
            The correlation at each lag.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.FARIMA(0.25).acf([1, 100]).round(3).tolist()
        [0.333, 0.034]
        """
        wanted = checks.lag_array(lags)
        return self._acf_up_to(int(wanted.max(initial=0)))[wanted]

    def sample(self, n: int, seed: Seed = None) -> Series:
        """``n`` steps, exactly distributed, by circulant embedding in O(n log n)."""
        n, rng = start_sample(n, seed)
        return self._with_marginal(self._exact_path(n, rng))

    def forecast(self, history: Any, steps: int | str, level: float | str = 0.95) -> Forecast:
        """The best linear forecast of the values that follow a history.

        The interval allows for a mean that was estimated from that history. With a ``marginal``
        that is never negative, it is cut off at zero.

        Parameters
        ----------
        history : Series, Arrivals or array_like
            The past, at the model's step. Arrivals are counted in bins of that step.
        steps : int or str
            How many steps to look ahead.
        level : float, default 0.95
            The share of outcomes that the interval should hold.

        Returns
        -------
        Forecast
            The ``mean``, ``low`` and ``high`` of each step, with a plot.

        References
        ----------
        Box and Jenkins, "Time Series Analysis: Forecasting and Control", 1976.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.FARIMA(0, ar=[0.5]).forecast([0, 1, 8], 3).mean.round(6).tolist()
        [4.0, 2.0, 1.0]
        """
        series = as_series(history, self.step if isinstance(history, Arrivals) else None)
        if series.step and self.step and not math.isclose(series.step, self.step, rel_tol=1e-6):
            raise refusal(
                "steps-differ",
                "The history has steps of {history:g} s and the model of {model:g} s. Bin or "
                "aggregate the history to the model's step.",
                history=series.step,
                model=self.step,
            )
        steps = checks.whole("steps", quantities.steps("steps", steps, series.step), 1)
        level = quantities.share("level", level)
        limits.check("points", 10 * steps, "points of work", "Forecast fewer steps")
        past = series.values[-max(_LONGEST_PAST, 10 * steps) :]
        mean, variance = self._predicted(past, steps, len(series))
        signed = isinstance(self.marginal, Empirical) and self.marginal.low[0] < 0
        floor = -math.inf if signed or self.marginal is None else 0.0
        return Forecast.of(self.title, series, mean, variance, level, floor)

    def _predicted(self, past: Floats, steps: int, seen: int) -> tuple[Floats, Floats]:
        """The mean and error variance of each step ahead, when ``seen`` values gave the mean."""
        mean, variance = self._moments()
        acf = self._acf_up_to(max(past.size + steps, seen))
        predicted, errors, weight = best_linear(acf, (past - mean) / math.sqrt(variance), steps)
        errors += (1 - weight) ** 2 * variance_of_mean(acf[:seen])
        return mean + math.sqrt(variance) * predicted, variance * errors

    def _exact_path(
        self,
        n: int,
        rng: np.random.Generator,
        method: str = "circulant",
        progress: ProgressArg = None,
    ) -> Floats:
        """A path of zero mean and unit variance."""
        if method == "circulant":
            return gaussian_path(self._amplitudes(n), n, rng)
        remedy = 'Its time grows as their square: use method="circulant", which is as exact'
        limits.check("quadratic_points", n, "points for Hosking's method", remedy)
        with reporting(progress) as report:
            path = hosking_path(self._acf_up_to(n - 1), rng.standard_normal(n), report)
            report(1, "Generated")
        return path

    def _acf_up_to(self, longest: int) -> Floats:
        raise NotImplementedError

    def _moments(self) -> tuple[float, float]:
        """The mean and the variance."""
        raise NotImplementedError

    def _with_marginal(self, standard: Floats) -> Series:
        """A path of zero mean and unit variance, in the model's own distribution."""
        if isinstance(self.marginal, Clipped):
            return self._series(self.marginal.apply(standard), self.step, self.unit)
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
        if not isinstance(self.marginal, Empirical):
            amplitudes = embedding(self._acf_up_to, n)
        else:
            products = hermite_weights(self.marginal.from_normal) ** 2
            amplitudes = embedding(
                lambda longest: predistorted(products, self._acf_up_to(longest)), n, exact=False
            )
        if kept_n < n <= _LONGEST_KEPT or kept_n > n > 2:  # twins ask for one length many times
            self.__dict__["_kept"] = (n, amplitudes)
        return amplitudes


def variance_of_mean(covariance: Floats) -> float:
    """The variance of the mean of n values, from their covariances at lags 0 to n - 1."""
    n = covariance.size
    return max(float(2 * np.arange(n, 0.0, -1) @ covariance / n - covariance[0]) / n, 0.0)
