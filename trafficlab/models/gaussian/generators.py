"""The papers' generators, each a linear map from white noise to a path."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, signal

from trafficlab.core.checks import Floats
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.gaussian.polynomials import Coefficients, difference_weights, lag_polynomial
from trafficlab.models.gaussian.toeplitz import predictors
from trafficlab.stats.fgn import paxson_spectrum

_STEPS_PER_REPORT = 256


def hosking_path(covariance: Floats, noise: Floats, progress: Progress = SILENT) -> Floats:
    """Each value drawn from its exact distribution given all before it, in O(n²)."""
    path = np.empty(noise.size)
    for t, (weights, variance) in enumerate(predictors(covariance[: noise.size])):
        if t % _STEPS_PER_REPORT == 0:
            progress((t / noise.size) ** 2, "Hosking's recursion")
        path[t] = weights @ path[:t] + math.sqrt(variance) * noise[t]
    return path


def direct_path(d: float, ar: Coefficients, ma: Coefficients, noise: Floats) -> Floats:
    """The solution of the FARIMA equation with everything zero before the start.

    The papers' recursion over all earlier values is one convolution, done here by FFT.
    """
    fractional = signal.fftconvolve(noise, difference_weights(-d, noise.size))[: noise.size]
    return np.asarray(signal.lfilter(lag_polynomial(ma), lag_polynomial(ar), fractional))


def paxson_amplitudes(H: float, n: int) -> Floats:
    """Amplitudes for ``gaussian_path`` from the spectrum of fGn, with none at frequency zero."""
    half = fft.next_fast_len((n + 1) // 2, real=True)
    variances = np.zeros(half + 1)
    variances[1:] = paxson_spectrum(H, np.arange(1.0, half + 1) * (np.pi / half)) / (4 * half)
    variances[-1] *= 2  # the highest frequency has no imaginary part
    return np.sqrt(variances)
