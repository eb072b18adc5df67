"""Fits one stream: first its transform, and then the filter that goes before it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import Progress
from trafficlab.models.empirical import Empirical
from trafficlab.models.tarma.filter_fit import fit_filter
from trafficlab.models.tarma.filter_targets import longest_lag
from trafficlab.models.tarma.filters import ARMAFilter
from trafficlab.models.tarma.gop import GOP
from trafficlab.models.tarma.patterns import Pattern
from trafficlab.models.tarma.polynomial_fit import fit_polynomial
from trafficlab.models.tarma.transforms import Distortion, Expansion, Marginal, Transform
from trafficlab.stats.correlation import acf, log_lags

_POOR_POLYNOMIAL = 0.15
_POOR_ACF = 0.05
_FOUR_DECADES = 10_000
_MAGNIFIED = 2.0
_CHANCE = 3.5  # standard errors


class Settings(NamedTuple):
    """The options that apply to each stream."""

    transform: str
    order: int | None
    tail: float
    route: str
    poles: int


@dataclass
class StreamFit:
    """A stream's blocks, and the ``signal`` whose correlations they were fitted to."""

    transform: Transform
    filter: ARMAFilter
    signal: Floats | None
    """The values, or their normal scores, less each frame type's mean. None if that is all zero."""
    expansion: Expansion
    """The signal as a function of Y."""
    notes: list[str]
    caveats: list[str]


def fit_stream(
    name: str, values: Floats, pattern: Pattern | None, settings: Settings, progress: Progress
) -> StreamFit:
    """The transform and the filter of the stream called ``name``."""
    groups: dict[str, Ints | slice] = {name: slice(None)}
    if pattern is not None:
        kinds = dict.fromkeys(pattern.cycle.tolist())
        groups = {f"{name} of type {k}": np.flatnonzero(pattern.types == k) for k in kinds}
    notes: list[str] = []
    caveats: list[str] = []
    marginals, of_signal, signal = [], [], np.zeros(values.size)
    for label, members in groups.items():
        progress(0, f"Fitting the distribution of {label}")
        own = values[members]
        marginals.append(_marginal(label, own, settings, notes, caveats))
        of_signal.append(marginals[-1])
        if settings.route == "data":
            own = _normal_scores(own)
            of_signal[-1] = Empirical.of(own)  # the identity, apart from what ties lose
        if np.ptp(own) > 0:
            signal[members] = own - own.mean()

    def joined(each: list[Marginal]) -> Transform:
        return each[0] if pattern is None else GOP(pattern.cycle.tolist(), each, pattern.typed)

    expansion = Expansion.of(joined(of_signal)).without_pattern(pattern is None or pattern.regular)
    if not (signal.any() and expansion.sd):
        return StreamFit(joined(marginals), ARMAFilter(), None, expansion, notes, caveats)
    progress(0.2, f"Measuring the autocorrelation of {name}")
    lags = np.arange(1, longest_lag(values.size) + 1)
    measured, distortion = acf(signal, lags), Distortion.between(expansion, expansion)
    ripple = 1 if pattern is None else pattern.period
    gaussian = distortion.backward(measured, lags)
    # Rare values pass on little correlation, so pre-distortion magnifies chance into a pattern.
    magnified = gaussian @ gaussian > _MAGNIFIED**2 * (measured @ measured)
    poles = 0 if magnified and _is_white(measured, values.size) else settings.poles
    fitted = fit_filter(gaussian, values.size, poles, ripple, progress.part(0.4, 1))

    shown = log_lags(min(lags.size, _FOUR_DECADES))
    misses = distortion.forward(fitted.acf(shown), shown) - measured[shown - 1]
    beyond = distortion.forward(gaussian[shown - 1], shown) - measured[shown - 1]
    followed = "their normal scores" if settings.route == "data" else "the values"
    followed += "" if pattern is None else ", less each type's mean,"
    notes.append(
        f"The filter of {name} is ARMA({fitted.order[0]},{fitted.order[1]}). It follows the "
        f"autocorrelation of {followed} "
        f"up to lag {shown[-1]:,} with an RMS error of {np.sqrt(np.mean(misses**2)):.4f}."
    )
    noise = 3 / np.sqrt(values.size)
    if abs(beyond[worst := np.abs(beyond).argmax()]) > _POOR_ACF + noise:
        caveats.append(
            f"The autocorrelation of {name} at lag {shown[worst]:,} is "
            f"{measured[shown[worst] - 1]:.2f}, which no Gaussian process reaches through this "
            "distribution. The model aims at the nearest value that it can have."
        )
    elif np.sqrt(np.mean(misses**2)) > _POOR_ACF + noise:
        caveats.append(
            f"The filter follows the autocorrelation of {name} only roughly. See "
            "fit.plot('acf'), and try more poles= or, for a series, a period=."
        )
    return StreamFit(joined(marginals), fitted, signal, expansion, notes, caveats)


def _is_white(measured: Floats, n: int) -> bool:
    """Whether, up to every lag, the sums of ρ and of ρ² are what ``n`` independent values give."""
    lags = log_lags(measured.size, 12)
    sums, squares = np.cumsum(measured)[lags - 1], np.cumsum(measured**2)[lags - 1]
    return bool(
        np.all(np.abs(sums) * np.sqrt(n / lags) < _CHANCE)
        and np.all(n * squares < (np.sqrt(lags) + _CHANCE) ** 2)
    )


def _marginal(
    name: str, values: Floats, settings: Settings, notes: list[str], caveats: list[str]
) -> Marginal:
    if settings.transform == "empirical":
        return Empirical.of(values)
    fit = fit_polynomial(values, settings.order, settings.tail)
    notes.append(
        f"The polynomial of {name} has order {fit.polynomial.order}. "
        + (
            "Plain least squares was not monotone, so it is held to rise."
            if fit.mended
            else "It is monotone."
        )
    )
    if fit.error > _POOR_POLYNOMIAL:
        caveats.append(
            f"The polynomial misses the quantiles of {name} by {fit.error:.0%} of their standard "
            "deviation. Try transform='empirical', which also keeps the steps at common values."
        )
    return fit.polynomial


def _normal_scores(values: Floats) -> Floats:
    """Step 1A of figure 4, by ranks: exact where a fitted polynomial's inverse is not."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(special.ndtri((np.cumsum(counts) - counts / 2) / values.size)[places])
