"""Bisection for the least capacity or buffer, and whether the traffic can support that answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.display import figure
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.jit import compiled
from trafficlab.core.parallel import run_parts
from trafficlab.core.progress import SILENT, Progress
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.queueing.lindley import admit, lindley
from trafficlab.queueing.workload import Workload

SLOTS = 200
"""Misses within one such part of a run count as one episode, even if the queue empties between."""

_TOLERANCE = 1e-4  # display: four digits of the answer
_ROUGH = 3e-3  # cost: enough to show how sections differ
_USUAL_TRIALS = 20  # display: scales the progress bar
_MOST_DOUBLINGS = 60  # guard: beyond this nothing is enough
_MARGIN = 1 - 1e-9  # so that rounding never makes tl.queue miss at the answer


class Congestion(NamedTuple):
    """What was ``missed``, in how many ``episodes`` and ``slots``, and the ``peak`` backlog."""

    missed: float
    episodes: float
    squares: float
    slots: float
    peak: float

    @property
    def effective_episodes(self) -> float:
        """``(Σ x)² / Σ x²`` over the episodes' misses x: near 1 when one episode has them all."""
        return self.missed**2 / self.squares if self.squares else 0.0


@dataclass(frozen=True)
class Replications:
    """Independent ``runs``, judged together. ``divisible`` work is lost in part, as in a Series."""

    runs: Sequence[Workload]
    divisible: bool
    target: ServiceTarget

    @cached_property
    def points(self) -> int:
        """Arrivals or steps in all runs."""
        return sum(run.work.size for run in self.runs)

    @cached_property
    def mean_work(self) -> float:
        """The work of an arrival or step."""
        return sum(float(run.work.sum()) for run in self.runs) / self.points

    @cached_property
    def rate(self) -> float:
        """Work per second."""
        seconds = sum(float(run.gaps.sum()) for run in self.runs)
        return self.mean_work * (self.points - len(self.runs)) / seconds if seconds else math.inf

    @property
    def weighs_work(self) -> bool:
        """Whether the target is a share of work, rather than of arrivals or steps."""
        return self.divisible and self.target.counts_loss

    @property
    def offered(self) -> float:
        """The whole, of which the target is a share."""
        return self.points * self.mean_work if self.weighs_work else self.points

    @cached_property
    def least_capacity(self) -> float:
        """Below this the target fails in the long run, however well a short run fares."""
        if not self.target.counts_loss:
            return self.rate * (1 + _TOLERANCE)
        largest = max(float(run.work.max()) for run in self.runs)
        shed = self.target.share * (1 if self.divisible else largest / self.mean_work)
        return self.rate * max(1 - shed, 1e-3)

    def at(self, value: float, progress: Progress = SILENT) -> Congestion:
        """What happens when the capacity or buffer that is sought has this ``value``."""
        capacity, room = map(float, self.target.link(value))
        longest, found = capacity * self.target.delay * _MARGIN, []
        for run, _ in progress.over(self.runs, f"Finding the {self.target.sought}"):
            found.append(_congestion(run.gaps, run.work, capacity, room, longest, self.divisible))
        return Congestion._make([*np.sum(found, axis=0)[:-1], np.max(found, axis=0)[-1]])

    def meets(self, value: float, progress: Progress = SILENT) -> bool:
        """Whether ``value`` is enough."""
        return self.at(value, progress).missed <= allowed_misses(self.target, self.offered)

    def bracket(
        self, start: float, floor: float, progress: Progress = SILENT, tolerance: float = _TOLERANCE
    ) -> tuple[float, float]:
        """A value that fails and one just above it that is enough, searching from ``start``.

        Both are ``floor`` if that is enough, and the second is infinite if nothing is.
        """
        tried = count()

        def meets(value: float) -> bool:
            done = next(tried) / _USUAL_TRIALS
            return self.meets(value, progress.part(done, done + 1 / _USUAL_TRIALS))

        return bisected(meets, max(start, floor), floor, tolerance)

    def first_bracket(self, progress: Progress = SILENT) -> tuple[float, float]:
        """The ``bracket`` when there is no earlier answer to start from."""
        if self.target.capacity is None:
            return self.bracket(2 * self.rate, self.least_capacity, progress)
        return self.bracket(16 * self.mean_work, 1e-9 * self.mean_work, progress)

    def roughly(self, near: float) -> float:
        """The answer for a section, to within a factor of 100 of the whole's, which is ``near``."""
        return min(self.bracket(near, near / 100, tolerance=_ROUGH)[1], 100 * near)

    def apart(self) -> list[Replications]:
        """Each run on its own."""
        return [replace(self, runs=[run]) for run in self.runs]

    def sections(self, parts: int) -> list[Replications]:
        """The first run, cut into ``parts`` consecutive runs."""
        run = self.runs[0]
        edges = section_edges(run.work.size, parts)
        runs = [Workload(run.gaps[a : b - 1], run.work[a:b], run.unit) for a, b in pairwise(edges)]
        return replace(self, runs=runs).apart()


