"""Kronecker product composition: a large MAP as a product of small ones."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Option, Target
from trafficlab.models.markov import kpc_queue, kpc_steps
from trafficlab.models.markov.gap_statistics import GapStatistics, misses
from trafficlab.models.markov.kpc_queue import CLOSE_ENOUGH, QueueGoal
from trafficlab.models.markov.kpc_steps import ORDERS, Candidate, Goal
from trafficlab.models.markov.process import MAP
from trafficlab.models.registry import register
from trafficlab.traces import Arrivals

_MOST_FOR_THE_QUEUE = 16  # beyond this, only the ACF or the SCV makes the automatic order grow
_WORTH_DOUBLING = 0.97
_BUDGET = 40


def _estimate(trace: Arrivals, progress: Progress, states: int | None, queue: bool) -> Estimate:
    sample = GapStatistics.of(trace)
    goal, waiting = Goal.of(sample, progress.part(0, 0.15)), progress.part(0.15, 0.15)
    if states is None:
        matched = kpc_steps.ladder(goal, waiting)
    else:
        matched = kpc_steps.match_correlation(goal, states, waiting)
    if not queue:
        return _report(
            kpc_steps.match_third_order(matched[0], goal), sample, goal, states, math.inf
        )
    queue_goal, rest = QueueGoal.of(trace), progress.part(0.2, 1)
    if states is not None or matched[0].layout.states >= _MOST_FOR_THE_QUEUE:
        best, error = kpc_queue.choose(matched, goal, queue_goal, _BUDGET, rest)
        return _report(best, sample, goal, states, error)
    best, error = kpc_queue.choose(matched, goal, queue_goal, _BUDGET // 4, rest.part(0, 0.3))
    if error > CLOSE_ENOUGH:
        matched = kpc_steps.match_correlation(goal, _MOST_FOR_THE_QUEUE, rest.part(0.3, 0.3))
        larger, its_error = kpc_queue.choose(matched, goal, queue_goal, _BUDGET, rest.part(0.3, 1))
        if its_error < _WORTH_DOUBLING * error:
            best, error = larger, its_error
    return _report(best, sample, goal, states, error)


def _report(
    best: Candidate, sample: GapStatistics, goal: Goal, states: int | None, queue_error: float
) -> Estimate:
    """Step 3 builds the factors and multiplies them. Every result is read from that product."""
    matrices = best.layout.factor_matrices(best.point[None])
    factors = [MAP(d0[0], d1[0], sample.unit) for d0, d1 in matrices]
    factors[0] = factors[0].rescaled(1 / sample.mean)  # only the product of the means matters
    model = reduce(MAP.kron, factors)
    acf = model.acf(goal.lags)
    acf_error = float(np.sqrt(np.mean((acf - goal.acf) ** 2)))
    triple = model.joint_moment([0, 1, 2])
    targets = [
        *sample.targets(model),
        Target("E[X₀ X₁ X₂] (s³)", goal.third_order[1] * sample.mean**3, triple),
        Target(f"ACF error (RMS, lags 1 to {goal.lags[-1]:,})", 0.0, acf_error),
    ]
    notes = [f"A product of {', '.join(f.title for f in factors)}."] if factors[1:] else []
    if states is None:
        notes.append(f"The order was chosen automatically; states={model.states} fixes it.")
    details = {"factors": tuple(factors), "acf_error": acf_error}
    if math.isfinite(queue_error):
        details["expected_queue_error"] = queue_error
        notes.append(
            "Among the products that match these statistics about equally, this one was chosen by "
            "its queue at 20, 50 and 80% load, which flatters its queue error at those loads. "
            "queue=False keeps to the paper's three steps."
        )
    caveats = []
    if missed := misses(targets, 2, 0.05 + 3 / math.sqrt(goal.count)):
        caveats.append(
            f"This is the nearest product of {model.states} states that was found, but {missed}. "
            "Try more states, or tarma."
        )
    return Estimate(model, caveats=caveats, notes=notes, targets=targets, details=details)


register(
    Family(
        name="kpc",
        title="KPC MAP",
        blurb="A product of two-state chains, one for each time scale. Its queue can be solved.",
        source="Casale, Zhang and Smirni, 2007",
        takes="arrivals",
        estimate=_estimate,
        options=(
            Option("states", int, "States", "Chosen automatically if left out.", choices=ORDERS),
            Option(
                "queue",
                bool,
                "Choose by queue",
                "Among equally good matches, take the one that queues most like the trace.",
                True,
            ),
        ),
        cost=0.5,
    )
)
