"""Linear prediction of a stationary series: Durbin-Levinson, Hosking's method and Yule-Walker."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.core.progress import SILENT, Progress
from trafficlab.stats.correlation import sample_acf

_DIRECT_UP_TO = 600  # cost: beyond this, conjugate gradients are faster
_MOST_ITERATIONS = 300  # cost: then the direct method takes over
_TOLERANCE = 1e-10  # rounding: of the residual
_STEPS_PER_REPORT = 256  # cost: keeps Cancel prompt


def durbin_levinson(covariance: Floats) -> Iterator[tuple[Floats, float]]:
    """The best predictor from 0, 1, 2, … past values, by Durbin and Levinson's recursion.

    Each is its weights, oldest value first, and its error variance. The weights are overwritten
    by the next step.
    """
    store, variance = np.zeros(covariance.size), float(covariance[0])
    for order in range(covariance.size):
        weights = store[store.size - order :]
        yield weights, variance
        if order + 1 < covariance.size:
            partial = float(covariance[order + 1] - weights @ covariance[1 : order + 1]) / variance
            weights -= partial * weights[::-1]
            store[-order - 1] = partial
            variance *= 1 - partial * partial
            if not variance > 0:
                raise refusal(
                    "nearly-predictable",
                    "The model is too nearly predictable for this recursion. Move its roots away "
                    "from the unit circle, or use the default method.",
                )


def hosking_path(covariance: Floats, noise: Floats, progress: Progress = SILENT) -> Floats:
    """Each value drawn from its exact distribution given all before it, in O(n²)."""
    path = np.empty(noise.size)
    for t, (weights, variance) in enumerate(durbin_levinson(covariance[: noise.size])):
        if t % _STEPS_PER_REPORT == 0:
            progress((t / noise.size) ** 2, "Hosking's recursion")
        path[t] = weights @ path[:t] + math.sqrt(variance) * noise[t]
    return path


def toeplitz_solver(covariance: Floats) -> Callable[[Floats], Floats]:
    """The function ``b → Γ⁻¹b``, where Γ[i, j] is ``covariance[|i - j|]``.

    Long series take conjugate gradients, a dozen or so rounds of FFTs.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    n = covariance.size
    if n <= _DIRECT_UP_TO:
        return lambda b: np.asarray(linalg.solve_toeplitz(covariance, b))
    size = fft.next_fast_len(2 * n, real=True)

    def spectrum(lags: Floats) -> Floats:
        return np.asarray(2 * fft.rfft(lags, size).real - lags[0])

    def filtered(gain: Floats) -> LinearOperator:
        return LinearOperator(
            (n, n), lambda x: fft.irfft(fft.rfft(x, size) * gain, size)[:n], dtype=float
        )

    smooth = spectrum(covariance * (1 - np.arange(n) / n))  # the taper keeps it positive
    matrix = filtered(spectrum(covariance))
    rough_inverse = filtered(1 / np.maximum(smooth, 1e-14 * smooth.max()))

    def solve(b: Floats) -> Floats:
        x, failed = cg(matrix, b, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=rough_inverse)
        if failed:
            remedy = "With roots this near the unit circle, use a shorter series"
            limits.check("quadratic_points", n, "points", remedy)
            x = linalg.solve_toeplitz(covariance, b)
        return np.asarray(x)

    return solve


HIGHEST_ORDER = 30  # judgement: of an AR model chosen by BIC


class Autoregression(NamedTuple):
    """The φ, the ``unexplained`` share of the variance, and ``n ln(unexplained) + p ln n``."""

    ar: Floats
    unexplained: float
    bic: float


def yule_walker(values: Floats, p: int | None = None) -> list[Autoregression]:
    """The model of order ``p``, or those of orders up to 30 with the lowest BIC first."""
    n = values.size
    highest = min(HIGHEST_ORDER, n // 10) if p is None else p
    found = [
        Autoregression(weights[::-1].copy(), left, n * math.log(left) + weights.size * math.log(n))
        for weights, left in durbin_levinson(sample_acf(values, np.arange(highest + 1)))
    ]
    return sorted(found, key=lambda model: model.bic) if p is None else found[-1:]
