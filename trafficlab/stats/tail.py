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
from trafficlab.core.errors import Notice, doubt, refusal, warn
from trafficlab.stats.correlation import log_lags
from trafficlab.stats.sample import own_values, require_points
from trafficlab.traces import as_traffic, merged

_LEAST_POINTS = 50  # judgement: gives k = 10 by default
_LEAST_K = 5  # judgement: the interval is then a factor of six wide
_DRIFT_ERRORS = 2.6  # a true power law drifts this far one time in a hundred


@dataclass(frozen=True, repr=False)
class Hill(Charted):
    """Hill's estimate of a power-law tail.

    Attributes
    ----------
    alpha : float
        The tail index. Below 2, the variance is infinite.
    ci : (float, float)
        Its 95% interval, for independent values.
    k : int
        How many of the largest values were used.
    threshold : float
        The value that those exceed.
    chart : Chart
        What ``plot()`` shows.
    notices : tuple of Notice
        The doubts and notes as data, each with its code.
    caveats : tuple of str
        Doubts about the result, which were also issued as warnings.

    Examples
    --------
    >>> import numpy as np
    >>> import trafficlab as tl
    >>> tl.stats.hill(1 + np.random.default_rng(1).pareto(1.5, 1000)).k
    63
    """

    alpha: float
    ci: tuple[float, float]
    k: int
    threshold: float
    chart: Chart = field(compare=False)
    notices: tuple[Notice, ...] = ()

    def summary(self) -> Summary:
        """The estimate and its caveats.

        Returns
        -------
        Summary
            The tail index with its interval.

        Examples
        --------
        >>> import numpy as np
        >>> import trafficlab as tl
        >>> tl.stats.hill(1 + np.random.default_rng(1).pareto(1.5, 1000)).summary().splitlines()[0]
        'Tail index 1.26 (95% interval 0.967 to 1.59)'
        """
        return Summary.of(
            f"Tail index {self.alpha:.3g} (95% interval {self.ci[0]:.3g} to {self.ci[1]:.3g})",
            lines=[f"From the {self.k:,} values above {self.threshold:.4g}, taken as independent."],
            notices=self.notices,
        )


def hill(data: Any, k: int | None = None) -> Hill:
    """Estimate α in ``P(X > x) ∝ x^-α``, as ``1 / mean(ln(x / threshold))`` over the k largest x.

    Parameters
    ----------
    data : Arrivals, Series or array_like
        Its positive values, or the gaps of Arrivals. For sizes, pass ``trace.sizes``.
    k : int, optional
        How many of the n values to use. If left out, ``n^0.6``.

    Returns
    -------
    Hill
        ``alpha`` with its interval, and a plot against k.

    References
    ----------
    Hill, "A Simple General Approach to Inference About the Tail of a Distribution", Annals of
    Statistics 3, 1975.

    Examples
    --------
    >>> import numpy as np
    >>> import trafficlab as tl
    >>> round(tl.stats.hill(1 + np.random.default_rng(1).pareto(1.5, 10**6)).alpha, 1)
    1.5
    """
    trace = merged(as_traffic(data))
    values = own_values(trace)
    falling = np.sort(values[values > 0])[::-1]
    require_points(falling.size, _LEAST_POINTS, "Hill's estimate", "positive values")
    k = checks.whole("k", int(falling.size**0.6) if k is None else k, _LEAST_K, falling.size - 1)
    if falling[k] == falling[0]:
        raise refusal(
            "capped-tail",
            "The {count:,} largest values all equal {value:g}, so the values are capped and have "
            "no tail to fit. Packet sizes are like that: try the sizes of flows or bursts.",
            count=k + 1,
            value=falling[0],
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
            warn(
                doubt(
                    "not-a-power-tail",
                    "The estimate drifts with k, so the tail is not a power law here.",
                    "Try a lower k.",
                )
            )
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
