"""An estimate of H with its evidence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from trafficlab.charts import Chart
from trafficlab.core.display import Summarised, Summary, figure

METHODS: Mapping[str, str] = MappingProxyType(
    {
        "rs": "R/S",
        "variance-time": "Variance-time",
        "periodogram": "Periodogram",
        "whittle": "Whittle (fGn)",
        "whittle-farima": "Whittle (FARIMA)",
        "local-whittle": "Local Whittle",
        "wavelet": "Wavelet",
        "dfa": "DFA",
        "correlation-ratio": "Correlation ratio",
    }
)
"""The title of each method, by name."""


@dataclass(frozen=True, repr=False)
class Hurst(Summarised):
    """``H`` and its 95% interval ``ci``. H = 0.5 means no long memory.

    ``fit_range`` is the span that was fitted, on the x axis of ``plot()``. ``caveats`` are doubts
    about this series, and ``notes`` say what the method assumes.
    """

    H: float
    ci: tuple[float, float]
    method: str
    fit_range: tuple[float, float]
    chart: Chart
    caveats: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def d(self) -> float:
        """The order of fractional differencing, H - 1/2."""
        return self.H - 0.5

    def plot(self) -> Chart:
        """The estimator's diagnostic plot."""
        return self.chart

    def summary(self) -> Summary:
        """The estimate, its caveats and its notes."""
        low, high = self.ci
        title = f"H = {self.H:.3f} (95% interval {low:.3f} to {high:.3f}), by {self.method}"
        remarks = [f"Caveat: {caveat}" for caveat in self.caveats]
        return Summary.of(
            title, lines=[f"Fitted over {span(self)}."], remarks=[*remarks, *self.notes]
        )

    def __repr__(self) -> str:
        return str(self.summary())


def span(estimate: Hurst) -> str:
    """The fitted range in words, such as ``block size 8 to 512 (steps)``."""
    quantity, bracket, unit = estimate.chart.x.label.partition(" (")
    low, high = (figure(end if end < 1 or end % 1 else int(end), 3) for end in estimate.fit_range)
    ends = low if low == high else f"{low} to {high}"
    return f"{quantity} {ends}{bracket}{unit}"