def allowed_misses(target: ServiceTarget, offered: float) -> float:
    """How much of what is ``offered`` may miss."""
    # A quantile of n waits lies between two of them, and the longer one must be in time too.
    return target.share * (offered if target.counts_loss else offered - 1) * _MARGIN


def section_edges(points: int, parts: int) -> Ints:
    """Where each of at most ``parts`` equal sections begins, and where the last one ends."""
    return np.unique(np.linspace(0, points, parts + 1).astype(np.int64))


def bisected(
    meets: Callable[[float], bool], start: float, floor: float, tolerance: float = _TOLERANCE
) -> tuple[float, float]:
    """A value that fails and one just above it that ``meets``, as ``Replications.bracket`` says."""
    low = high = start
    if meets(start):
        while meets(low := max(high / 2, floor)):
            if low == floor:
                return floor, floor
            high = low
    else:
        while not meets(high := 2 * low):
            if high > start * 2**_MOST_DOUBLINGS:
                return high, math.inf
            low = high
    while high > low * (1 + tolerance):
        middle = low * math.sqrt(high / low)
        low, high = (low, middle) if meets(middle) else (middle, high)
    return low, high


@compiled
def _congestion(
    gaps: Floats, work: Floats, capacity: float, room: float, longest: float, divisible: bool
) -> tuple[float, float, float, float, float]:
    """The queue of ``tl.queue``, keeping only the fields of Congestion.

    An arrival misses if it overflows the ``room``, or finds more than the ``longest`` backlog.
    """
    missed = episodes = squares = slots = peak = backlog = episode = 0.0
    lowest, last_slot = 0.0, -1
    for i in range(work.size):
        found = lindley(backlog, 0.0, gaps[i - 1] * capacity) if i else 0.0
        lowest, peak = min(lowest, found), max(peak, found)
        fits, backlog, lost = admit(found, work[i], room, divisible)
        miss = 1.0 * (found > longest) if fits else lost if divisible else 1.0
        if miss > 0:
            slot = i * SLOTS // work.size
            if slot != last_slot:
                slots += 1
                if lowest == 0:
                    episodes, squares, episode = episodes + 1, squares + episode**2, 0.0
            missed, episode, lowest, last_slot = missed + miss, episode + miss, math.inf, slot
    return missed, episodes, squares + episode**2, slots, peak


_ENOUGH_EPISODES = 10  # judgement: fewer get a caveat
_LEAST_EPISODES = 2  # one episode has no spread
_LEAST_MISSES = 5  # judgement: with fewer, a target is declined
_COMMON_SHARE = 0.01  # judgement: an episode that holds this much of the traffic is no rarity
_NEARLY_FULL = 0.95  # judgement: at a higher load, a queue seldom empties
_MEMORY = (0.5, 0.9)  # judgement: the H for which an interval is widened


class TooRare(TrafficLabError):
    """A refusal that more traffic would mend."""


class BufferTooSmall(TrafficLabError):
    """A refusal because more than the buffer comes at one instant."""


def supports(share: float, points: int) -> bool:
    """Whether a ``share`` of so many ``points`` is enough misses to judge by."""
    return share * points >= _LEAST_MISSES * (1 - 1e-9)


def require_support(share: float, points: int, runs: int) -> None:
    """Decline a ``share`` that the ``points`` of so many ``runs`` do not support."""
    if not supports(share, points):
        cause = f"A share of {share:.3g} is only {share * points:.2g} of its {points:,} points"
        raise _too_rare(runs, cause, _ENOUGH_EPISODES / (share * points))


