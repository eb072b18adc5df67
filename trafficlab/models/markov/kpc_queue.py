"""Among products that match the statistics about equally, finds one that queues like the trace.

The search needs quantiles of the wait, and their slopes, far faster than a simulation gives them.
The wait is the highest point of a walk that falls through each gap and rises through each service,
taken backwards in time. A product of MAP(2)s and renewal processes has the same law backwards.
With a rational transform for the service, the tail is a sum of exponentials from one eigenproblem.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.models.markov.kpc_steps import (
    MEMORY,
    SHAPE,
    SHARE,
    Candidate,
    KPCTargets,
    least_squares_point,
    match_third_order,
)
from trafficlab.queueing.delays import LOADS, QUANTILES, Servers, log_ratios
from trafficlab.traces import Arrivals

_GRID = np.append(0, np.geomspace(0.05, 1e9, 110))  # waits, in mean service times


@dataclass(frozen=True)
class RationalService:
    """A service time of mean 1 with the tail ``(entry @ expm(generator x))[0]``.

    It may be no true distribution: that is how two phases keep four moments of a constant time.
    """

    entry: Floats
    generator: Floats

    @classmethod
    def of(cls, sizes: Floats | None) -> RationalService:
        """Padé's approximation to the transform of ``sizes``, or of a constant for None."""
        work = np.ones(1) if sizes is None else sizes / sizes.mean()
        squares = work * work
        r2, r3, r4 = squares.mean() / 2, (squares * work).mean() / 6, (squares**2).mean() / 24
        # The tail's transform is (1 + b s) / (1 + a1 s + a2 s²).
        if abs(pivot := r2**2 - r3) > 1e-6:
            a1, a2 = (r2 * r3 - r4) / pivot, (r3**2 - r2 * r4) / pivot
            b, s = a1 - r2, 1j * np.geomspace(0.01, 1000, 50)
            transform = 1 - s * (1 + b * s) / (1 + a1 * s + a2 * s * s)
            if a1 > 0 and a2 > 1e-6 and np.abs(transform).max() <= 1 + 1e-9:
                return cls(np.array([b, 1]) / a2, np.array([[-a1 / a2, -1 / a2], [1, 0]]))
        return cls(np.array([1 / r2]), np.array([[-1 / r2]]))


class WaitQuantiles:
    """The ``quantiles`` of the wait in mean service times, for a MAP with rates in the same unit.

    The queue starts empty, and has had ``age`` arrivals on average, as in a trace of finite length.
    """

    def __init__(
        self, d0: Floats, d1: Floats, start: Floats, service: RationalService, age: float,
        levels: Sequence[float],
    ) -> None:  # fmt: skip
        self._service, self._alive, self._start = service, 1 - 1 / (1 + age), start
        n, phases = len(d0), service.entry.size
        rising = n * phases
        self._finish = np.kron(np.eye(n), -service.generator[:, :1])
        top = np.hstack([np.kron(np.eye(n), service.generator), self._finish])
        self._bottom = self._falling_rows(d0, d1)
        values, vectors = np.linalg.eig(np.vstack([top, self._bottom]))
        decaying = np.argsort(values.real)[:rising]
        self._rates, self._vectors = values[decaying], vectors[:, decaying]
        self._inverse = np.linalg.inv(self._vectors[:rising])
        self._left = start @ self._vectors[rising:]
        self._right = self._inverse[:, ::phases].sum(axis=1)
        self.quantiles = self._quantiles(1 - np.asarray(levels))

    def slopes(self, d0: Floats, d1: Floats, start: Floats) -> Floats:
        """How the quantiles (rows) change along each of a stack of changes (columns) to the MAP."""
        rising, rates = self._rates.size, self._rates
        falling = self._vectors[rising:]
        # The chances Ψ of climbing back obey a Riccati equation, whose slope is a Sylvester one.
        climb = (falling @ self._inverse).real
        others, basis = np.linalg.eig(self._bottom[:, rising:] - climb @ self._finish)
        x = self.quantiles[:, None]
        decay = _exp(rates * x)
        apart = rates[:, None] - rates
        same = np.abs(apart) < 1e-7 * np.abs(rates)
        divided = (decay[:, :, None] - decay[:, None, :]) / np.where(same, 1, apart)
        divided = np.where(same, (x * decay)[:, :, None], divided)
        through = (self._inverse @ self._finish @ basis).T * self._left
        weights = (self._start @ basis)[:, None] * decay[:, None, :] + through @ divided
        weights = weights * self._right / (rates - others[:, None])
        by_entry = (np.linalg.inv(basis).T @ weights @ self._vectors.T).real
        changes = self._falling_rows(d0, d1).reshape(len(d0), -1)
        tail = by_entry.reshape(x.size, -1) @ changes.T
        tail += ((decay * self._right) @ falling.T).real @ start.T
        density = -(decay @ (self._left * self._right * rates)).real
        return np.asarray(np.where(x > 0, tail / np.maximum(density, 1e-300)[:, None], 0))

    def _falling_rows(self, d0: Floats, d1: Floats) -> Floats:
        entry = self._alive * self._service.entry
        into_service = (d1[..., None] * entry).reshape(*d1.shape[:-1], -1)
        return -np.concatenate([into_service, d0 + (self._alive - entry[0]) * d1], axis=-1)

    def _quantiles(self, tails: Floats) -> Floats:
        weights = self._left * self._right
        on_grid = np.minimum.accumulate((_exp(self._rates * _GRID[:, None]) @ weights).real)
        x = np.interp(-np.log(tails), -np.log(np.maximum(on_grid, 1e-300)), _GRID)
        decay = _exp(self._rates * x[:, None])
        tail, slope = (decay @ weights).real, (decay @ (weights * self._rates)).real
        newton = (tail - tails) / np.maximum(-slope, 1e-300)
        return np.asarray(x + np.clip(newton, -0.1 * x, 0.1 * x))


