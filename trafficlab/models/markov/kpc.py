"""Kronecker product composition: a large MAP as a product of small ones."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from trafficlab.core.errors import Notice, doubt, note
from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Option, Target
from trafficlab.models.markov import kpc_queue, kpc_steps
from trafficlab.models.markov.kpc_queue import CLOSE_ENOUGH, QueueTargets
from trafficlab.models.markov.kpc_steps import ORDERS, Candidate, KPCTargets
from trafficlab.models.markov.moment_matching import GapStatistics, misses
from trafficlab.models.markov.process import MAP
from trafficlab.models.registry import register
from trafficlab.traces import Arrivals

# judgement: beyond this, only the ACF or the SCV makes the automatic order grow
_MOST_FOR_THE_QUEUE = 16
_WORTH_DOUBLING = 0.97  # judgement: more states must leave less of the error
_BUDGET = 60  # cost: queues solved, after which no new search starts
_ACF_MARGIN = 0.05  # judgement: a larger miss gets a caveat
_POOR_QUEUE = 2  # judgement: a larger queue error gets a caveat


def _estimate(trace: Arrivals, progress: Progress, states: int | None, queue: bool) -> Estimate:
    sample = GapStatistics.of(trace)
    goal, waiting = KPCTargets.of(sample, progress.part(0, 0.15)), progress.part(0.15, 0.15)
    if states is None:
        matched = kpc_steps.choose_order(goal, waiting)
    else:
        matched = kpc_steps.match_correlation(goal, states, waiting)
    if queue:
        best, error = _by_queue(
            matched, goal, QueueTargets.of(trace), states, progress.part(0.2, 1)
        )
    else:
        best, error = kpc_steps.match_third_order(matched[0], goal), math.inf
    return _report(best, sample, goal, states, error)


def _by_queue(
    matched: list[Candidate],
    goal: KPCTargets,
    queue: QueueTargets,
    states: int | None,
    progress: Progress,
) -> tuple[Candidate, float]:
    """An automatic order stays small only if the small product queues like the trace."""
    if states is not None or matched[0].form.states >= _MOST_FOR_THE_QUEUE:
        return kpc_queue.choose(matched, goal, queue, _BUDGET, progress)
    small, error = kpc_queue.choose(matched, goal, queue, _BUDGET // 6, progress.part(0, 0.3))
    if error <= CLOSE_ENOUGH:
        return small, error
    matched = kpc_steps.match_correlation(goal, _MOST_FOR_THE_QUEUE, progress.part(0.3, 0.3))
    large, its_error = kpc_queue.choose(matched, goal, queue, _BUDGET, progress.part(0.3, 1))
    return (large, its_error) if its_error < _WORTH_DOUBLING * error else (small, error)


def _report(
    best: Candidate, sample: GapStatistics, goal: KPCTargets, states: int | None, queue_error: float
) -> Estimate:
    """Step 3 builds the factors and multiplies them. Every result is read from that product."""
    matrices = best.form.factor_matrices(best.point[None])
    factors = [MAP(d0[0], d1[0], sample.unit) for d0, d1 in matrices]
    factors[0] = factors[0].rescaled(1 / sample.mean)  # only the product of the means matters
    model = reduce(MAP.kron, factors)
    acf = model.acf(goal.lags)
    acf_error = float(np.sqrt(np.mean((acf - goal.acf) ** 2)))
    triple = model.joint_moment([0, 1, 2])
    measured = float(np.mean(sample.gaps[:-2] * sample.gaps[1:-1] * sample.gaps[2:]))
    targets = [
        *sample.targets(model),
        Target("E[X₀ X₁ X₂] (s³)", measured * sample.mean**3, triple),
        Target(f"ACF error (RMS, lags 1 to {goal.lags[-1]:,})", 0.0, acf_error),
    ]
    notes = (
        [
            note(
                "kronecker-product",
                "The Kronecker product {factors}.",
                factors=" ⊗ ".join(f.title for f in factors),
            )
        ]
        if factors[1:]
        else []
    )
    if states is None:
        notes.append(
            note(
                "order-chosen",
                "The order was chosen automatically; `states={states}` fixes it.",
                states=model.states,
            )
        )
    details = {"factors": tuple(factors), "acf_error": acf_error, "tuned_on_queue": False}
    if math.isfinite(queue_error):
        details |= {"expected_queue_error": queue_error, "tuned_on_queue": True}
        notes.append(
            note(
                "tuned-on-queue",
                "Among the products that match these statistics about equally, this one was "
                "chosen by a search on its queue at 20, 50 and 80% load, which flatters its queue "
                "error there. `queue=False` keeps to the paper's three steps.",
            )
        )
    caveats = _caveats(targets, goal, model.states, queue_error)
    return Estimate(model, caveats=caveats, notes=notes, targets=targets, details=details)


def _caveats(
    targets: list[Target], goal: KPCTargets, states: int, queue_error: float
) -> list[Notice]:
    margin = _ACF_MARGIN + 3 / math.sqrt(goal.count)
    doubts = [misses(targets, 2, margin)]
    if targets[-1].result > margin:
        doubts.append(f"the ACF error is {targets[-1].result:.2f}")
    if _POOR_QUEUE < queue_error < math.inf:
        doubts.append(f"it is expected to misjudge waits by a factor of {queue_error:.1f}")
    missed = "; ".join(filter(None, doubts))
    nearest = doubt(
        "statistics-missed",
        "This is the nearest product of {states} states that was found, but {missed}.",
        "Try {more}`tl.compare` for other models.",
        states=states,
        missed=missed,
        more="more states, or " if states < ORDERS[-1] else "",
    )
    return [nearest] if missed else []


register(
    Family(
        name="kpc",
        title="KPC MAP",
        tag="KPC",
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
