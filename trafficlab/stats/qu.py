"""Qu's test of true long memory, against level shifts and trends."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trafficlab.charts import Axis, Chart, Line
from trafficlab.charts.chart import Charted
from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summary
from trafficlab.core.errors import refusal
from trafficlab.stats.sample import as_series, require_variation
from trafficlab.stats.spectrum import ROUNDING_POWER, Bands, StandardisedSeries, periodogram
from trafficlab.stats.whittle import local_whittle
from trafficlab.traces import Series

QU_CRITICAL = {0.1: 1.118, 0.05: 1.252, 0.01: 1.517}
QU_TRIM = 0.02  # the share of frequencies for which those critical values hold
_LEAST_POINTS = 128  # judgement: gives 29 frequencies by default
_LEAST_FREQUENCIES = 20  # judgement: the critical values are asymptotic


@dataclass(frozen=True, repr=False)
class QuTest(Charted):
    """The outcome of Qu's test.

    Attributes
    ----------
    statistic : float
        W, which is large where one power law does not explain the slow variation.
    H : float
        The local Whittle estimate that was tested.
    m : int
        How many of the lowest frequencies were used.
    chart : Chart
        What ``plot()`` shows.

    Examples
    --------
    >>> import numpy as np
    >>> import trafficlab as tl
    >>> tl.stats.qu_test(np.random.default_rng(1).normal(size=4000)).critical[0.05]
    1.252
    """

    statistic: float
    H: float
    m: int
    chart: Chart = field(compare=False)

    @property
    def critical(self) -> dict[float, float]:
        """The critical value at each level of significance."""
        return dict(QU_CRITICAL)

    @property
    def rejected(self) -> bool:
        """Whether true long memory is rejected at the 5% level."""
        return self.statistic > QU_CRITICAL[0.05]

    def summary(self) -> Summary:
        """The verdict, and what else can lead to it.

        Returns
        -------
        Summary
            W beside its critical values.

        Examples
        --------
        >>> import numpy as np
        >>> import trafficlab as tl
        >>> tl.stats.qu_test(np.random.default_rng(1).normal(size=4000)).summary().splitlines()[0]
        "Qu's test does not reject true long memory at the 5% level: W = 0.71"
        """
        verdict = "rejects" if self.rejected else "does not reject"
        limits = ", ".join(f"{value} at {level:.0%}" for level, value in QU_CRITICAL.items())
        remark = (
            "Level shifts and trends lead to this. So does short-range structure among these "
            "frequencies: if that is the cause, a smaller m passes."
        )
        return Summary.of(
            f"Qu's test {verdict} true long memory at the 5% level: W = {self.statistic:.2f}",
            lines=[f"H = {self.H:.3f} over {self.m:,} frequencies. Critical values: {limits}."],
            remarks=[remark] if self.rejected else [],
        )


def qu_test(data: Any, *, bin: float | str | None = None, m: int | None = None) -> QuTest:
    """Test true long memory against level shifts and trends, which can pass for it.

    ``W = max |Σ v (I λ^2d / G - 1)| / √(Σ v²)`` over sums up to each frequency past the first 2%,
    with ``v = ln λ - mean(ln λ)``, G the mean of ``I λ^2d``, and d from local Whittle.

    Parameters
    ----------
    data : Arrivals, Series or array_like
        Values at regular steps. Arrivals are counted in bins first.
    bin : float or str, optional
        For Arrivals, the seconds in a bin. If left out, a bin holds about four arrivals.
    m : int, optional
        How many of the lowest frequencies to use. If left out, ``n^0.7`` for n steps.

    Returns
    -------
    QuTest
        ``rejected`` says whether true long memory is rejected at the 5% level.

    References
    ----------
    Qu, "A Test Against Spurious Long Memory", Journal of Business and Economic Statistics 29, 2011.

    Examples
    --------
    >>> import numpy as np
    >>> import trafficlab as tl
    >>> noise = np.random.default_rng(1).normal(size=4000)
    >>> shifted = noise + (np.arange(4000) > 2000)
    >>> tl.stats.qu_test(noise).rejected, tl.stats.qu_test(shifted).rejected
    (False, True)
    """
    series = as_series(data, bin)
    require_variation(series.values, _LEAST_POINTS, "Qu's test")
    sample = StandardisedSeries(series)
    frequencies, power = periodogram(Series(sample.values))
    m = checks.whole("m", int(sample.n**0.7) if m is None else m, _LEAST_FREQUENCIES, power.size)
    if np.count_nonzero(power[:m] > ROUNDING_POWER) < _LEAST_FREQUENCIES:
        raise refusal(
            "exact-cycle", "The series is an exact cycle, with no slow variation to test."
        )
    bands = Bands(frequencies[:m], power[:m], np.ones(m))
    d = float(local_whittle(bands).params[0])
    sums = qu_sums(bands, d)
    statistic, limit, ends = (
        float(np.abs(sums).max()),
        QU_CRITICAL[0.05],
        bands.frequencies[[0, -1]],
    )
    chart = Chart(
        f"Qu's test: W = {statistic:.2f}",
        Axis(f"frequency (radians per {sample.step})"),
        Axis("running sum of the score"),
        [
            Line(bands.frequencies, sums, "trace", "ink"),
            Line(ends, [limit, limit], "5% limits", 1, "dashed"),
            Line(ends, [-limit, -limit], "", 1, "dashed"),
        ],
        "True long memory stays between the limits. Shifts and trends push the curve above them, "
        "and short-range correlation below.",
        series.synthetic,
    )
    return QuTest(statistic, d + 0.5, m, chart)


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
