"""The distribution that a fitted Gaussian model gives its samples."""

from __future__ import annotations

from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import Option
from trafficlab.models.gaussian.clipped import Clipped
from trafficlab.traces import Series

_LEAST_CHECKED, _MOST_CHECKED = 1000, 50_000

MARGINAL = Option(
    "marginal",
    str,
    "Distribution",
    "Map samples to the trace's own distribution, scale them to its mean and variance and clip "
    "them at zero as Lu does, or leave them Gaussian. If left out, traffic is mapped unless it "
    "looks Gaussian, and a series with negative values is left alone.",
    choices=("empirical", "clipped", "gaussian"),
)


def marginal_for(series: Series, marginal: str | None) -> Empirical | Clipped | None:
    """The distribution that the ``marginal`` option asks for."""
    if marginal == "clipped":
        if series.values.min() < 0:
            raise TrafficLabError(
                'marginal="clipped" cuts samples off at zero, and this series has negative values. '
                'Use "empirical" or "gaussian".'
            )
        return Clipped.of(series.values)
    if marginal == "gaussian" or (marginal is None and series.values.min() < 0):
        return None
    if marginal is None and _looks_normal(series.values):
        return Clipped.of(series.values)
    return Empirical.of(series.values)


def _looks_normal(values: Floats) -> bool:
    """Whether a mean and a variance describe traffic that seldom comes near zero."""
    some = values[:: (values.size // _MOST_CHECKED) | 1]
    mean, deviation = some.mean(), some.std()
    if some.size < _LEAST_CHECKED or not 0 < 3 * deviation < mean:
        return False
    scores = (some - mean) / deviation
    squares = scores * scores
    skewness, kurtosis = (squares * scores).mean(), (squares * squares).mean() - 3
    return bool(abs(skewness) < 0.1 and abs(kurtosis) < 0.2 and values.max() < mean + 6 * deviation)
