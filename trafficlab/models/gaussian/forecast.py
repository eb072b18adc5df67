"""Forecasts from a stationary series' past, with intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import signal, special

from trafficlab.charts import Axis, Band, Chart, Line
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summarised, Summary, figure
from trafficlab.models.gaussian.toeplitz import toeplitz_solver
from trafficlab.stats.correlation import log_lags
from trafficlab.traces import Series

if TYPE_CHECKING:
    import pandas as pd

_ROWS_IN_A_SUMMARY = 6  # display: horizons
_LEAST_PAST_SHOWN = 100  # display: steps of history


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Summarised):
    """A prediction of the coming steps, with an interval.

    The interval is normal, and takes the model's parameters, other than its mean, as known.

    Attributes
    ----------
    title : str
        The model's name.
    history : Series
        The past that it follows.
    mean : ndarray
        The prediction of each step, in the series' unit.
    errors : ndarray
        Its standard error.
    low, high : ndarray
        The ends of the interval.
    level : float
        The share of outcomes that the interval should hold.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.FARIMA(0, ar=[0.5]).forecast([0, 1, 8], 2).high.round(1).tolist()
    [6.2, 4.6]
    """

    title: str
    history: Series
    mean: Floats
    errors: Floats
    low: Floats
    high: Floats
    level: float

    @classmethod
    def of(
        cls, title: str, history: Series, mean: Floats, variance: Floats, level: float, floor: float
    ) -> Forecast:
        """A forecast with a normal interval, from its moments.

        Parameters
        ----------
        title : str
            The model's name.
        history : Series
            The past that it follows.
        mean, variance : ndarray
            The prediction of each step, and the variance of its error.
        level : float
            The share of outcomes that the interval should hold.
        floor : float
            The least possible value, at which all three curves are cut off.

        Returns
        -------
        Forecast
            The forecast.

        Examples
        --------
        >>> import numpy as np
        >>> import trafficlab as tl
        >>> from trafficlab.models.gaussian.forecast import Forecast
        >>> Forecast.of("Mine", tl.Series([1]), np.ones(1), np.ones(1), 0.95, floor=0).low.tolist()
        [0.0]
        """
        errors = np.sqrt(np.maximum(variance, 0))
        margin = special.ndtri((1 + level) / 2) * errors
        middle, low, high = (np.maximum(mean + side * margin, floor) for side in (0, -1, 1))
        return cls(title, history, middle, errors, low, high, level)

    @property
    def times(self) -> Floats:
        """The start of each coming step, on the history's clock."""
        return (len(self.history) + np.arange(float(len(self)))) * (self.history.step or 1.0)

    def to_pandas(self) -> pd.DataFrame:
        """A table of ``mean``, ``low`` and ``high`` by time.

        Returns
        -------
        pandas.DataFrame
            A row for each step, indexed by seconds on the history's clock.

        Examples
        --------
        >>> import trafficlab as tl
        >>> list(tl.models.FGN(0.8).forecast([0, 1, 8], 2).to_pandas())
        ['mean', 'low', 'high']
        """
        import pandas as pd

        columns = {"mean": self.mean, "low": self.low, "high": self.high}
        return pd.DataFrame(columns, index=pd.Index(self.times, name="time"))

    def plot(self) -> Chart:
        """The end of the history, then the forecast inside its interval.

        Returns
        -------
        Chart
            The values against time.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.FGN(0.8).forecast([0, 1, 8], 2).plot()
        <Chart: fGn forecast>
        """
        past, shown = self.history, -max(2 * len(self), _LEAST_PAST_SHOWN)
        return Chart(
            f"{self.title} forecast",
            Axis("time (s)" if past.step else "time (steps)"),
            Axis(f"{past.unit or 'value'} per step"),
            [
                Line(past.times[shown:], past.values[shown:], "history", "ink"),
                Band(self.times, self.low, self.high, self._interval, 0),
                Line(self.times, self.mean, "forecast", 0),
            ],
            synthetic=past.synthetic,
        )

    def summary(self) -> Summary:
        """The forecast at a few horizons.

        Returns
        -------
        Summary
            A table of up to six steps.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.FGN(0.8).forecast([0, 1, 8], 2).summary().splitlines()[0]
        'fGn forecast'
        """
        rows = [
            [at + 1, self.mean[at], f"{figure(self.low[at])} to {figure(self.high[at])}"]
            for at in log_lags(len(self), _ROWS_IN_A_SUMMARY) - 1
        ]
        return Summary.of(
            f"{self.title} forecast",
            lines=[f"after {self.history.headline}"],
            tables=[(("steps ahead", "forecast", self._interval), rows)],
        )

    @property
    def _interval(self) -> str:
        return f"{100 * self.level:g}% interval"

    def __len__(self) -> int:
        return self.mean.size

    def __repr__(self) -> str:
        return f"<Forecast: {len(self):,} steps by {self.title}>"


def best_linear(covariance: Floats, past: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
    """For each step ahead of a zero-mean ``past``: prediction, error variance, sum of weights.

    ``covariance`` runs to lag ``past.size + steps``. All three are exact for the finite past.
    """
    n = past.size
    solve = toeplitz_solver(covariance[:n])

    def ahead(weights: Floats) -> Floats:
        """The covariance of a weighted run of values with each step that follows the run."""
        return np.asarray(signal.convolve(covariance[1 : weights.size + steps], weights, "valid"))

    one_step = solve(covariance[1 : n + 1])
    innovation = np.append(-one_step[::-1], 1)
    first = covariance[0] - one_step @ covariance[1 : n + 1]
    # Looking one step further is losing the newest value and gaining one before the oldest.
    growth = (ahead(innovation) ** 2 - ahead(innovation[::-1]) ** 2) / first
    variances = first + np.append(0, np.cumsum(growth[:-1]))
    return ahead(solve(past)), variances, ahead(solve(np.ones(n)))
