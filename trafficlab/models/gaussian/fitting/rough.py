"""The first guesses at d from which the papers' procedures start."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, special

from trafficlab.core.checks import Floats
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.fitting.problem import D_RANGE
from trafficlab.stats.correlation import acf, log_lags
from trafficlab.stats.scaling import variance_time

_SHORTEST_SCALE = 10  # below this, short memory has most say
_TUNING_REACH = 0.15


def variance_time_d(values: Floats) -> float:
    """``(1 + slope) / 2`` of the variance-time plot, up to blocks of a hundredth of the data."""
    longest = max(values.size // 100, min(values.size // 10, 40))
    sizes = log_lags(longest, 30)
    plot = variance_time(values, sizes[sizes >= min(_SHORTEST_SCALE, longest // 10)])
    variances = np.maximum(plot.variances, 1e-20 * values.var())  # a cycle's blocks can be equal
    return float(1 + np.polyfit(np.log(plot.sizes), np.log(variances), 1)[0]) / 2


def within_range(d: float) -> float:
    """The nearest d of a stationary model."""
    return float(np.clip(d, *D_RANGE))


def tuned_on_acf(values: Floats, rough: float) -> float:
    """The d near ``rough`` whose fractional noise best matches the ACF at long lags.

    Lu matches by eye against simulated paths of the trace's length. Here it is least squares
    against what such a path shows on average, which is less than the theoretical ACF because the
    path's own mean is taken out.
    """
    n = values.size
    lags = log_lags(n // 20, 60)
    lags = lags[lags >= min(_SHORTEST_SCALE, n // 200)]
    observed = acf(values, lags)

    def misfit(d: float) -> float:
        sums = special.poch(n - d, 1 + 2 * d) / math.gamma(1 + d) - special.rgamma(-d)
        of_mean = math.gamma(1 - d) * sums / ((1 + 2 * d) * n * n)
        expected = (1 - lags / n) * (FARIMA(d).acf(lags) - of_mean) / (1 - of_mean)
        return float(np.sum((expected - observed) ** 2))

    bounds = [within_range(within_range(rough) + side * _TUNING_REACH) for side in (-1, 1)]
    return float(optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x)
