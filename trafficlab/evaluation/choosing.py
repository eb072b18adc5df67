"""The order of models in a comparison, and the reason for the pick."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from trafficlab.evaluation.fitting import Fit
from trafficlab.evaluation.queue_error import MATCH, QueueError
from trafficlab.models import ARIMA

_NEAR_TIE = 1.03  # judgement: about the spread from seed to seed
_NEAR_PERFECT = 1.10  # judgement: an error that no user would notice
TUNING_PRICE = 1.05  # judgement: about what tuning on a trace's queue gains on that trace alone
_HEAVY_TAIL_PRICE = 1.1  # judgement: such twins score worse as more of them are drawn
_WANDERING_PRICE = 1.5  # judgement: so that it is picked only where nothing else comes near
_USEFUL = 1.4  # judgement: with a larger capacity error, passing the test is no recommendation
_PREFERABLE = 2.0  # judgement: keeping a cycle does not make up for a larger miss
# judgement: the most numbers that a model may bend, and the queue error then put down to chance
_EXCUSED = ((6, 2.5), (20, 1.3))


@dataclass(frozen=True)
class Contender:
    """What decides a model's place. ``need`` is its answer to a question, over the trace's."""

    error: QueueError
    size: int
    explains: bool = False
    """Whether a few numbers make twins that cannot be told from the trace."""
    tuned: bool = False
    need: float | None = None
    wanders: bool = False

    @classmethod
    def of(cls, fit: Fit, error: QueueError, need: float | None = None) -> Contender:
        """The contender for a fit."""
        tuned = bool(fit.details.get("tuned_on_queue"))
        return cls(error, fit.model.n_params, _explains(fit, error), tuned, need, _wanders(fit))

    @property
    def miss(self) -> float:
        """The larger of the queue error and the capacity error."""
        return max(float(self.error), self.error.capacity_error or 1)

    @property
    def follows_cycle(self) -> bool:
        """Whether it keeps the trace's cycle, and queues well enough to be preferred for that."""
        return self.error.keeps_cycle and self.miss <= _PREFERABLE

    @property
    def score(self) -> float:
        """The miss, with a price for what flatters it."""
        price = TUNING_PRICE**self.tuned * _HEAVY_TAIL_PRICE**self.error.heavy_tailed
        return self.miss * price * _WANDERING_PRICE**self.wanders

    @property
    def miss_on_question(self) -> float:
        """The factor between its answer and the trace's."""
        return max(self.need, 1 / self.need) if self.need else math.inf


def _explains(fit: Fit, error: QueueError) -> bool:
    """Flexible models and widely varying twins pass the test easily, so it is not enough."""
    if error.difference != "":
        return False
    numbers = fit.model.n_params - _tabulated(fit.model.to_dict())
    excused = max((factor for most, factor in _EXCUSED if numbers <= most), default=0)
    return (
        error <= (min(excused, MATCH) if fit.estimate.caveats else excused)
        and max(error.capacity_error or 1, error.burst_error or 1) <= _USEFUL
        and not _wanders(fit)
    )


def _wanders(fit: Fit) -> bool:
    """An integrated model has no steady level, so its twins depend on their length."""
    return isinstance(fit.model, ARIMA) and fit.model.d > 0


def _tabulated(saved: Any) -> int:
    """How many numbers only tabulate a distribution. They bend to no correlation or queue."""
    if isinstance(saved, dict):
        if saved.get("type") == "Empirical":
            return 4 * len(saved["upper"])
        saved = list(saved.values())
    return sum(map(_tabulated, saved)) if isinstance(saved, list) else 0


def ranking_order(field: Sequence[Contender]) -> list[int]:
    """Positions, from the best. Among equals the earlier goes first.

    Models that explain the trace lead, the smallest first. The rest follow by their score, and in a
    near tie by their size. Those that keep a cycle then move to the front. Where a question was
    asked, the miss on it decides, and that order only breaks near ties.
    """
    places = range(len(field))
    order = sorted((p for p in places if field[p].explains), key=lambda p: field[p].size)
    rest = sorted(set(places) - set(order), key=lambda p: (field[p].size, field[p].score))
    order += _lowest_first(rest, lambda p: field[p].score, lambda p: _as_if_perfect(field[p]))
    order.sort(key=lambda p: not field[p].follows_cycle)
    if all(each.need is None for each in field):
        return order
    return _lowest_first(order, lambda p: field[p].miss_on_question, lambda p: False)


def _as_if_perfect(model: Contender) -> bool:
    return model.error <= model.error.noise_floor[1] and model.score <= _NEAR_PERFECT


def _lowest_first(
    preferred: Sequence[int], score: Callable[[int], float], perfect: Callable[[int], bool]
) -> list[int]:
    """By score, but in a near tie in the ``preferred`` order."""
    left, order = list(preferred), []
    while left:
        lowest = min(map(score, left))
        order.append(next(p for p in left if score(p) <= lowest * _NEAR_TIE or perfect(p)))
        left.remove(order[-1])
    return order


def reason_for(title: str, ranked: Sequence[Contender]) -> str:
    """Why the first of the ``ranked`` models is the pick, in one sentence."""
    pick, error = ranked[0], ranked[0].error
    figures = f"queue error ×{error:,.2f}"
    if error.capacity_error:
        figures += f", capacity error ×{error.capacity_error:,.2f}"
    if error.burst_error and error.burst_error > MATCH:
        figures += f"; but it {error.burst_error.verdict}"
    keeping = sum(each.follows_cycle for each in ranked)
    if 0 < keeping < len(ranked):
        rank = "is the best of the models that keep" if keeping > 1 else "is the one that keeps"
        return f"{title} {rank} the trace's cycle ({figures})."
    if pick.explains:
        return (
            f"{title} is the smallest model whose twins cannot be told from the trace ({figures})."
        )
    if pick.miss > MATCH:
        return f"No model queues like this trace; {title} comes nearest ({figures})."
    nearest = min(ranked, key=lambda each: each.miss)
    if nearest.miss < pick.miss:
        why = "is simpler"
        if nearest.tuned > pick.tuned:
            why = "was not tuned on its queue"
        elif nearest.wanders or nearest.error.heavy_tailed > pick.error.heavy_tailed:
            why = "has steadier twins"
        return f"{title} queues like the trace about as well as any model, and {why} ({figures})."
    return f"{title} queues most like the trace ({figures})."
