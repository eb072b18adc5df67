"""Fits fractional Gaussian noise by Whittle's likelihood."""

from __future__ import annotations

from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family
from trafficlab.models.gaussian.fgn import FGN
from trafficlab.models.gaussian.process import MARGINAL, marginal_for
from trafficlab.models.registry import register
from trafficlab.stats.sample import require_variation
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.whittle import fgn_log_shape, maximise
from trafficlab.traces import Series

_H_RANGE = (0.005, 0.995)


def _estimate(series: Series, progress: Progress, marginal: str | None) -> Estimate:
    require_variation(series.values, 64, "an fGn fit")
    bands = Bands.of(series.values)
    best = maximise(bands, fgn_log_shape(bands.frequencies, *_H_RANGE), [0.7])
    model = FGN(
        float(best.params[0]),
        float(series.values.mean()),
        float(series.values.var()),
        step=series.step,
        unit=series.unit,
        marginal=marginal_for(series, marginal),
    )
    caveats = []
    if _H_RANGE[1] - model.H < 0.005:
        caveats.append("H is at its bound: the series does not look stationary. Fit a steady part.")
    mean_error = model.variance**0.5 * len(series) ** (model.H - 1)
    return Estimate(model, {"H": float(best.errors[0]), "mean": mean_error}, caveats)


register(
    Family(
        name="fgn",
        title="Fractional Gaussian noise",
        blurb="Counts that look alike at every time scale, described by one number, H.",
        source="Mandelbrot and Van Ness, 1968",
        takes="counts",
        estimate=_estimate,
        options=(MARGINAL,),
        cost=0.04,
    )
)
