"""Whittle's estimate of a FARIMA model, and the choice of its orders by BIC."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.models.gaussian.fitting.problem import (
    D_RANGE,
    Outcome,
    Problem,
    Solution,
    bic_by_orders,
    order_pairs,
)
from trafficlab.models.gaussian.fitting.uncertainty import profiled
from trafficlab.stats.whittle import ENOUGH_GAIN, Optimum, maximise

_CLEARLY_BETTER = 3.0  # in log-likelihood: a ratio test at 5% on two degrees of freedom
_ROUGH_GAIN = 0.003  # enough to tell whether a rival peak is clearly better
_NEAR_BOUND = 1e-3


def by_whittle(problem: Problem, p: int | None, q: int | None, progress: Progress) -> Outcome:
    """The orders of lowest BIC, by Whittle's likelihood."""
    ranked = candidates(problem, order_pairs(p, q), progress)
    return Outcome(profiled(problem, ranked[0]), bic_by_orders(ranked), ["Whittle's likelihood."])


def candidates(
    problem: Problem, pairs: Sequence[tuple[int, int]], progress: Progress
) -> list[Solution]:
    """A fit for each pair of orders, lowest BIC first."""
    noise = maximise(problem.bands, problem.shape(0, 0), problem.free(np.array([0.2])))
    d, found = float(np.clip(problem.with_d(noise.params)[0], -0.4, 0.4)), []
    for done, (p, q) in enumerate(pairs):
        progress(done / len(pairs), f"Orders {p} and {q}")
        found.append(_fit_orders(problem, p, q, d))
    return sorted(found, key=lambda solution: solution.bic)


def _fit_orders(problem: Problem, p: int, q: int, d: float) -> Solution:
    """The fit of FARIMA(p,d,q).

    AR and MA roots near 1 can mimic long memory, which gives the likelihood several peaks. The
    peak nearest to plain fractional noise is kept unless another is clearly better, and doubly so
    if it turns d negative, which is rare in traffic.
    """
    shape = problem.shape(p, q)

    def climb(start: Floats, enough: float) -> Optimum:
        """A search stalls where d meets its bound, so there it goes on along the bound."""
        best = maximise(problem.bands, shape, start, enough=enough)
        if problem.d is None and p + q and abs(best.params[0]) > D_RANGE[1] - _NEAR_BOUND:
            held = replace(problem, d=float(best.params[0]))
            along = maximise(problem.bands, held.shape(p, q), best.params[1:], enough=enough)
            best = maximise(problem.bands, shape, held.with_d(along.params), enough=enough)
        return best

    def point(d: float, phi: float, theta: float) -> Floats:
        start = np.zeros(1 + p + q)
        start[0], start[1 : 1 + min(p, 1)], start[1 + p : 2 + p] = d, phi, theta
        return problem.free(start)

    best = climb(point(d, 0, 0), _ROUGH_GAIN)
    others = [(d, -0.5, -0.5), (d, 0.5, 0.5)] * bool(p and q)
    others += [(d - 0.3 * (d > -0.1), 0.9, 0.7)] * bool(p) + [(0.4, 0, 0.6)] * bool(q and not p)
    for start in others:
        rival = climb(point(*start), _ROUGH_GAIN)
        contrary = problem.with_d(rival.params)[0] < -0.1 < 0 < problem.with_d(best.params)[0]
        if rival.loglik > best.loglik + _CLEARLY_BETTER * (2 if contrary else 1):
            best = rival
    return problem.solution(p, climb(best.params, ENOUGH_GAIN))
