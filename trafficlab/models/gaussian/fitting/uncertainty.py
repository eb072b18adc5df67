"""Standard errors of the mean and the scale, which Whittle's likelihood does not give."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, signal, special

from trafficlab.core.checks import Floats
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.fitting.problem import Solution
from trafficlab.models.gaussian.polynomials import difference_weights, lag_polynomial, root_radius
from trafficlab.models.gaussian.process import variance_of_mean

_LONGEST_SUM = 4096
_WIDEST_LOG_ERROR = 1.0  # beyond this the straight-line error of a logarithm means nothing
_MOST_RESIDUALS = 8192
_FILTER_LENGTH = 32


def mean_error(solution: Solution, n: int) -> float:
    """The standard error of the mean of n values, which falls only as ``n^(d - 1/2)``."""
    d, ar, ma = solution.d, solution.ar, solution.ma
    model = FARIMA(d, ar.tolist(), ma.tolist())
    settled = 50 / (1 - max(root_radius(ar), root_radius(ma)))
    m = int(min(n, max(_LONGEST_SUM, settled)))
    variance = model.variance * variance_of_mean(model.acf(np.arange(m))) * (n / m) ** (2 * d - 1)
    by_d = special.digamma([1 - d, 1 + d, 1 - 2 * d]) @ [0.5, -0.5, -1] - 1 / (1 + 2 * d)
    gradient = np.concatenate(
        [
            [math.log(n) + by_d],
            np.full(ar.size, 1 / (1 - ar.sum())),
            np.full(ma.size, -1 / (1 - ma.sum())),
        ]
    )
    log_error = math.sqrt(abs(gradient @ solution.covariance @ gradient))
    return solution.sigma * math.sqrt(variance) * widening(log_error)


def widening(log_error: float) -> float:
    """The factor that restores a 95% interval when the logarithm of its width has this error."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    widths = special.ndtri(0.975) * np.exp(min(log_error, _WIDEST_LOG_ERROR) * nodes)

    def excess(factor: float) -> float:
        return float(weights @ special.ndtr(factor * widths) / weights.sum() - 0.975)

    return float(optimize.brentq(excess, 0.5, 10))


def relative_sigma_error(values: Floats, mean: float, d: float, ar: Floats, ma: Floats) -> float:
    """``√((kurtosis - 1) / 4n)``, from evenly spaced residuals, since traffic is seldom normal."""
    length = min(_FILTER_LENGTH + ar.size, values.size // 4)
    weights = signal.lfilter(lag_polynomial(ar), lag_polynomial(ma), difference_weights(d, length))
    stride = values.size // _MOST_RESIDUALS + 1
    while math.gcd(stride, 30) > 1:  # or it could keep step with a video's group of pictures
        stride += 1
    residuals = (sliding_window_view(values, length)[::stride] - mean) @ weights[::-1]
    squares = np.square(residuals / (np.abs(residuals).max() or 1))
    excess = squares.var() / squares.mean() ** 2 if squares.any() else 0.0
    return math.sqrt(max(excess, 2) / (4 * values.size))
