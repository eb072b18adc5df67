"""The five steps of Xue et al., which turn the choice of orders into an ARMA problem."""

from __future__ import annotations

from dataclasses import replace

from trafficlab.core.progress import Progress
from trafficlab.models.gaussian.differencing import BACK, differenced
from trafficlab.models.gaussian.fitting.likelihood import haslett_raftery_terms, refined
from trafficlab.models.gaussian.fitting.problem import Outcome, Problem, Solution, order_pairs
from trafficlab.models.gaussian.fitting.residuals import SIGNIFICANCE, portmanteau, whitened
from trafficlab.models.gaussian.fitting.rough import variance_time_d, within_range
from trafficlab.models.gaussian.fitting.uncertainty import profiled
from trafficlab.models.gaussian.fitting.whittle import candidates
from trafficlab.stats.spectrum import Bands

_HIGHEST_ORDERS = (2, 3, 4)
_PLAUSIBLE = 6.0  # in BIC behind the best; with enough coefficients anything passes the check


def by_xue(problem: Problem, p: int | None, q: int | None, progress: Progress) -> Outcome:
    """Centre, guess d, difference by it, choose and check the ARMA orders, then estimate all."""
    centred = problem.values - problem.values.mean()
    rough = within_range(variance_time_d(centred)) if problem.d is None else problem.d
    short = differenced(centred, rough, BACK)
    checked = _identified(Problem(short, Bands.of(short), d=0.0), p, q, progress.part(0, 0.3))
    suitable = _suitable(checked)
    start = suitable or checked[0][0]
    best = refined(problem, replace(start, d=rough), haslett_raftery_terms, progress.part(0.3, 1))
    notes = [
        f"Xue's procedure: differenced by a rough d of {rough:.3f}, then estimated by Haslett and "
        "Raftery's likelihood."
    ]
    if len(checked) > 1:
        notes.append(
            "Only orders that pass Ljung and Box's test were eligible."
            if suitable
            else "No plausible orders up to 4 pass Ljung and Box's test, so it was set aside."
        )
    details = {"rough_d": rough, "checks": {s.orders: chance for s, chance in checked}}
    bic = {solution.orders: solution.bic for solution, _ in checked}
    return Outcome(profiled(problem, best), bic, notes, details)


def _identified(
    arma: Problem, p: int | None, q: int | None, progress: Progress
) -> list[tuple[Solution, float]]:
    """ARMA fits with their Ljung-Box p-values, by BIC. The orders rise until one suits."""
    checked: dict[tuple[int, int], tuple[Solution, float]] = {}
    for done, highest in enumerate(_HIGHEST_ORDERS):
        pairs = [pair for pair in order_pairs(p, q, highest) if any(pair) or p == q == 0]
        part = progress.part(done / len(_HIGHEST_ORDERS), (done + 1) / len(_HIGHEST_ORDERS))
        for found in candidates(arma, [pair for pair in pairs if pair not in checked], part):
            test = portmanteau(whitened(arma, found), sum(found.orders))
            checked[found.orders] = found, test.p_value
        ranked = sorted(checked.values(), key=lambda each: each[0].bic)
        if _suitable(ranked):
            break
    return ranked


def _suitable(ranked: list[tuple[Solution, float]]) -> Solution | None:
    """The plausible fit of lowest BIC that passes the diagnostic check."""
    limit = ranked[0][0].bic + _PLAUSIBLE
    return next((s for s, chance in ranked if chance >= SIGNIFICANCE and s.bic < limit), None)
