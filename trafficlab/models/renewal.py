"""The renewal process: the trace's own distribution, without its correlation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import refusal
from trafficlab.core.progress import Progress
from trafficlab.models.base import Model, start_sample
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import Estimate, Family
from trafficlab.models.registry import register
from trafficlab.stats.sample import own_values, require_points
from trafficlab.traces import Series, Trace


@dataclass(frozen=True, eq=False, repr=False)
class Renewal(Model):
    """Independent gaps from one distribution: in effect, a shuffled trace.

    Parameters
    ----------
    distribution : Empirical
        Of the gaps in seconds, or of the values of a Series.
    step : float or str, optional
        With a step, in seconds, the model makes a Series. If left out, it makes Arrivals.
    unit : str, default "packets"
        What a value counts, such as ``"packets"`` or ``"bytes"``.

    References
    ----------
    Cox, "Renewal Theory", 1962.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.Renewal(tl.models.Empirical.of([0.5])).sample(3).times.tolist()
    [0.0, 0.5, 1.0]
    """

    distribution: Empirical
    step: float | None = None
    unit: str = "packets"

    def __post_init__(self) -> None:
        self._check_labels()
        if not isinstance(self.distribution, Empirical):
            raise refusal("wrong-type", "Give the distribution as `tl.models.Empirical.of(gaps)`.")
        if self.step is None and not (self.distribution.low.min() >= 0 < self.distribution.mean):
            raise refusal(
                "negative-values", "Gaps cannot be negative or all zero. Check the time column."
            )

    @property
    def params(self) -> dict[str, float]:
        """The mean and the standard deviation."""
        return {"mean": self.distribution.mean, "sd": self.distribution.variance**0.5}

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
        >>> tl.models.Renewal(tl.models.Empirical.of([1, 3])).acf([0, 1]).tolist()
        [1.0, 0.0]
        """
        return np.asarray(checks.lag_array(lags) == 0, dtype=np.float64)

    def sample(self, n: int, seed: Seed = None) -> Trace:
        """Draw synthetic traffic.

        Parameters
        ----------
        n : int
            How many arrivals, or how many values if the model has a step.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Arrivals or Series
            The sample.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Renewal(tl.models.Empirical.of([1, 3])).sample(4, seed=1).gaps.tolist()
        [3.0, 3.0, 1.0]
        """
        n, rng = start_sample(n, seed)
        if self.step is None:
            return self._arrivals(self.distribution.draw(n - 1, rng), unit=self.unit)
        return self._series(self.distribution.draw(n, rng), self.step, self.unit)


def _estimate(trace: Trace, progress: Progress) -> Estimate:
    values = own_values(trace)
    require_points(values.size, 10, "a renewal model")
    step = (trace.step or 1.0) if isinstance(trace, Series) else None
    model = Renewal(Empirical.of(values), step, trace.unit)
    return Estimate(model, errors={"mean": float(values.std(ddof=1) / np.sqrt(values.size))})


register(
    Family(
        name="renewal",
        title="Renewal",
        blurb="The trace's own distribution with no correlation, as if it were shuffled.",
        source="Cox, 1962",
        takes="trace",
        estimate=_estimate,
        cost=0.02,
    )
)
