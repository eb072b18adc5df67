"""Turns a method's outcome into an estimate with errors, tests, notes and caveats."""

from __future__ import annotations

import numpy as np

from trafficlab.models.family import Estimate
from trafficlab.models.gaussian.arima import ARIMA
from trafficlab.models.gaussian.farima import FARIMA
from trafficlab.models.gaussian.fitting import caveats
from trafficlab.models.gaussian.fitting.problem import Outcome, Problem
from trafficlab.models.gaussian.fitting.residuals import ResidualTests, whitened
from trafficlab.models.gaussian.fitting.uncertainty import mean_error, relative_sigma_error
from trafficlab.models.gaussian.polynomials import named_coefficients
from trafficlab.stats.stationarity import stationarity_caveats


def reported(model: FARIMA | ARIMA, problem: Problem, outcome: Outcome) -> Estimate:
    """The estimate. An integrated model's ``problem`` holds the differences."""
    best, fractional = outcome.best, isinstance(model, FARIMA)
    integrated = not fractional and model.d == 1
    names = ["d", *named_coefficients(best.ar, best.ma)]
    errors = dict(zip(names, np.sqrt(np.abs(np.diag(best.covariance))).tolist(), strict=True))
    if problem.d is not None:
        del errors["d"]
    tests = ResidualTests.of(whitened(problem, best), len(errors))
    if not integrated:
        errors["mean"] = mean_error(best, problem.n)
    level = 0.0 if integrated else model.mean
    errors["sigma"] = best.sigma * relative_sigma_error(
        problem.values, level, best.d, best.ar, best.ma
    )
    details = {"loglik": best.loglik, "bic": outcome.bic, "residuals": tests, **outcome.details}
    doubts = [] if best.converged else [caveats.NO_CONVERGENCE]
    if problem.d is None and caveats.at_bound(best.d):
        details["unclipped_d"] = unclipped = caveats.unclipped_d(problem, best)
        doubts.append(caveats.bound_caveat("d", best.d > 0, unclipped))
    doubts += stationarity_caveats(problem.values, problem.bands) + caveats.root_caveats(best)
    remedy = caveats.farima_remedy(best, tests) if fractional else 'Fit "farima".'
    doubts += caveats.residual_caveats(tests, remedy)
    notes = [*outcome.notes, *_order_notes(outcome), str(tests)]
    if fractional and problem.d is not None:
        notes.insert(0, f"d was held at {problem.d:g}.")
    return Estimate(model, errors, doubts, notes, details=details)


def _order_notes(outcome: Outcome) -> list[str]:
    chosen = outcome.best.orders
    rivals = {orders: bic for orders, bic in outcome.bic.items() if orders != chosen}
    if not rivals:
        return []
    p, q = min(rivals, key=rivals.__getitem__)
    return [
        f"The orders were chosen by BIC. The nearest rival, p = {p} and q = {q}, differs by "
        f"{rivals[p, q] - outcome.bic[chosen]:+,.1f}."
    ]
