"""Among products that match the statistics about equally, finds one that queues like the trace."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.models.markov.kpc_layout import MEMORY, SHAPE, SHARE
from trafficlab.models.markov.kpc_steps import Candidate, Goal, descend, match_third_order
from trafficlab.models.markov.wait_slopes import Service, Waits
from trafficlab.queueing.delays import LOADS, QUANTILES, Servers, log_ratios
from trafficlab.traces import Arrivals

CLOSE_ENOUGH = 1.2  # a trace and its own model differ by about this queue error

_THIRD_FACTOR = 1.8  # how much further the third moment may stray than after step 2
_EVALUATIONS = 25
_SOFTNESS = 0.15  # a log ratio counts by its size above this, and by its square below
_BARRIER = 0.15


@dataclass(frozen=True)
class QueueGoal:
    """The trace's ``quantiles`` of the wait, and the ``service`` time that its sizes imply."""

    quantiles: Floats
    service: Service

    @classmethod
    def of(cls, trace: Arrivals) -> QueueGoal:
        """Measures them."""
        if trace.sizes is not None and not trace.sizes.any():
            trace = trace.with_sizes(None)
        return cls(Servers.sized_for(trace).delays(trace).quantiles(), Service.of(trace.sizes))


def choose(
    matched: list[Candidate], goal: Goal, queue: QueueGoal, budget: int, progress: Progress
) -> tuple[Candidate, float]:
    """The best point near the optima of steps 1 and 2, and the queue error expected of it.

    No new search starts once ``budget`` queues have been solved.
    """
    shaped = [match_third_order(each, goal) for each in matched]
    acf_limit = goal.about(matched[0].acf_error)
    third_limit = abs(_third_miss(shaped[0], goal)) + math.log(_THIRD_FACTOR)
    best, least, spent = shaped[0], math.inf, 0
    # Neutral shapes leave the most room to move, and a factor that alternates costs a time scale.
    for start in sorted(matched, key=_alternates) + shaped:
        if least <= CLOSE_ENOUGH or spent >= budget:
            break
        search = _Search(start, goal, queue, acf_limit, third_limit, progress, spent, budget)
        found, error = search.run()
        spent = search.spent
        near = found.acf_error < acf_limit and abs(_third_miss(found, goal)) < third_limit
        if near and error < least:
            best, least = found, error
    return best, least


def _alternates(candidate: Candidate) -> bool:
    return bool(candidate.layout.factors(candidate.point[None]).gamma.min() < -0.1)


def _third_miss(candidate: Candidate, goal: Goal) -> float:
    return float(goal.third_order_residuals(candidate.layout, candidate.point[None])[0, 0])


@dataclass
class _Search:
    """Least squares on the queue's log ratios, with the statistics held inside their limits."""

    start: Candidate
    goal: Goal
    queue: QueueGoal
    acf_limit: float
    third_limit: float
    progress: Progress
    spent: int
    budget: int

    def run(self) -> tuple[Candidate, float]:
        layout = self.start.layout
        with np.errstate(all="ignore"):
            try:
                free = layout.free(SHARE, SHAPE, MEMORY)
                point = descend(self.start, free, self._evaluate, _EVALUATIONS, 5e-3)
                ratios = self._ratios(self._solve(*layout.composed(point[None])))
            except (np.linalg.LinAlgError, _Unsolved):  # rates too far apart for the eigenproblem
                return self.start, math.inf
        return Candidate.at(layout, point, self.goal), math.exp(np.abs(ratios).mean())

    def _evaluate(self, points: Floats) -> tuple[Floats, Callable[[], Floats]]:
        penalties = self._penalties(points)
        if not np.isfinite(penalties).all():
            if np.allclose(points[0], self.start.point):
                raise _Unsolved
            return np.full(self.queue.quantiles.size + penalties.shape[1], np.inf), lambda: points
        self.spent += 1
        self.progress(self.spent / (self.budget + _EVALUATIONS), "Choosing by the queue")
        d0, d1, start = self.start.layout.composed(points)
        waits = self._solve(d0, d1, start)
        ratios = self._ratios(waits)
        weights = (ratios**2 + _SOFTNESS**2) ** -0.25

        def changes() -> Floats:
            moved = [
                each.slopes(load * (d0[1:] - d0[0]), load * (d1[1:] - d1[0]), start[1:] - start[0])
                / (1 + each.quantiles[:, None])
                for load, each in zip(LOADS, waits, strict=True)
            ]
            chain = weights - ratios**2 * weights**5 / 2
            queue_rows = np.nan_to_num(np.vstack(moved) * chain[:, None], posinf=0, neginf=0)
            return np.vstack([queue_rows, (penalties[1:] - penalties[0]).T])

        return np.append(ratios * weights, penalties[0]), changes

    def _penalties(self, points: Floats) -> Floats:
        layout = self.start.layout
        acf = self.goal.acf_residuals(layout, points) / self.acf_limit
        acf *= _BARRIER / np.sqrt(1 - (acf**2).sum(axis=1, keepdims=True))
        third_order = self.goal.third_order_residuals(layout, points)
        third = 2 * (third_order[:, 0] / self.third_limit) ** 3
        # A state that most twins never visit would make the model's queue a matter of luck.
        rare = np.maximum(-np.log(layout.switches(points) * self.goal.count), 0)
        matters = np.minimum(np.abs(layout.factors(points).excess) * 100, 1)
        return np.column_stack([acf, third, third_order[:, 1:] / 2, rare * matters / 2])

    def _solve(self, d0: Floats, d1: Floats, start: Floats) -> list[Waits]:
        service, age = self.queue.service, self.goal.count / 2
        return [Waits(u * d0[0], u * d1[0], start[0], service, age, QUANTILES) for u in LOADS]

    def _ratios(self, waits: list[Waits]) -> Floats:
        ratios = log_ratios(self.queue.quantiles, np.array([each.quantiles for each in waits]))
        if not np.isfinite(ratios).all():
            raise _Unsolved
        return ratios.ravel()


class _Unsolved(Exception):
    pass
