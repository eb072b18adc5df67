"""Whittle's likelihood, maximised by Fisher scoring on a banded periodogram."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from trafficlab.core.checks import Floats
from trafficlab.stats.fgn import fgn_shape
from trafficlab.stats.spectrum import Bands

LogShape = Callable[[Floats], tuple[Floats, Floats] | None]
"""Parameters to the log spectrum and its gradient (a row each), or None where they are invalid."""

FREE_D_RANGE = (-2.0, 3.0)  # guard: far beyond any d that a periodogram can show
WIDE_H_RANGE = (0.005, 1.995)  # guard: the spectrum of fGn has a formula from 0 to 2
_MOST_STEPS = 200  # cost: scoring usually ends within ten
ENOUGH_GAIN = 1e-7  # in log-likelihood, so far inside one standard error
_MOST_DAMPING = 1e8  # rounding: the step is then nothing


@dataclass(frozen=True)
class Optimum:
    """The best parameters, their covariance, and the factor that scales the shape to the data."""

    params: Floats
    covariance: Floats
    scale: float
    loglik: float
    converged: bool

    @property
    def errors(self) -> Floats:
        """Standard errors, from the Fisher information."""
        return np.sqrt(np.abs(np.diag(self.covariance)))


def maximise(
    bands: Bands, log_shape: LogShape, start: ArrayLike, enough: float = ENOUGH_GAIN
) -> Optimum:
    """Maximise ``-Σ (ln f + I / f)`` from ``start``, with the scale of f profiled out.

    The search ends when a step gains less than ``enough``. If that is infinite it takes no step,
    which gives the likelihood and covariance of estimates that another method found.
    """
    total = bands.counts.sum()
    weights = bands.counts / total

    def assess(params: Floats) -> tuple[float, float, Floats, Floats] | None:
        shape = log_shape(params)
        if shape is None:
            return None
        log_f, gradient = shape
        ratio = bands.power * np.exp(-log_f)
        scale = float(weights @ ratio)
        centred = gradient - (gradient @ weights)[:, None]
        weighted = centred * bands.counts
        loglik = -total * (np.log(scale) + weights @ log_f + 1)
        return float(loglik), scale, weighted @ (ratio / scale), weighted @ centred.T

    params = np.array(start, dtype=float)
    state = assess(params)
    assert state is not None, "the start must be valid"
    damping, converged = 1e-4, not params.size or enough == np.inf
    for _ in range(0 if converged else _MOST_STEPS):
        loglik, _, score, information = state
        damped = information.copy()
        damped.flat[:: params.size + 1] += damping * (information.diagonal() + 1e-9 * total)
        step = lapack.dgesv(damped, score)[2]  # numpy's wrapper takes longer than the solving
        trial = assess(params + step)
        if trial is not None and trial[0] >= loglik:
            params, state, damping = params + step, trial, max(damping / 5, 1e-9)
            converged = trial[0] - loglik < enough
        else:
            damping *= 8
            converged = damping > _MOST_DAMPING or float(score @ step) < enough
        if converged:
            break
    loglik, scale, _, information = state
    covariance = np.linalg.inv(information + 1e-9 * np.eye(params.size))
    return Optimum(params, np.asarray(covariance, float), scale, loglik, converged)


def holding(log_shape: LogShape, position: int, value: float) -> LogShape:
    """The shape of the other parameters, when the one at ``position`` is held at ``value``."""

    def of_the_others(params: Floats) -> tuple[Floats, Floats] | None:
        found = log_shape(np.concatenate([params[:position], [value], params[position:]]))
        return found and (found[0], found[1][np.arange(params.size + 1) != position])

    return of_the_others


def fgn_log_shape(
    frequencies: Floats, lowest: float = WIDE_H_RANGE[0], highest: float = WIDE_H_RANGE[1]
) -> LogShape:
    """The shape of fGn, with the one parameter H."""
    nudge = 1e-6

    def log_shape(params: Floats) -> tuple[Floats, Floats] | None:
        if not lowest <= params[0] <= highest:
            return None
        log_f = np.log(fgn_shape(params[0], frequencies))
        slope = (np.log(fgn_shape(params[0] + nudge, frequencies)) - log_f) / nudge
        return log_f, slope[None, :]

    return log_shape


def local_whittle(bands: Bands) -> Optimum:
    """The fit of the spectrum ``λ^(-2d)``, with the one parameter d."""
    gradient = -2 * np.log(bands.frequencies)

    def log_shape(params: Floats) -> tuple[Floats, Floats] | None:
        valid = FREE_D_RANGE[0] <= params[0] <= FREE_D_RANGE[1]
        return (params[0] * gradient, gradient[None, :]) if valid else None

    return maximise(bands, log_shape, [0.25])
