"""The best linear forecast from a stationary series' past."""

from __future__ import annotations

import numpy as np
from scipy import signal

from trafficlab.core.checks import Floats
from trafficlab.models.forecast import Forecast as Forecast
from trafficlab.models.gaussian.toeplitz import toeplitz_solver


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
