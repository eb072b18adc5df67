"""The distribution that a Gaussian model gives its samples: a copula, or a cut at zero."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import Option
from trafficlab.models.record import Record
from trafficlab.stats.correlation import sample_acf
from trafficlab.traces import Series


@dataclass(frozen=True, eq=False)
class Clipped(Record):
    """Lu's way to make traffic of a Gaussian path: scale it, round it, and cut it at zero.

    Use it as a Gaussian model's ``marginal``. The cut raises the mean and lowers the variance
    where the mean is within two standard deviations of zero, and the peaks stay Gaussian. Every
    path gets the same mean and variance; use ``Censored`` for paths that vary as the process does.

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
            raise refusal("too-few-points", "A mean and a variance need at least two values.")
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
        return self._cut((x - x.mean()) * (math.sqrt(self.variance) / (x.std() or 1.0)))

    def _cut(self, deviations: Floats) -> Floats:
        values = np.maximum(self.mean + deviations, 0)
        return np.asarray(np.rint(values) if self.whole else values)


@dataclass(frozen=True, eq=False)
class Censored(Clipped):
    """A normal distribution whose negative values become zero: ``max(0, mean + √variance · z)``.

    Use it as a Gaussian model's ``marginal``. Unlike ``Clipped``, it treats every path alike, so
    the means of samples vary as those of the process do.

    Parameters
    ----------
    mean : float
        That of the process, in the series' unit.
    variance : float
        That of the process, in that unit squared.
    whole : bool, default True
        Whether values are rounded to whole numbers.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.Censored(mean=2, variance=9).apply([-1, 2]).tolist()
    [0.0, 8.0]
    """

    def apply(self, path: ArrayLike) -> Floats:
        """``max(0, mean + √variance · z)``, for each value z of the path.

        Parameters
        ----------
        path : array_like
            Values of a process with a mean of 0 and a variance of 1.

        Returns
        -------
        ndarray
            The traffic.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Censored(mean=10, variance=4).apply([0, 5]).tolist()
        [10.0, 20.0]
        """
        return self._cut(checks.vector("path", path) * math.sqrt(self.variance))


# judgement: enough to measure a kurtosis, and no more than needed
_LEAST_CHECKED, _MOST_CHECKED = 1000, 50_000
# judgement: the skewness and kurtosis that always pass for normal, and the most that chance excuses
_SKEWNESS, _KURTOSIS = (0.1, 0.3), (0.2, 0.5)
_CHANCE = 3.0  # judgement: standard errors

MARGINAL = Option(
    "marginal",
    str,
    "Distribution",
    "Map samples to the trace's own distribution (empirical), cut them off at zero (censored), "
    "give each the trace's mean and variance before the cut as Lu does (clipped), or leave them "
    "Gaussian. If left out, traffic is censored if it looks Gaussian and mapped otherwise, and a "
    "series with negative values is left alone.",
    choices=("empirical", "censored", "clipped", "gaussian"),
)


def marginal_for(
    series: Series, marginal: str | None, variance: float | None = None
) -> Empirical | Clipped | None:
    """The distribution that the ``marginal`` option asks for.

    The process's ``variance`` is given where long memory makes it exceed the series' own.
    """
    values = series.values
    if marginal is None:
        marginal = "gaussian" if values.min() < 0 else "censored" if _looks_normal(values) else ""
    if marginal not in ("clipped", "censored"):
        return None if marginal == "gaussian" else Empirical.of(values)
    if values.min() < 0:
        raise refusal(
            "negative-values",
            "`marginal={marginal}?` cuts samples off at zero, and this series has negative "
            'values. Use "empirical" or "gaussian".',
            marginal=marginal,
        )
    own = Clipped.of(values)
    return own if marginal == "clipped" else Censored(own.mean, variance or own.variance, own.whole)


def _looks_normal(values: Floats) -> bool:
    """Whether a mean and a variance describe traffic that seldom comes near zero."""
    some = values[:: (values.size // _MOST_CHECKED) | 1]
    mean, deviation = some.mean(), some.std()
    if some.size < _LEAST_CHECKED or not 0 < 3 * deviation < mean:
        return False
    scores = (some - mean) / deviation
    squares = scores * scores
    skewness, kurtosis = (squares * scores).mean(), (squares * squares).mean() - 3
    if (
        abs(skewness) > _SKEWNESS[1]
        or abs(kurtosis) > _KURTOSIS[1]
        or values.max() > mean + 6 * deviation
    ):
        return False
    if abs(skewness) < _SKEWNESS[0] and abs(kurtosis) < _KURTOSIS[0]:
        return True
    # Memory widens their variances, to 6 Σρ³ / n and 24 Σρ⁴ / n over the lags of both signs.
    acf = sample_acf(some, np.arange(1, some.size // 4))
    cubes, fourths = ((1 + 2 * np.sum(np.abs(acf) ** power)) / some.size for power in (3, 4))
    return bool(
        abs(skewness) < max(_CHANCE * math.sqrt(6 * cubes), _SKEWNESS[0])
        and abs(kurtosis) < max(_CHANCE * math.sqrt(24 * fourths), _KURTOSIS[0])
    )
