"""A quick check for what passes as long memory and is not: totals, trends and level shifts.

Every test allows for long memory of any strength, and looks only at slow variation, where
short-range structure has little say.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import fft

from trafficlab.core.checks import Floats
from trafficlab.core.errors import Notice, doubt, framed
from trafficlab.stats.qu import QU_CRITICAL, qu_sums
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.whittle import local_whittle

_LEAST_POINTS = 32  # judgement: fewer show no change
_MOST_BLOCKS = 1024  # cost: means in which a shift is sought
_MOST_COSINES = 512  # cost: slow terms that are compared
_D_GRID = np.linspace(0, 1.5, 61)
_EDGE = 0.05  # judgement: a shift nearer than this to either end cannot be told from a burst

# Twice the log-likelihood ratio that fGn passes about once in 200 times.
_TREND_LIMIT = 10.0
_SHIFT_LIMIT = 17.0  # as above, for the best of all places
_WANDER_ERRORS = 2.4  # one-sided, a little under 1%


def stationarity_caveats(values: Floats, bands: Bands | None = None) -> list[Notice]:
    """One caveat if the series does not look stationary, or none. The caller issues the warning.

    ``bands``, the ``Bands.of(values)`` at any scale, save an FFT. About one path of fGn in a
    hundred gets a caveat.

    >>> noise = np.random.default_rng(1).normal(size=1000)
    >>> stationarity_caveats(noise)
    []
    >>> stationarity_caveats(noise + 3 * (np.arange(1000) >= 400))[0].code
    'level-shift'
    """
    if values.size < _LEAST_POINTS:
        return []
    finding = _finding(values, bands)
    return [framed(finding, "The series does not look stationary: {reason}")] if finding else []


def without_long_memory(caveats: list[Notice]) -> list[Notice]:
    """The caveats for a series that shows no long memory, with which Qu's test would compare it."""
    return [caveat for caveat in caveats if caveat.code != "slow-variation"]


def _finding(values: Floats, bands: Bands | None) -> Notice | None:
    means = _block_means(values)
    if not (spread := np.ptp(means)) > 1e-12 * np.abs(means).max():
        return None
    rises = np.diff(means)
    if rises.min() >= 0 and np.mean(rises > 0) > 0.5 and np.all(values[1:] >= values[:-1]):
        return doubt(
            "running-total", "it never falls, like a running total.", "Use its differences."
        )
    cosines = min(int(values.size**0.75), _MOST_COSINES)
    trend, shift, place = _change_ratios((means - means.mean()) / spread, cosines)
    # A free place is worth a few points by itself.
    if shift > _SHIFT_LIMIT and shift > trend + 4 and not _grows_smoothly(means, cosines):
        return doubt(
            "level-shift",
            "its level shifts about {place:.0%} of the way in, which raises H.",
            "Take the parts one at a time.",
            place=place,
        )
    if trend > _TREND_LIMIT or shift > _SHIFT_LIMIT:
        return doubt(
            "trend", "it has a trend, which raises H.", "Remove it, or take a steady part."
        )
    return _spectral_finding(bands or Bands.of((values - means.mean()) / spread), values.size)


def _grows_smoothly(means: Floats, cosines: int) -> bool:
    """Whether the logarithms, in which growth by a steady share is straight, show only a trend."""
    if means.min() <= 0:
        return False
    logs = np.log(means)
    trend, shift, _ = _change_ratios((logs - logs.mean()) / np.ptp(logs), cosines)
    return trend > max(_TREND_LIMIT, shift)


def _spectral_finding(bands: Bands, n: int) -> Notice | None:
    slowest = bands.lowest(min(max(n**0.5, min(n / 5, 48)), 128))
    if not slowest.power.min() > 1e-20 * bands.power.max():  # an exact cycle has no slow part
        return None
    best = local_whittle(slowest)
    if best.params[0] > 0.5 + _WANDER_ERRORS * best.errors[0]:
        return doubt(
            "running-total",
            "it wanders like a running total.",
            "Use its differences, or a longer trace.",
        )
    slow = bands.lowest(min(n**0.65, _MOST_COSINES / 2))
    # One side only: the other is the mark of short-range correlation, which is stationary.
    if qu_sums(slow, local_whittle(slow).params[0]).max() > QU_CRITICAL[0.01]:
        return doubt(
            "slow-variation",
            "Qu's test finds more slow variation than long memory explains, as from shifts of "
            "level.",
            "Plot it, and take a steady part.",
        )
    return None


def _block_means(values: Floats) -> Floats:
    if values.size <= _MOST_BLOCKS:
        return values
    edges = np.arange(_MOST_BLOCKS + 1) * values.size // _MOST_BLOCKS
    return np.asarray(np.add.reduceat(values, edges[:-1]) / np.diff(edges))


def _change_ratios(means: Floats, cosines: int) -> tuple[float, float, float]:
    """Twice the log-likelihood gained by a trend and by the best shift, and that shift's place.

    The cosine transform of long memory has nearly independent terms of variance ``λ^(-2d)``, so
    each fit is a weighted regression, with d chosen afresh.
    """
    weights, norms = _design(means.size, cosines)
    terms = _slow_terms(means, cosines)
    padded = np.zeros((_D_GRID.size, means.size))
    padded[:, 1 : cosines + 1] = weights * terms
    whitened = fft.idct(padded, norm="ortho")
    products = np.column_stack([whitened @ np.arange(means.size), whitened.cumsum(axis=1)[:, :-1]])
    plain = weights @ terms**2
    left = np.maximum(plain[:, None] - products**2 / norms, 1e-12 * plain[:, None]).min(axis=0)
    if not plain.min() > 1e-20:
        return 0.0, 0.0, 0.0
    ratios = cosines * np.log(plain.min() / left)
    edge = max(2, round(_EDGE * means.size))
    place = edge + int(ratios[edge:-edge].argmax())
    return float(ratios[0]), float(ratios[place]), place / means.size


def _slow_terms(values: Floats, cosines: int) -> Floats:
    return np.asarray(fft.dct(values, norm="ortho")[1 : cosines + 1])


@lru_cache(maxsize=8)
def _design(size: int, cosines: int) -> tuple[Floats, Floats]:
    """A row of weights for each d, and the weighted squares of a ramp and of each step."""
    sines = np.sin(np.arange(1, cosines + 1) * (np.pi / (2 * size)))
    logs = np.log(sines)
    weights = np.exp(2 * np.outer(_D_GRID, logs - logs.mean()))  # so determinants are all 1
    ramp = weights @ _slow_terms(np.arange(size, dtype=np.float64), cosines) ** 2
    # A step after k points has the terms sin(πjk / size) / (√(2 size) sin(πj / 2 size)).
    padded = np.zeros((_D_GRID.size, size))
    padded[:, 1 : cosines + 1] = weights / (4 * size * sines**2)
    waves = fft.fft(padded).real
    return weights, np.column_stack([ramp, waves[:, :1] - waves[:, 1:]])
