"""The AR and ARIMA families, FARIMA's rivals in Xue et al."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Option
from trafficlab.models.gaussian.arima import ARIMA
from trafficlab.models.gaussian.autoregression import HIGHEST_ORDER, yule_walker
from trafficlab.models.gaussian.farima_fit import ORDERS
from trafficlab.models.gaussian.fitting.problem import ROOT_RADIUS, Outcome, Problem
from trafficlab.models.gaussian.fitting.report import reported
from trafficlab.models.gaussian.fitting.whittle import by_whittle
from trafficlab.models.gaussian.marginal import MARGINAL, marginal_for
from trafficlab.models.gaussian.polynomials import pulled_within
from trafficlab.models.registry import register
from trafficlab.stats.sample import require_variation
from trafficlab.traces import Series

_WANDERING = "An integrated model has no steady level, so a twin wanders without bound."
_MAPPED = (
    "An integrated model has no steady level. Each twin is given the trace's {} as a whole, so "
    "its load is right but a longer twin is smoother. Use the model for forecasts, not queues."
)


def _estimate_ar(
    series: Series, progress: Progress, p: int | None, marginal: str | None
) -> Estimate:
    problem = Problem.of(series.values, "an AR fit", p or 0, d=0.0)
    ranked = yule_walker(series.values, p)
    ar = pulled_within(ranked[0].ar, ROOT_RADIUS - 1e-4)
    best = problem.solution_at(ar.size, np.append(0, ar))
    best = replace(best, sigma=math.sqrt(problem.variance * ranked[0].unexplained))
    bic = {(each.ar.size, 0): best.bic + each.bic - ranked[0].bic for each in ranked}
    return _reported(series, 0, marginal, problem, Outcome(best, bic, ["Yule-Walker estimates."]))


def _estimate_arima(
    series: Series, progress: Progress, p: int | None, d: int, q: int | None, marginal: str | None
) -> Estimate:
    require_variation(series.values, 64 + d, "an ARIMA fit")
    purpose = "an ARIMA fit to the differences" if d else "an ARMA fit"
    problem = Problem.of(np.diff(series.values, d), purpose, (p or 0) + (q or 0), d=0.0)
    return _reported(series, d, marginal, problem, by_whittle(problem, p, q, progress))


def _reported(
    series: Series, d: int, marginal: str | None, problem: Problem, outcome: Outcome
) -> Estimate:
    best, mean = outcome.best, float(series.values.mean())
    labels = {"step": series.step, "unit": series.unit, "marginal": marginal_for(series, marginal)}
    model = ARIMA(d, best.ar.tolist(), best.ma.tolist(), mean, best.sigma, **labels)  # type: ignore[arg-type]
    if d:
        given = "mean and variance" if marginal == "clipped" else "distribution"
        twins = _WANDERING if model.marginal is None else _MAPPED.format(given)
        outcome = replace(outcome, notes=[*outcome.notes, twins])
    return reported(model, problem, outcome)


register(
    Family(
        name="ar",
        title="AR",
        blurb="Each count is a weighted sum of the last p, plus noise. Its memory is short.",
        source="Box and Jenkins, 1976",
        takes="counts",
        estimate=_estimate_ar,
        options=(
            Option("p", int, "Order p", f"Up to {HIGHEST_ORDER}, by BIC, if left out.", high=100),
            MARGINAL,
        ),
        cost=0.06,
    )
)
register(
    Family(
        name="arima",
        title="ARIMA",
        blurb="The changes from count to count have short memory, so the level itself wanders.",
        source="Box and Jenkins, 1976",
        takes="counts",
        estimate=_estimate_arima,
        options=(
            ORDERS[0],
            Option("d", int, "Differences d", "With 0 the model is ARMA.", default=1, high=1),
            ORDERS[1],
            MARGINAL,
        ),
        cost=0.2,
    )
)
