"""Lu's estimator: d from the ratio of neighbouring autocorrelations of FARIMA(0,d,0)."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from trafficlab.charts import Axis, Line, Points
from trafficlab.core.checks import Floats
from trafficlab.core.errors import doubt
from trafficlab.stats.correlation import sample_acf
from trafficlab.stats.farima import fractional_noise_acf
from trafficlab.stats.fgn import fgn_acf
from trafficlab.stats.hurst.calibration import H_GRID, LONGEST_PATH, interval, shrinkage, simulated
from trafficlab.stats.hurst.regression import Range, choose
from trafficlab.stats.hurst.result import Hurst, hurst_result
from trafficlab.stats.spectrum import StandardisedSeries

_MOST_LAGS = 50  # display: later ratios are noise
_RUNS = 200  # cost: simulated paths for each H
_CLEAR_OF_NOISE = 5.0  # judgement: a sum of two correlations, in units of 1/√n


def by_correlation_ratio(sample: StandardisedSeries, wanted: Range | None) -> Hurst:
    """The mean of ``d = ((k + 1) ρ[k+1] - k ρ[k]) / (ρ[k] + ρ[k+1])`` over lags k.

    The default is k = 0 alone, which Lu found the most reliable.
    """
    rho = _correlations(sample.values)
    each = _readings(rho)
    lags = np.flatnonzero(np.isfinite(each))
    x_axis = Axis(f"lag ({sample.steps})")
    used = lags[choose(lags, wanted, (0, 0), 1, x_axis)]
    H = float(each[used].mean())
    later = used[used > 0]
    noisy = np.any(rho[later] + rho[later + 1] < _CLEAR_OF_NOISE / math.sqrt(sample.n))
    # Without memory the later ratios can be anything; clear correlations rule that case out.
    lowest = 0.5 if later.size and not noisy else 0
    possible = np.greater(H_GRID, lowest)
    ends = [
        interval(H, _outcomes(is_fgn, sample.n)[..., used].mean(axis=2)[possible], H_GRID[possible])
        for is_fgn in (False, True)
    ]
    lost = doubt(
        "lost-in-noise",
        "Correlations in the range are lost in noise, and so are their ratios.",
        "Use lower lags.",
    )
    return hurst_result(
        sample,
        "correlation-ratio",
        H,
        (np.min(ends), np.max(ends)),
        used,
        axes=(
            x_axis,
            Axis("H from this lag and the next", limits=(min(0, H - 0.2), max(1.5, H + 0.2))),
        ),
        marks=[
            Points(lags, each[lags], "trace", "ink"),
            Line([used[0] - 0.5, used[-1] + 0.5], [H, H], "mean over the range", 1),
        ],
        caption="FARIMA(0,d,0) gives one level at every lag, with more scatter to the right.",
        note=(
            "It assumes FARIMA(0,d,0), so any short-range structure biases H, and the sample mean "
            "lowers it when H is high. The interval is simulated, and spans that model and fGn."
        ),
        caveats=[lost] if noisy else [],
    )


def _correlations(paths: Floats) -> Floats:
    return sample_acf(paths, np.arange(min(_MOST_LAGS, paths.shape[-1] // 4) + 1))


def _readings(rho: Floats) -> Floats:
    moments = rho * np.arange(rho.shape[-1])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(0.5 + np.diff(moments) / (rho[..., :-1] + rho[..., 1:]))


def _noise_acf(H: float, lags: Floats) -> Floats:
    """Of FARIMA(0,d,0), at the lags 0, 1, 2..."""
    return fractional_noise_acf(H - 0.5, lags.size - 1)


@lru_cache(maxsize=8)
def _simulation(is_fgn: bool, n: int) -> Floats:
    return simulated(_correlations, fgn_acf if is_fgn else _noise_acf, n, _RUNS)


def _outcomes(is_fgn: bool, n: int) -> Floats:
    """Simulated readings for ``n`` points, by H, run and lag.

    Centring divides 1 - ρ by the share of variance that the sample mean leaves. A longer series
    gets its own share, and less of the scatter round it.
    """
    length = min(n, LONGEST_PATH)
    rows = []
    for H, short in zip(H_GRID, _simulation(is_fgn, length), strict=True):
        rho = (fgn_acf if is_fgn else _noise_acf)(H, np.arange(float(short.shape[1])))
        factor = 1.0 if is_fgn else math.gamma(1.5 - H) / (2 * H * math.gamma(H + 0.5))
        usual, mean = ((1 - rho) / (1 - factor * size ** (2 * H - 2)) for size in (length, n))
        scatter = (1 - short[:, 1:]) / usual[1:]
        gaps = mean[1:] * scatter ** shrinkage(n / length, H)
        rows.append(_readings(np.column_stack([short[:, 0], 1 - gaps])))
    return np.array(rows)