def supported_answer(trials: Replications, progress: Progress) -> tuple[float, Congestion | None]:
    """The least capacity or buffer that meets the target, and the congestion just short of it.

    The congestion is None where the traffic is so regular that its mean rate decides.
    """
    target, unit = trials.target, trials.runs[0].unit
    if not trials.weighs_work:
        require_support(target.share, trials.points, len(trials.runs))
    if target.capacity is not None and target.capacity <= trials.least_capacity:
        raise TrafficLabError(
            f"No buffer is enough: the traffic brings {figure(trials.rate)} {unit}/s, more than "
            f"the capacity of {figure(target.capacity)}. Raise the capacity."
        )
    if target.buffer < math.inf and not trials.meets(trials.rate * 1e15):
        raise BufferTooSmall(
            f"No capacity is enough: too often more than the buffer of {figure(target.buffer)} "
            f"{unit} comes at one instant. Raise the buffer, which counts {unit}."
        )
    failing, enough = trials.first_bracket(progress)
    congestion = trials.at(failing)
    slots, all_slots = congestion.slots, sum(min(SLOTS, run.work.size) for run in trials.runs)
    if target.counts_loss and slots > max(all_slots / 2, congestion.episodes):
        # With steady loss throughout, the evidence adds up although the queue never empties.
        congestion = congestion._replace(episodes=slots, squares=congestion.missed**2 / slots)
    if congestion.episodes >= _LEAST_EPISODES:
        return enough, congestion
    if target.capacity is None and (steady := _regular_capacity(trials)) and trials.meets(steady):
        return steady, None
    if congestion.episodes and target.share >= _COMMON_SHARE * (1 - 1e-9):
        return enough, congestion
    if (target.capacity is None and trials.rate > _NEARLY_FULL * enough) or not congestion.episodes:
        raise _too_loose(trials, enough, congestion)
    cause = f"The answer, {figure(enough)}, would rest on a single congestion episode"
    raise _too_rare(len(trials.runs), cause, _ENOUGH_EPISODES)


def is_thin(congestion: Congestion | None) -> bool:
    """Whether a few episodes hold most of the misses."""
    return congestion is not None and congestion.effective_episodes < _ENOUGH_EPISODES


def _regular_capacity(trials: Replications) -> float | None:
    """The mean rate, if the backlog there keeps returning to zero, as that of a clock does."""
    lossless = replace(trials, target=ServiceTarget(0.5, delay=1.0))
    steady = lossless.least_capacity
    peak = lossless.at(steady).peak
    halfway = replace(trials, target=ServiceTarget(0.5, delay=peak / steady / 2))
    if peak == 0 or halfway.at(steady).episodes >= _ENOUGH_EPISODES * len(trials.runs):
        return steady
    return None


def _too_rare(runs: int, cause: str, factor: float) -> TooRare:
    traffic, more = _more_of(runs, factor)
    return TooRare(
        f"The target is rarer than the {traffic} can support. {cause}, and about "
        f"{_ENOUGH_EPISODES} separate episodes are needed. {more}; or choose a target that is "
        "missed more often. With a MAP as the model, tl.queueing.solve handles rarer targets."
    )


def _too_loose(trials: Replications, enough: float, congestion: Congestion) -> TooRare:
    (traffic, more), target = _more_of(len(trials.runs), _ENOUGH_EPISODES), trials.target
    mean = f"its mean rate of {figure(trials.rate)} {trials.runs[0].unit}/s"
    if target.capacity is not None:
        cause, remedy = "It never misses, even with next to no buffer", "Allow less loss"
    else:
        cause = (
            f"It is met at {figure(enough)}, so near {mean} that the misses form a single "
            "congestion episode"
            if congestion.episodes
            else f"It never misses, even at {mean}"
        )
        remedy = "Give a smaller buffer" if target.counts_loss else "Ask for a shorter delay"
    return TooRare(
        f"The target is too loose for the {traffic} to decide the {target.sought}. {cause}. "
        f"{remedy}; or {more[0].lower()}{more[1:]}."
    )


def _more_of(runs: int, factor: float) -> tuple[str, str]:
    """What the traffic is, and how to get ``factor`` times as much of it."""
    if runs > 1:
        return "simulation", f"Raise n= or twins= to simulate at least {factor:,.0f} times as much"
    return "trace", f"Use a trace at least {factor:,.0f} times as long, or plan from a fit"


def scatter(
    parts: Sequence[Replications], answer: float, executor: Executor | None, progress: Progress
) -> float:
    """How far the answers of single ``parts`` lie from that of the whole, as a share of it.

    Measuring from the whole's answer, not their own mean, widens the result where a part is too
    short to see what decides the answer.
    """
    answers = run_parts(partial(_own_answer, answer), parts, executor, progress, "Interval")
    return math.sqrt(np.sum((np.array(answers) / answer - 1) ** 2) / (len(parts) - 1))


def _own_answer(start: float, part: Replications) -> float:
    return part.bracket(start, start / 100)[1]


def averaging(count: int, hurst: float = 0.5) -> float:
    """The error of the mean of ``count`` consecutive parts, per unit of their scatter.

    It is ``1 / √count`` without memory. Long memory both slows the averaging and hides scatter.
    """
    kept = count ** (2 * float(np.clip(hurst, *_MEMORY)) - 2)
    return math.sqrt(kept * (count - 1) / (count * (1 - kept)))


def interval(answer: float, margin: float) -> tuple[float, float]:
    """The ends that lie ``margin`` from the answer on a logarithmic scale."""
    return answer * math.exp(-margin), answer * math.exp(margin) if margin < 100 else math.inf
