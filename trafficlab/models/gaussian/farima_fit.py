"""The FARIMA family and its four ways to fit."""

from __future__ import annotations

from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Option
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.fitting.likelihood import by_likelihood
from trafficlab.models.gaussian.fitting.lu import by_lu
from trafficlab.models.gaussian.fitting.problem import D_RANGE, Problem
from trafficlab.models.gaussian.fitting.report import reported
from trafficlab.models.gaussian.fitting.whittle import by_whittle
from trafficlab.models.gaussian.fitting.xue import by_xue
from trafficlab.models.gaussian.marginal import MARGINAL, marginal_for
from trafficlab.models.registry import register
from trafficlab.traces import Series

_METHODS = {"whittle": by_whittle, "ml": by_likelihood, "xue": by_xue, "lu": by_lu}

ORDERS = (
    Option("p", int, "AR order p", "Chosen by BIC if left out.", high=20),
    Option("q", int, "MA order q", "Chosen by BIC if left out.", high=20),
)


def _estimate(
    series: Series,
    progress: Progress,
    p: int | None,
    q: int | None,
    method: str,
    d: float | None,
    marginal: str | None,
) -> Estimate:
    problem = Problem.of(series.values, "a FARIMA fit", (p or 0) + (q or 0), d)
    distribution = marginal_for(series, marginal)
    outcome = _METHODS[method](problem, p, q, progress)
    best = outcome.best
    model = FARIMA(
        best.d,
        best.ar.tolist(),
        best.ma.tolist(),
        float(series.values.mean()),
        best.sigma,
        step=series.step,
        unit=series.unit,
        marginal=distribution,
    )
    return reported(model, problem, outcome)


FAMILY = register(
    Family(
        name="farima",
        title="FARIMA",
        blurb="Counts with long memory (d) and short memory (p, q) at once.",
        source="Xue et al., 1999; Lu, Petr and Frost",
        takes="counts",
        estimate=_estimate,
        options=(
            *ORDERS,
            Option(
                "method",
                str,
                "Method",
                "Whittle's likelihood, the slower exact likelihood (ml), or a paper's procedure.",
                default="whittle",
                choices=tuple(_METHODS),
            ),
            Option("d", float, "Hold d at", "Estimated if left out.", None, *D_RANGE),
            MARGINAL,
        ),
        cost=0.2,
    )
)
