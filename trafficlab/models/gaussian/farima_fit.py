"""Fits FARIMA models, and says what is doubtful about them."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Option
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.farima_whittle import D_RANGE, candidates
from trafficlab.models.gaussian.polynomials import inverse_roots
from trafficlab.models.gaussian.process import MARGINAL, marginal_for
from trafficlab.models.registry import register
from trafficlab.stats.sample import require_variation
from trafficlab.stats.spectrum import Bands
from trafficlab.traces import Series

_CANCELLING_DISTANCE = 0.1


def _estimate(
    series: Series, progress: Progress, p: int | None, q: int | None, marginal: str | None
) -> Estimate:
    least = max(64, 10 * (1 + (p or 0) + (q or 0)))
    require_variation(series.values, least, "a FARIMA fit")
    ranked = candidates(Bands.of(series.values), p, q, progress)
    chosen, best = ranked[0], ranked[0].best
    model = FARIMA(
        float(best.params[0]),
        best.params[1 : 1 + chosen.p].tolist(),
        best.params[1 + chosen.p :].tolist(),
        float(series.values.mean()),
        math.sqrt(2 * math.pi * best.scale),
        step=series.step,
        unit=series.unit,
        marginal=marginal_for(series, marginal),
    )
    errors = dict(zip(model.params, best.errors.tolist(), strict=False))
    caveats = doubts(model)
    if not best.converged:
        caveats.append("The search did not converge. Try lower orders.")
    notes = ["Whittle's likelihood" + (", with the orders chosen by BIC." if ranked[1:] else ".")]
    details = {"loglik": best.loglik, "bic": {(c.p, c.q): c.bic for c in ranked}}
    return Estimate(model, errors, caveats, notes, details=details)


def doubts(model: FARIMA) -> list[str]:
    """Caveats that the fitted parameters themselves call for."""
    caveats = []
    if model.d > D_RANGE[1] - 0.005:
        caveats.append("d is at its bound: the series does not look stationary. Fit a steady part.")
    if model.d < D_RANGE[0] + 0.005:
        caveats.append(
            "d is at its lower bound: the series may have been differenced once too often."
        )
    distances = np.abs(np.subtract.outer(inverse_roots(model.ar), inverse_roots(model.ma)))
    if distances.min(initial=1) < _CANCELLING_DISTANCE:
        caveats.append(
            "An AR root and an MA root nearly cancel, so neither is well determined. "
            "Lower p and q by one to see whether they matter."
        )
    return caveats


register(
    Family(
        name="farima",
        title="FARIMA",
        blurb="Counts with long memory (d) and short memory (p, q) at once.",
        source="Xue et al., 1999; Lu, Petr and Frost",
        takes="counts",
        estimate=_estimate,
        options=(
            Option("p", int, "AR order p", "Chosen by BIC if left out.", high=20),
            Option("q", int, "MA order q", "Chosen by BIC if left out.", high=20),
            MARGINAL,
        ),
        cost=0.2,
    )
)
