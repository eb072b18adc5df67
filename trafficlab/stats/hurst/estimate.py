"""The front door of the Hurst estimators."""

from __future__ import annotations

from typing import Any

from trafficlab.charts import Axis, Chart, Line, Points
from trafficlab.core import checks
from trafficlab.core.errors import warn
from trafficlab.stats.fgn import fgn_shape
from trafficlab.stats.hurst.result import Hurst
from trafficlab.stats.sample import as_series, require_variation
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.whittle import fgn_log_shape, maximise


def hurst(data: Any, method: str = "whittle", *, bin: float | None = None) -> Hurst:
    """Estimate H, the exponent in ``Var(mean of m values) ∝ m^(2H - 2)``.

    Arrivals are counted in bins of ``bin`` seconds first.

    >>> import trafficlab as tl
    >>> round(tl.hurst(tl.models.FGN(0.8).sample(50_000, seed=1)).H, 1)
    0.8
    """
    checks.choice("method", method, ("whittle",))
    series = as_series(data, bin)
    require_variation(series.values, 64, "Whittle's estimate")
    bands = Bands.of(series.values)
    best = maximise(bands, fgn_log_shape(bands.frequencies), [0.7])
    H, margin = float(best.params[0]), 1.96 * float(best.errors[0])
    caveats = []
    if H >= 1:
        caveats.append(warn("H is 1 or more: the series does not look stationary."))
    fitted = best.scale * fgn_shape(H, bands.frequencies)
    chart = Chart(
        f"Whittle: H = {H:.3f}",
        Axis("frequency (radians per step)", log=True),
        Axis("power", log=True),
        [
            Points(bands.frequencies, bands.power, "periodogram", "ink"),
            Line(bands.frequencies, fitted, "fGn spectrum"),
        ],
        synthetic=series.synthetic,
    )
    return Hurst(H, (H - margin, H + margin), method, chart, tuple(caveats))
