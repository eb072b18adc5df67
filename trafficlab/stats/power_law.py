"""A power law fitted to the low end of a periodogram, and how far the periodogram strays."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.whittle import Optimum, maximise

D_RANGE = (-2.0, 3.0)
QU_CRITICAL = {0.1: 1.118, 0.05: 1.252, 0.01: 1.517}
QU_TRIM = 0.02  # the share of frequencies for which those critical values hold


def lowest(bands: Bands, count: float) -> Bands:
    """The bands that hold the lowest ``count`` Fourier frequencies."""
    return bands.within(0, bands.frequencies[0] * (count + 1e-6))


def local_whittle(bands: Bands) -> Optimum:
    """The fit of the spectrum ``λ^(-2d)``, with the one parameter d."""
    gradient = -2 * np.log(bands.frequencies)

    def log_shape(params: Floats) -> tuple[Floats, Floats] | None:
        valid = D_RANGE[0] <= params[0] <= D_RANGE[1]
        return (params[0] * gradient, gradient[None, :]) if valid else None

    return maximise(bands, log_shape, [0.25])


def qu_sums(bands: Bands, d: float) -> Floats:
    """Qu's running sum of the local Whittle score, band by band, and zero where it is trimmed.

    Too much power at the lowest frequencies, as from level shifts, makes it positive.
    """
    logs = np.log(bands.frequencies)
    centred = np.average(logs, weights=bands.counts) - logs
    ratios = bands.power * bands.frequencies ** (2 * d)
    excess = ratios / np.average(ratios, weights=bands.counts) - 1
    sums = np.cumsum(bands.counts * centred * excess) / np.sqrt(bands.counts @ centred**2)
    return np.where(np.cumsum(bands.counts) >= int(QU_TRIM * bands.counts.sum()), sums, 0.0)
