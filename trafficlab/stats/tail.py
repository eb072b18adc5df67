"""Hill's estimate of a power-law tail."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from trafficlab.charts import Axis, Band, Chart, Line, Points
from trafficlab.charts.chart import Charted
from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summary
from trafficlab.core.errors import TrafficLabError, warn
from trafficlab.stats.correlation import log_lags
from trafficlab.stats.sample import own_values, require_points
from trafficlab.traces import as_traffic, merged

_LEAST_POINTS = 50
_LEAST_K = 5
_DRIFT_ERRORS = 2.6  # a true power law drifts this far one time in a hundred


@dataclass(frozen=True, repr=False)
class Hill(Charted):
    """The tail index ``alpha`` and its 95% interval ``ci``, from the ``k`` largest values.

    Below 2, the variance is infinite. ``threshold`` is the value that those k exceed.
    """

    alpha: float
    ci: tuple[float, float]
    k: int
    threshold: float
    chart: Chart = field(compare=False)
    caveats: tuple[str, ...] = ()

    def summary(self) -> Summary:
        """The estimate and its caveats."""
        return Summary.of(
            f"Tail index {self.alpha:.3g} (95% interval {self.ci[0]:.3g} to {self.ci[1]:.3g})",
            lines=[f"From the {self.k:,} values above {self.threshold:.4g}, taken as independent."],
            remarks=[f"Caveat: {caveat}" for caveat in self.caveats],
        )


def hill(data: Any, k: int | None = None) -> Hill:
    """Estimate α in ``P(X > x) ∝ x^-α``, as ``1 / mean(ln(x / threshold))`` over the k largest x.

    x is the positive values of a Series or the gaps of Arrivals; for sizes, pass ``trace.sizes``.
    By default k is ``n^0.6``.

    >>> round(hill(1 + np.random.default_rng(1).pareto(1.5, 10**6)).alpha, 1)
    1.5
    """
    trace = merged(as_traffic(data))
    values = own_values(trace)
    falling = np.sort(values[values > 0])[::-1]
    require_points(falling.size, _LEAST_POINTS, "Hill's estimate", "positive values")
    k = checks.whole("k", int(falling.size**0.6) if k is None else k, _LEAST_K, falling.size - 1)
    if falling[k] == falling[0]:
        raise TrafficLabError(
            f"The {k + 1:,} largest values all equal {falling[0]:g}, so the values are capped and "
            "have no tail to fit. Packet sizes are like that: try the sizes of flows or bursts."
        )
    logs = np.log(falling[: max(k, falling.size // 4) + 1])
    spacings = -np.diff(logs) * np.arange(1, logs.size)  # independent exponentials of mean 1/α
    sums = np.cumsum(spacings)
    alpha = k / float(sums[k - 1])
    low, high = (float(end) for end in _interval(k, sums[k - 1]))
    caveats = []
    order = np.log(np.arange(1, k + 1))
    order -= order.mean()
    if abs(alpha * order @ spacings[:k]) > _DRIFT_ERRORS * np.sqrt(order @ order):
        caveats.append(
            warn("The estimate drifts with k, so the tail is not a power law here. Try a lower k.")
        )
    shown = log_lags(sums.size, 200)
    shown = shown[(shown >= _LEAST_K) & (sums[shown - 1] > 0)]
    chart = Chart(
        f"Hill plot: tail index {alpha:.3g}",
        Axis("largest values used, k", log=True),
        Axis("tail index", limits=(0, 3 * alpha)),
        [
            Band(shown, *_interval(shown, sums[shown - 1]), "95% interval", 0),
            Line(shown, shown / sums[shown - 1], "trace", "ink"),
            Points([k], [alpha], f"k = {k:,}", 1),
        ],
        "A power-law tail gives a level stretch. A steady slide means a lighter tail.",
        trace.synthetic,
    )
    return Hill(alpha, (low, high), k, float(falling[k]), chart, tuple(caveats))


def _interval(k: Any, total: Any) -> tuple[Floats, Floats]:
    """Exact for a Pareto tail, where α times the total has a gamma distribution of shape k."""
    return special.gammaincinv(k, 0.025) / total, special.gammaincinv(k, 0.975) / total
