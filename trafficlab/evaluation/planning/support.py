"""Whether the traffic holds enough congestion to answer, and how sure the answer is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from trafficlab.core.display import figure
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.parallel import run_parts
from trafficlab.core.progress import Progress
from trafficlab.evaluation.planning.target import Target
from trafficlab.evaluation.planning.trials import SLOTS, Congestion, Trials

_ENOUGH_EPISODES = 10
_LEAST_EPISODES = 2
_LEAST_MISSES = 5
_COMMON_SHARE = 0.01  # an episode that holds this much of the traffic is no rarity
_MEMORY = (0.5, 0.9)


class TooRare(TrafficLabError):
    """A refusal that more traffic would mend."""


def supported_answer(trials: Trials, progress: Progress) -> tuple[float, Congestion | None]:
    """The least capacity or buffer that meets the target, and the congestion just short of it.

    The congestion is None where the traffic is so regular that its mean rate decides.
    """
    target, unit = trials.target, trials.runs[0].unit
    if not trials.weighs_work and target.share * trials.points < _LEAST_MISSES * (1 - 1e-9):
        raise _too_rare(
            trials,
            f"A share of {target.share:.3g} is only {target.share * trials.points:.2g} of its "
            f"{trials.points:,} points",
            _ENOUGH_EPISODES / (target.share * trials.points),
        )
    if target.capacity is not None and target.capacity <= trials.least_capacity:
        raise TrafficLabError(
            f"No buffer is enough: the traffic brings {figure(trials.rate)} {unit}/s, more than "
            f"the capacity of {figure(target.capacity)}. Raise the capacity."
        )
    if target.buffer < math.inf and not trials.meets(trials.rate * 1e15):
        raise TrafficLabError(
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
    if congestion.episodes == 0:
        cause = f"It never misses, even at its mean rate of {figure(trials.rate)} {unit}/s"
    else:
        cause = f"The answer, {figure(enough)}, would rest on a single congestion episode"
    raise _too_rare(trials, cause, _ENOUGH_EPISODES)


def is_thin(congestion: Congestion | None) -> bool:
    """Whether a few episodes hold most of the misses."""
    return congestion is not None and congestion.effective_episodes < _ENOUGH_EPISODES


def _regular_capacity(trials: Trials) -> float | None:
    """The mean rate, if the backlog there keeps returning to zero, as that of a clock does."""
    lossless = replace(trials, target=Target(0.5, delay=1.0))
    steady = lossless.least_capacity
    peak = lossless.at(steady).peak
    halfway = replace(trials, target=Target(0.5, delay=peak / steady / 2))
    if peak == 0 or halfway.at(steady).episodes >= _ENOUGH_EPISODES * len(trials.runs):
        return steady
    return None


def _too_rare(trials: Trials, cause: str, factor: float) -> TooRare:
    simulated = len(trials.runs) > 1
    more = (
        f"Raise n= or twins= to simulate at least {factor:,.0f} times as much"
        if simulated
        else f"Use a trace at least {factor:,.0f} times as long, or plan from a fit"
    )
    return TooRare(
        f"The target is rarer than the {'simulation' if simulated else 'trace'} can support. "
        f"{cause}, and about {_ENOUGH_EPISODES} separate episodes are needed. {more}; or choose a "
        "target that is missed more often. For a MAP, tl.queueing.solve reaches any rarity."
    )


def scatter(
    parts: Sequence[Trials], answer: float, executor: Executor | None, progress: Progress
) -> float:
    """How far the answers of single ``parts`` lie from that of the whole, as a share of it.

    Measuring from the whole's answer, not their own mean, widens the result where a part is too
    short to see what decides the answer.
    """
    answers = run_parts(partial(_own_answer, answer), parts, executor, progress, "Interval")
    return math.sqrt(np.sum((np.array(answers) / answer - 1) ** 2) / (len(parts) - 1))


def _own_answer(start: float, part: Trials) -> float:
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
