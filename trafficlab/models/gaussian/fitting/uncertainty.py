"""Standard errors beyond those that the Fisher information gives."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, signal, special

from trafficlab.core.checks import Floats
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.fitting.problem import Problem, Solution
from trafficlab.models.gaussian.polynomials import difference_weights, lag_polynomial, root_radius
from trafficlab.models.gaussian.process import variance_of_mean
from trafficlab.stats.whittle import holding, maximise

_LONGEST_SUM = 4096
_WIDEST_LOG_ERROR = 1.0  # beyond this the straight-line error of a logarithm means nothing
_MOST_RESIDUALS = 8192
_FILTER_LENGTH = 32
_QUADRATIC_BELOW = 0.01  # with errors this small, the likelihood is a parabola
_MOST_STRETCH = 2.0


def profiled(problem: Problem, solution: Solution) -> Solution:
    """The solution with each error stretched to suit the flatter side of its profile likelihood.

    d and the AR roots can stand in for each other along a curved ridge, so the curvature at the
    peak alone gives intervals that are too short.
    """
    shape, start = problem.shape(*solution.orders), problem.free(solution.params)
    if start.size < 2 or solution.covariance.diagonal().max() < _QUADRATIC_BELOW**2:
        return solution
    peak, stretch = maximise(problem.bands, shape, start, enough=1e-3), np.ones(start.size)
    for at, side in product(range(start.size), (-2, 2)):
        end = peak.params + side * peak.covariance[at] / peak.errors[at]
        if shape(end) is not None:
            others = holding(shape, at, end[at])
            fall = (
                peak.loglik
                - maximise(problem.bands, others, np.delete(end, at), enough=0.02).loglik
            )
            # A parabola falls by 2 at two standard errors.
            stretch[at] = max(stretch[at], math.sqrt(2 / max(fall, 2 / _MOST_STRETCH**2)))
    stretch = np.pad(stretch, (solution.params.size - start.size, 0))
    return replace(solution, covariance=solution.covariance * np.outer(stretch, stretch))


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
