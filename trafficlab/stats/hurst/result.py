"""An estimate of H with its evidence."""

from __future__ import annotations

from dataclasses import dataclass

from trafficlab.charts import Chart
from trafficlab.core.display import Summarised, Summary


@dataclass(frozen=True, repr=False)
class Hurst(Summarised):
    """``H``, its 95% interval ``ci``, and any ``caveats``. H = 0.5 means no long memory."""

    H: float
    ci: tuple[float, float]
    method: str
    chart: Chart
    caveats: tuple[str, ...] = ()

    def plot(self) -> Chart:
        """The estimator's diagnostic plot."""
        return self.chart

    def summary(self) -> Summary:
        """The estimate and its caveats."""
        low, high = self.ci
        title = f"H = {self.H:.3f} (95% interval {low:.3f} to {high:.3f}), by {self.method}"
        return Summary.of(title, remarks=[f"Caveat: {caveat}" for caveat in self.caveats])

    def __repr__(self) -> str:
        return str(self.summary())
