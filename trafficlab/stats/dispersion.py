"""Indices of dispersion: how much more variable than Poisson traffic is, scale by scale."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.charts import Axis, Chart, Line
from trafficlab.charts.chart import Charted
from trafficlab.core import quantities
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summary, number_text
from trafficlab.core.equality import equal_fields
from trafficlab.core.errors import refusal
from trafficlab.core.lazy import pd
from trafficlab.stats.sample import own_values, require_points
from trafficlab.stats.scaling import variance_time
from trafficlab.traces import Arrivals, Series, as_traffic, merged
from trafficlab.traces.binning import bin_index
from trafficlab.traces.series import amounts
from trafficlab.traces.streams import spread

_LEAST_POINTS = 20  # judgement: two of the least windows' worth
_LEAST_WINDOWS = 10  # judgement: a variance of fewer is mostly noise
_MOST_WINDOWS = 1e15  # beyond this, a window is narrower than the rounding of a time


@dataclass(frozen=True, repr=False)
class Dispersion(Charted):
    """An index of dispersion, scale by scale. It is 1 throughout for Poisson arrivals.

    Attributes
    ----------
    scales : ndarray
        The windows in seconds, or the numbers of gaps in a sum.
    index : ndarray
        The index at each.
    chart : Chart
        What ``plot()`` shows.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.stats.idc([0, 4] * 10, windows=[1, 2]).scales.tolist()
    [1.0, 2.0]
    """

    scales: Floats
    index: Floats
    chart: Chart = field(compare=False)

    __eq__ = equal_fields

    @property
    def table(self) -> pd.DataFrame:
        """The ``index`` at each scale."""

        return pd.DataFrame({"index": self.index}, pd.Index(self.scales, name="scale"))

    def summary(self) -> Summary:
        """The index at the first and last scales.

        Returns
        -------
        Summary
            A table of two rows.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.stats.idc([0, 4] * 10).summary().splitlines()[0]
        'Index of dispersion for counts'
        """
        ends = [(number_text(self.scales[end]), number_text(self.index[end], 3)) for end in (0, -1)]
        return Summary.of(self.chart.heading, tables=[((self.chart.x.label, "index"), ends)])


def idc(data: Any, windows: ArrayLike | None = None) -> Dispersion:
    """The index of dispersion for counts, ``Var N(t) / E N(t)``, which grows as ``t^(2H - 1)``.

    Parameters
    ----------
    data : Arrivals, Series or array_like
        The traffic. For a Series of bytes, the index is in bytes.
    windows : array_like, optional
        The lengths t in seconds, or in steps for a Series that has no step. If left out, up to a
        tenth of the trace.

    Returns
    -------
    Dispersion
        The ``index`` at each window, with a plot.

    References
    ----------
    Gusella, "Characterizing the Variability of Arrival Processes with Indexes of Dispersion", IEEE
    Journal on Selected Areas in Communications 9, 1991.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.stats.idc([0, 4] * 10, windows=[1, 2]).index.round(2).tolist()
    [2.11, 0.0]
    """
    trace = merged(spread(as_traffic(data)))
    require_points(len(trace), _LEAST_POINTS, "an index of dispersion")
    given = None if windows is None else quantities.times("windows", windows)
    if given is not None and not given.size:
        raise refusal("empty", "windows is empty. Give at least one length, or leave it out.")
    if isinstance(trace, Arrivals):
        scales, index = _of_arrivals(trace, given)
    else:
        scales, index = _of_counts(trace, given)
    unit = "s" if isinstance(trace, Arrivals) or trace.step else "steps"
    return _result("counts", f"window ({unit})", scales, index, trace.synthetic)


def idi(data: Any, sizes: ArrayLike | None = None) -> Dispersion:
    """The index of dispersion for intervals, ``Var(sum of k gaps) / (k · mean gap²)``.

    At k = 1 the index is the squared coefficient of variation (SCV), and it stays there if gaps are
    independent.

    Parameters
    ----------
    data : Arrivals or array_like
        The arrivals, or their gaps.
    sizes : array_like of int, optional
        The k. If left out, up to a tenth of the gaps.

    Returns
    -------
    Dispersion
        The ``index`` at each k, with a plot.

    References
    ----------
    Gusella, "Characterizing the Variability of Arrival Processes with Indexes of Dispersion", IEEE
    Journal on Selected Areas in Communications 9, 1991.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.stats.idi([1, 3] * 10, sizes=[1, 2]).index.round(2).tolist()
    [0.26, 0.0]
    """
    trace = merged(as_traffic(data))
    if isinstance(trace, Series) and trace.step:
        raise refusal("needs-arrivals", "A Series of counts has no intervals. Use `tl.stats.idc`.")
    gaps = own_values(trace)
    require_points(gaps.size, _LEAST_POINTS, "an index of dispersion", "gaps")
    blocks, variances = variance_time(Series(gaps / _mean(gaps, "gaps")), sizes)
    return _result(
        "intervals", "gaps in the sum", blocks.astype(float), blocks * variances, trace.synthetic
    )


def _mean(values: Floats, what: str) -> float:
    if values.min() < 0 or values.max() == 0:
        raise refusal(
            "negative-values",
            "An index of dispersion needs {what} that are never negative and not all zero. For "
            "other values, use `tl.stats.variance_time`.",
            what=what,
        )
    return float(values.mean())


def _of_counts(series: Series, windows: Floats | None) -> tuple[Floats, Floats]:
    step, sizes = series.step or 1.0, None
    if windows is not None:
        sizes = np.rint(windows / step)
        if not np.allclose(sizes * step, windows, rtol=1e-6, atol=0) or sizes.min() < 1:
            raise refusal(
                "not-whole-steps",
                "Each window must be a whole number of steps of {step:g}.",
                step=step,
            )
    counts = amounts(series)
    mean = _mean(counts, "counts")
    blocks, variances = variance_time(Series(counts), sizes)
    return blocks.astype(float) * step, blocks * variances / mean


def _of_arrivals(trace: Arrivals, windows: Floats | None) -> tuple[Floats, Floats]:
    gap = 1 / trace.rate
    if windows is None:
        windows = np.geomspace(gap / 10, trace.duration / _LEAST_WINDOWS, 30)
    shortest, longest = trace.duration / _MOST_WINDOWS, trace.duration / 2
    if windows.min() < shortest or windows.max() > longest:
        raise refusal(
            "out-of-range",
            "Windows must be from {shortest:.2g} to {longest:g} s long.",
            shortest=shortest,
            longest=longest,
        )
    index = []
    for window in windows:
        # Only windows that hold an arrival are visited, so narrow ones cost no memory.
        places = bin_index(trace.times, window)
        counts = np.diff(np.flatnonzero(np.diff(places, prepend=-1))).astype(float)
        whole, total = float(places[-1]), counts.sum()
        index.append((counts @ counts * whole / total - total) / (whole - 1))
    return windows, np.array(index)


def _result(of: str, label: str, scales: Floats, index: Floats, synthetic: bool) -> Dispersion:
    chart = Chart(
        f"Index of dispersion for {of}",
        Axis(label, log=True),
        Axis("index (Poisson: 1)", log=True),
        [
            Line(scales, index, "trace", "ink"),
            Line([scales.min(), scales.max()], [1, 1], "Poisson", 0, "dashed"),
        ],
        "Short memory levels off. Long memory keeps rising, with slope 2H - 1.",
        synthetic,
    )
    return Dispersion(scales, index, chart)
