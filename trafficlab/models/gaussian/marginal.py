"""The distribution that a Gaussian model gives its samples: a Gaussian copula, or Lu's clipping."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import Option
from trafficlab.models.record import Record
from trafficlab.traces import Series


@dataclass(frozen=True, eq=False)
class Clipped(Record):
    """Lu's way to make traffic of a Gaussian path: scale it, round it, and cut it at zero.

    Use it as a Gaussian model's ``marginal``. The cut raises the mean and lowers the variance
    where the mean is within two standard deviations of zero, and the peaks stay Gaussian.

    Parameters
    ----------
    mean : float
        What each path is given, in the series' unit.
    variance : float
        The same, in that unit squared.
    whole : bool, default True
        Whether values are rounded to whole numbers.

    References
    ----------
    Lu, Petr and Frost, "Characterization and Modeling of Long-Range Dependent Telecommunication
    Traffic", report TISL-10230-4, University of Kansas.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.Clipped(mean=2, variance=9).apply([-1, 1]).tolist()
    [0.0, 5.0]
    """

    mean: float
    variance: float
    whole: bool = True

    def __post_init__(self) -> None:
        self._set(
            mean=checks.positive("The mean of clipped traffic", self.mean),
            variance=checks.positive("variance", self.variance),
            whole=bool(self.whole),
        )

    @classmethod
    def of(cls, values: ArrayLike) -> Clipped:
        """The scaling to the mean and variance of some values. It rounds if they are whole.

        Parameters
        ----------
        values : array_like
            Traffic, which is never negative.

        Returns
        -------
        Clipped
            The marginal.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Clipped.of([1, 3])
        Clipped(mean=2.0, variance=1.0, whole=True)
        """
        x = checks.vector("values", values, nonnegative=True)
        if x.size < 2:
            raise TrafficLabError("A mean and a variance need at least two values.")
        return cls(float(x.mean()), float(x.var()), bool(np.all(x == np.rint(x))))

    def apply(self, path: ArrayLike) -> Floats:
        """``max(0, mean + √variance · z)``, for z the path standardised by its own moments.

        Parameters
        ----------
        path : array_like
            Values of any mean and variance.

        Returns
        -------
        ndarray
            The traffic.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Clipped(mean=10, variance=4).apply([0, 5]).tolist()
        [8.0, 12.0]
        """
        x = checks.vector("path", path)
        scaled = self.mean + (x - x.mean()) * (math.sqrt(self.variance) / (x.std() or 1.0))
        np.maximum(scaled, 0, out=scaled)
        return np.asarray(np.rint(scaled) if self.whole else scaled)


# judgement: enough to measure a kurtosis, and no more than needed
_LEAST_CHECKED, _MOST_CHECKED = 1000, 50_000

MARGINAL = Option(
    "marginal",
    str,
    "Distribution",
    "Map samples to the trace's own distribution, scale them to its mean and variance and clip "
    "them at zero as Lu does, or leave them Gaussian. If left out, traffic is mapped unless it "
    "looks Gaussian, and a series with negative values is left alone.",
    choices=("empirical", "clipped", "gaussian"),
)


def marginal_for(series: Series, marginal: str | None) -> Empirical | Clipped | None:
    """The distribution that the ``marginal`` option asks for."""
    if marginal == "clipped":
        if series.values.min() < 0:
            raise TrafficLabError(
                'marginal="clipped" cuts samples off at zero, and this series has negative values. '
                'Use "empirical" or "gaussian".'
            )
        return Clipped.of(series.values)
    if marginal == "gaussian" or (marginal is None and series.values.min() < 0):
        return None
    if marginal is None and _looks_normal(series.values):
        return Clipped.of(series.values)
    return Empirical.of(series.values)


def _looks_normal(values: Floats) -> bool:
    """Whether a mean and a variance describe traffic that seldom comes near zero."""
    some = values[:: (values.size // _MOST_CHECKED) | 1]
    mean, deviation = some.mean(), some.std()
    if some.size < _LEAST_CHECKED or not 0 < 3 * deviation < mean:
        return False
    scores = (some - mean) / deviation
    squares = scores * scores
    skewness, kurtosis = (squares * scores).mean(), (squares * squares).mean() - 3
    return bool(abs(skewness) < 0.1 and abs(kurtosis) < 0.2 and values.max() < mean + 6 * deviation)
