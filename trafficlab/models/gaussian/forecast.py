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

_ROWS_IN_A_SUMMARY = 6
_LEAST_PAST_SHOWN = 100


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Summarised):
    """The ``mean`` of each coming step, and the interval from ``low`` to ``high`` around it.

    ``errors`` are standard errors, in the series' unit. The interval is normal, holds the share
    ``level`` of outcomes, and takes the model's parameters, other than its mean, as known.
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
        """The forecast with these moments, cut off below at ``floor``."""
        errors = np.sqrt(np.maximum(variance, 0))
        margin = special.ndtri((1 + level) / 2) * errors
        middle, low, high = (np.maximum(mean + side * margin, floor) for side in (0, -1, 1))
        return cls(title, history, middle, errors, low, high, level)

    @property
    def times(self) -> Floats:
        """The start of each coming step, on the history's clock."""
        return (len(self.history) + np.arange(float(len(self)))) * (self.history.step or 1.0)

    def to_pandas(self) -> pd.DataFrame:
        """A table of ``mean``, ``low`` and ``high`` by time."""
        import pandas as pd

        columns = {"mean": self.mean, "low": self.low, "high": self.high}
        return pd.DataFrame(columns, index=pd.Index(self.times, name="time"))

    def plot(self) -> Chart:
        """The end of the history, then the forecast inside its interval."""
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
        """The forecast at a few horizons."""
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
