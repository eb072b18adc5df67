"""The Poisson process: the classical model, with no memory at all."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import note, refusal
from trafficlab.core.progress import Progress
from trafficlab.models.base import Model, start_sample
from trafficlab.models.family import Estimate, Family
from trafficlab.models.registry import register
from trafficlab.traces import Arrivals, Trace, work


@dataclass(frozen=True, eq=False, repr=False)
class Poisson(Model):
    """The Poisson process: independent exponential gaps, ``P(gap > t) = exp(-rate t)``.

    Parameters
    ----------
    rate : float
        Arrivals per second.
    step : float or str, optional
        With a step, in seconds, the model makes a Series. If left out, it makes Arrivals.
    unit : str, default "packets"
        What a value counts, such as ``"packets"`` or ``"bytes"``.

    Examples
    --------
    >>> import trafficlab as tl
    >>> len(tl.models.Poisson(rate=100).sample(5, seed=1))
    5
    """

    rate: float
    step: float | None = None
    unit: str = "packets"

    def __post_init__(self) -> None:
        self._check_labels()
        self._set(rate=work.speed("rate", self.rate, str(self.unit)))

    @property
    def params(self) -> dict[str, float]:
        """The rate per second."""
        return {"rate": self.rate}

    def acf(self, lags: ArrayLike) -> Floats:
        """The autocorrelation: 1 at lag zero, and 0 elsewhere.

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
        >>> tl.models.Poisson(100).acf([0, 1]).tolist()
        [1.0, 0.0]
        """
        return np.asarray(checks.lag_array(lags) == 0, dtype=np.float64)

    def sample(self, n: int, seed: Seed = None) -> Trace:
        """Draw synthetic traffic.

        Parameters
        ----------
        n : int
            How many arrivals, or how many counts if the model has a step.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Arrivals or Series
            The sample.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Poisson(100, step=0.1).sample(3, seed=1).values.tolist()
        [8.0, 13.0, 10.0]
        """
        n, rng = start_sample(n, seed)
        if self.step is None:
            return self._arrivals(rng.exponential(1 / self.rate, n - 1), unit=self.unit)
        mean = checks.number("The mean count in a step", self.rate * self.step, 0, 1e18)
        return self._series(rng.poisson(mean, n).astype(float), self.step, self.unit)


def _estimate(trace: Trace, progress: Progress) -> Estimate:
    if isinstance(trace, Arrivals):
        model, events = Poisson(trace.rate, unit=trace.unit), float(len(trace) - 1)
    else:
        events = float(trace.values.sum())
        if trace.values.min() < 0 or events == 0:
            raise refusal(
                "negative-values",
                "Poisson counts are never negative and not all zero. Choose a Gaussian model, "
                "such as farima.",
            )
        model = Poisson(events / trace.duration, trace.step or 1.0, trace.unit)
    assumed = note(
        "interval-assumes-poisson",
        "The interval assumes Poisson traffic; with long memory the rate is far less certain.",
    )
    errors = {"rate": model.rate / math.sqrt(events)}
    return Estimate(model, errors, notes=[assumed], details=_likelihood(model, trace))


def _likelihood(model: Poisson, trace: Trace) -> dict[str, float]:
    """That of exponential gaps, or of Poisson counts. Values that are no counts have none."""
    if isinstance(trace, Arrivals):
        return {"loglik": (len(trace) - 1) * (math.log(model.rate) - 1)}
    terms = special.xlogy(counts := trace.values, counts.mean()) - special.gammaln(counts + 1)
    return {} if np.any(counts % 1) else {"loglik": float(np.sum(terms - counts))}


register(
    Family(
        name="poisson",
        title="Poisson",
        blurb="Arrivals at a steady rate with no memory: the baseline to beat.",
        source="Erlang, 1909",
        takes="trace",
        estimate=_estimate,
        cost=0.001,
    )
)