def _exp(exponents: np.ndarray) -> np.ndarray:
    """Skips what would vanish anyway, and never overflows."""
    alive = (exponents.real > -40) & (exponents.real < 1)
    return np.asarray(np.exp(exponents, out=np.zeros_like(exponents), where=alive))


CLOSE_ENOUGH = 1.2  # judgement: a trace and its own model differ by about this queue error

_THIRD_FACTOR = 1.8  # judgement: how much further the third moment may stray than after step 2
_EVALUATIONS = 25  # cost: queues solved in one search
_SOFTNESS = 0.15  # judgement: a log ratio counts by its size above this, and by its square below
_SKEW = 0.5  # judgement: the weight that holds the sums' cumulants near the trace's
_BARRIER = 0.15  # judgement: the weight that holds the ACF inside its limit


@dataclass(frozen=True)
class QueueTargets:
    """The trace's ``quantiles`` of the wait, and the ``service`` time that its sizes imply."""

    quantiles: Floats
    service: RationalService

    @classmethod
    def of(cls, trace: Arrivals) -> QueueTargets:
        """Measures them."""
        if trace.sizes is not None and not trace.sizes.any():
            trace = trace.with_sizes(None)
        return cls(
            Servers.sized_for(trace).delays(trace).quantiles(), RationalService.of(trace.sizes)
        )


def choose(
    matched: list[Candidate], goal: KPCTargets, queue: QueueTargets, budget: int, progress: Progress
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
        search = _QueueSearch(start, goal, queue, acf_limit, third_limit, progress, spent, budget)
        found, error = search.run()
        spent = search.spent
        near = found.acf_error < acf_limit and abs(_third_miss(found, goal)) < third_limit
        if near and error < least:
            best, least = found, error
    return best, least


def _alternates(candidate: Candidate) -> bool:
    return bool(candidate.form.factors(candidate.point[None]).gamma.min() < -0.1)


def _third_miss(candidate: Candidate, goal: KPCTargets) -> float:
    return float(goal.third_order_residuals(candidate.form, candidate.point[None])[0, 0])


@dataclass
class _QueueSearch:
    """Least squares on the queue's log ratios, with the statistics held inside their limits."""

    start: Candidate
    goal: KPCTargets
    queue: QueueTargets
    acf_limit: float
    third_limit: float
    progress: Progress
    spent: int
    budget: int

    def run(self) -> tuple[Candidate, float]:
        form = self.start.form
        with np.errstate(all="ignore"):
            try:
                free = form.free(SHARE, SHAPE, MEMORY)
                point = least_squares_point(self.start, free, self._evaluate, _EVALUATIONS, 5e-3)
                ratios = self._ratios(self._solve(*form.composed(point[None])))
            except (np.linalg.LinAlgError, _Unsolved):  # rates too far apart for the eigenproblem
                return self.start, math.inf
        return Candidate.at(form, point, self.goal), math.exp(np.abs(ratios).mean())

    def _evaluate(self, points: Floats) -> tuple[Floats, Callable[[], Floats]]:
        penalties = self._penalties(points)
        if not np.isfinite(penalties).all():
            if np.allclose(points[0], self.start.point):
                raise _Unsolved
            return np.full(self.queue.quantiles.size + penalties.shape[1], np.inf), lambda: points
        self.spent += 1
        self.progress(self.spent / (self.budget + _EVALUATIONS), "Choosing by the queue")
        d0, d1, start = self.start.form.composed(points)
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
        form = self.start.form
        acf = self.goal.acf_residuals(form, points) / self.acf_limit
        acf *= _BARRIER / np.sqrt(1 - (acf**2).sum(axis=1, keepdims=True))
        third_order = self.goal.third_order_residuals(form, points)
        third = 2 * (third_order[:, 0] / self.third_limit) ** 3
        # A state that most twins never visit would make the model's queue a matter of luck.
        rare = np.maximum(-np.log(form.switches(points) * self.goal.count), 0)
        matters = np.minimum(np.abs(form.factors(points).excess) * 100, 1)
        return np.column_stack([acf, third, _SKEW * third_order[:, 1:], rare * matters / 2])

    def _solve(self, d0: Floats, d1: Floats, start: Floats) -> list[WaitQuantiles]:
        service, age = self.queue.service, self.goal.count / 2
        return [
            WaitQuantiles(u * d0[0], u * d1[0], start[0], service, age, QUANTILES) for u in LOADS
        ]

    def _ratios(self, waits: list[WaitQuantiles]) -> Floats:
        ratios = log_ratios(self.queue.quantiles, np.array([each.quantiles for each in waits]))
        if not np.isfinite(ratios).all():
            raise _Unsolved
        return ratios.ravel()


class _Unsolved(Exception):
    pass
