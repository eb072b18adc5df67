"""The ``map-em`` family: which gaps EM sees, which structure it starts from, and when it stops."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.display import figure
from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Option
from trafficlab.models.markov.em import Branches, Cells
from trafficlab.models.markov.gap_statistics import GapStatistics
from trafficlab.models.registry import register
from trafficlab.traces import Arrivals

_RUNS = 16
_TRIAL_GAPS, _TRIAL_STEPS = 16_000, 12
_SETTLED = 1e-6  # gain in log-likelihood for each gap
_UNSETTLED = 1e-4
_FAR = 1.5
_SHORTEST = 1e-9  # of the mean gap


def _estimate(
    trace: Arrivals, progress: Progress, states: int, iterations: int, gaps: int
) -> Estimate:
    sample = GapStatistics.of(trace)
    used = _without_zeros(_runs(sample.gaps, gaps), sample.gaps)
    start = _best_structure(_runs(used, _TRIAL_GAPS), states, progress.part(0, 0.1))
    branches, path = _climb(start, Cells.of(used), iterations, progress.part(0.1, 1))
    model = sample.model(*branches.matrices())
    notes = [
        f"{len(path)} steps of EM, on Erlang branches of {', '.join(map(str, branches.stages))} "
        "stages; then rescaled to the trace's rate. The likelihood favours short time scales, so "
        "expect light queues if the trace has long memory."
    ]
    if used.size < sample.gaps.size:
        notes.append(
            f"EM saw only {used.size:,} of the {sample.gaps.size:,} gaps, in {_RUNS} runs spread "
            "over the trace. Raise gaps= to use more."
        )
    caveats = []
    if len(path) < 2 or (len(path) >= iterations and path[-1] - path[-2] > _UNSETTLED * used.size):
        caveats.append("EM had not converged when it stopped. Raise iterations=.")
    if not sample.scv / _FAR < model.scv < sample.scv * _FAR:
        caveats.append(
            f"The model's SCV is {figure(model.scv)} against the trace's {figure(sample.scv)}, "
            "since the likelihood does not aim at moments. Raise states=, or choose kpc."
        )
    in_seconds = np.array(path) - used.size * math.log(sample.mean)
    details = {"loglik": float(in_seconds[-1]), "loglik_path": in_seconds, "gaps_used": used.size}
    return Estimate(model, {}, caveats, notes, sample.targets(model), details)


def _runs(gaps: Floats, most: int) -> Floats:
    """At most ``most`` gaps, in unbroken runs that are spread evenly."""
    if gaps.size <= most:
        return gaps
    starts = np.linspace(0, gaps.size - most // _RUNS, _RUNS).astype(int)
    return np.concatenate([gaps[start : start + most // _RUNS] for start in starts])


def _without_zeros(gaps: Floats, whole: Floats) -> Floats:
    """At a zero gap the likelihood has no bound, so each becomes a tenth of a tick on average."""
    zero = gaps < _SHORTEST
    if not zero.any():
        return gaps
    tick = min(whole[whole >= _SHORTEST].min(), 1)
    spread = gaps.copy()
    spread[zero] = np.random.default_rng(0).exponential(tick / 10, np.count_nonzero(zero))
    return spread


def _best_structure(gaps: Floats, states: int, progress: Progress) -> Branches:
    """Tries a branch for each state, then half as many branches with more stages, and so on."""
    cells, tried = Cells.of(gaps), []
    counts = sorted({min(max(states >> k, 1), gaps.size) for k in range(7)}, reverse=True)
    for done, count in enumerate(counts):
        part = progress.part(done / len(counts), (done + 1) / len(counts))
        tried.append(_climb(Branches.first_guess(gaps, count, states), cells, _TRIAL_STEPS, part))
    return max(tried, key=lambda result: result[1][-1])[0]


def _climb(
    branches: Branches, cells: Cells, iterations: int, progress: Progress
) -> tuple[Branches, list[float]]:
    """EM whose steps grow for as long as the likelihood does, with the log-likelihood's path."""
    path: list[float] = []
    safe, factor = branches, 1.0
    for done in range(iterations):
        report = progress.part(done / iterations, (done + 1) / iterations)
        improved, loglik = branches.improved(cells, report)
        if path and not loglik >= path[-1]:
            if branches is safe:
                break
            branches, factor = safe, 1.0
            path.append(path[-1])
            continue
        settled = bool(path) and loglik - path[-1] < _SETTLED * cells.codes.size
        path.append(loglik)
        safe, factor = improved, min(factor * 1.4, 50)
        if settled:
            break
        branches = improved.beyond(branches, factor)
    return safe, path


register(
    Family(
        name="map-em",
        title="MAP by EM",
        tag="EM",
        blurb="The MAP of greatest likelihood: faithful at short time scales, less so at long.",
        source="Okamura and Dohi, 2009",
        takes="arrivals",
        estimate=_estimate,
        options=(
            Option("states", int, "States", "The order of the MAP.", 8, 2, 64),
            Option("iterations", int, "Iterations", "The most steps of EM.", 60, 1, 100_000),
            Option("gaps", int, "Gaps used", "EM sees at most this many gaps.", 250_000, 1000),
        ),
        cost=0.4,
    )
)
