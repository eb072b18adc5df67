"""Puts an answer together: the search, its interval, the figures to compare with, the doubts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from trafficlab.core.display import figure
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.evaluation.planning import support
from trafficlab.evaluation.planning.result import Answer, Curves
from trafficlab.evaluation.planning.rivals import Brownian, poisson_trials
from trafficlab.evaluation.planning.supply import Supply, superposed
from trafficlab.evaluation.planning.target import Target
from trafficlab.evaluation.planning.trials import Congestion, Trials
from trafficlab.traces import Arrivals, Series, Trace, merged

_SECTIONS = 8
_MOST_SCATTERED = 32
_CURVE_POINTS = 14
_AGREEMENT = 0.1


@dataclass
class Planner:
    """Answers one target for any number of sources, and gathers the doubts."""

    supply: Supply
    target: Target
    caveats: list[str] = field(default_factory=list)
    example: Trace = field(init=False)
    brownian: Brownian = field(init=False)
    _alone: dict[Target, float] = field(default_factory=dict)

    def sweep(self, counts: Sequence[int], progress: Progress) -> list[Answer]:
        """An answer for each number of sources. It declines only if it must decline them all."""
        answers, refusals = [], []
        for done, sources in enumerate(counts):
            part = progress.part(done / len(counts), (done + 1) / len(counts))
            try:
                answers.append(self.answer(sources, part, curves=False))
            except TrafficLabError as refusal:
                answers.append(Answer(sources))
                refusals.append(refusal)
        if len(refusals) == len(counts):
            raise refusals[0]
        self.caveats += map(str, refusals)
        return answers

    def answer(self, sources: int, progress: Progress, curves: bool = True) -> Answer:
        """Everything that the plan says about ``sources`` sources."""
        supply, target = self.supply, self.target
        try:
            trials, value, congestion = self._search(
                supply, target, sources, progress.part(0, 0.55)
            )
        except TrafficLabError as error:
            raise TrafficLabError(f"{_for(sources)}{error}") from None
        margin = self._margin(supply, trials, sources, value, progress.part(0.55, 0.7))
        fitted, measured = supply.trace is not None and supply.model is not None, math.nan
        if fitted:
            measured, own_margin = self._from_trace(sources, progress.part(0.7, 0.75))
            # Where the model agrees with its trace, the answer should also hold for that trace.
            if value < measured <= value * math.exp(max(margin, _AGREEMENT)):
                value = measured
            margin = max(margin, own_margin)  # twins may be steadier than the real traffic
        low, high = map(self._rounded, support.interval(value, margin))
        value = self._rounded(value, trials)
        self._doubt_congestion(congestion, sources)
        if fitted:
            self._doubt_model(measured, value, low, sources)
        if sources == 1:
            self._alone[target] = value
        alone = self._for_one_of(sources, progress.part(0.75, 0.85))
        brownian = self.brownian.times(sources)
        rate = trials.rate if supply.trace is None else brownian.rate
        poisson = poisson_trials(trials, rate, supply.seed)
        memoryless = poisson.first_bracket(progress.part(0.85, 0.9))[1]
        answer = Answer(
            sources=sources,
            value=value,
            ci=(low, high),
            rate=rate,
            gain=sources * alone / value,
            episodes=0 if congestion is None else int(congestion.episodes),
            measured=measured,
            poisson=self._rounded(memoryless),
            norros=brownian.answer(target),
        )
        if not curves:
            return answer
        return replace(answer, curves=_curves(answer, trials, poisson, brownian, progress))

    @property
    def name(self) -> str:
        """What the plan is for."""
        model, trace = self.supply.model, self.supply.trace
        if model is None:
            return self.example.name or "the trace"
        return (
            model.title
            if trace is None
            else f"{self.supply.title} fit to {trace.name or 'the trace'}"
        )

    def notes(self, sources: int) -> tuple[str, ...]:
        """How to read the plan."""
        if self.supply.model is None:
            notes = ["The interval is for more traffic like this trace, with no growth or drift."]
            if sources > 1:
                notes.append(
                    "The sources are pieces of one trace, played at once. That hides swings "
                    "slower than a piece, so the gain may be overstated."
                )
        elif self.supply.trace is None:
            notes = ["The interval covers the error of simulation, and takes the model as true."]
        else:
            notes = [
                "The interval is the spread among twins as long as the trace, and is no narrower "
                "than the trace's own. Where the trace needs only a little more, so does the plan."
            ]
        if isinstance(self.example, Series):
            notes.append("Poisson traffic here means Poisson counts of the same mean in each step.")
            if self.example.step is None:
                notes.append("The series has no step, so one step counts as a second.")
        return tuple(notes)

    def _search(
        self, supply: Supply, target: Target, sources: int, progress: Progress, more: bool = False
    ) -> tuple[Trials, float, Congestion | None]:
        """The answer and its evidence. A simulation with few episodes is made longer, once."""
        samples = supply.samples(sources, target.share, more, progress.part(0, 0.3))
        runs = superposed(samples, sources, supply.seed, progress.part(0.3, 0.4))
        if not hasattr(self, "example"):
            self.example = samples[0] if supply.trace is None else merged(supply.trace)
            self.brownian = Brownian.of(self.example)
        trials = Trials(runs, isinstance(self.example, Series), target)
        last_try = more or not supply.can_grow(sources, len(runs))
        try:
            value, congestion = support.supported_answer(trials, progress.part(0.4, 0.7))
            if last_try or not support.is_thin(congestion):
                return trials, value, congestion
        except support.TooRare:
            if last_try:
                raise
        return self._search(supply, target, sources, progress.part(0.7, 1), more=True)

    def _for_one_of(self, sources: int, progress: Progress) -> float:
        """The answer for one source on a link of its own; NaN if it would be declined."""
        own = replace(self.target, capacity=self.target.capacity and self.target.capacity / sources)
        if own not in self._alone:
            self._alone[own] = math.nan
            with suppress(TrafficLabError):
                trials, value, _ = self._search(self.supply, own, 1, progress)
                self._alone[own] = self._rounded(value, trials)
        return self._alone[own]

    def _from_trace(self, sources: int, progress: Progress) -> tuple[float, float]:
        """The answer of a fit's trace, and its margin; NaN and 0 if it would be declined."""
        supply = replace(self.supply, model=None)
        try:
            trials, value, _ = self._search(supply, self.target, sources, progress.part(0, 0.5))
        except TrafficLabError:
            return math.nan, 0.0
        margin = self._margin(supply, trials, sources, value, progress.part(0.5, 1))
        return self._rounded(value, trials), margin

    def _margin(
        self, supply: Supply, trials: Trials, sources: int, value: float, progress: Progress
    ) -> float:
        """Half the width of the 95% interval, on a logarithmic scale."""
        if supply.model is None:
            parts = trials.sections(_SECTIONS)
            factor = support.averaging(len(parts), self.brownian.H)
        else:
            parts, factor = trials.apart()[:_MOST_SCATTERED], support.averaging(len(trials.runs))
            if supply.trace is not None:  # the model knows no more than one trace can tell
                traces_in_a_run = supply.length(sources) / len(self.example)
                factor = math.sqrt(factor**2 + traces_in_a_run)
        error = factor * support.scatter(parts, value, supply.executor, progress)
        if supply.model is None and sources > 1 and self.target.capacity is None:
            # Every section then draws on the whole trace, and shares the error of its mean.
            error = math.hypot(error, self.brownian.rate_error(self.example.duration))
        return error * float(special.stdtrit(len(parts) - 1, 0.975))

    def _rounded(self, value: float, trials: Trials | None = None) -> float:
        """A buffer that counts arrivals is a whole number, and still enough for any ``trials``."""
        counted = isinstance(self.example, Arrivals) and self.example.sizes is None
        if not (counted and self.target.sought == "buffer" and math.isfinite(value)):
            return value
        whole = math.ceil(value)
        if trials is not None:
            whole = math.floor(value)
            while not trials.meets(whole):
                whole += 1
        return float(whole)

    def _doubt_congestion(self, congestion: Congestion | None, sources: int) -> None:
        if congestion is None:
            self.caveats.append(
                f"{_for(sources)}The traffic is so regular that its mean rate is enough. That "
                "leaves no room for any change."
            )
        elif congestion.episodes == 1:
            self.caveats.append(
                f"{_for(sources)}The answer rests on a single congestion episode. It holds for "
                "this traffic, and says little about the next such episode."
            )
        elif support.is_thin(congestion):
            self.caveats.append(
                f"{_for(sources)}The misses come mostly from about "
                f"{max(int(congestion.effective_episodes), 1)} of {congestion.episodes:.0f} "
                "congestion episodes, so a worse one could move the answer beyond its interval."
            )

    def _doubt_model(self, measured: float, value: float, low: float, sources: int) -> None:
        if math.isnan(measured):
            self.caveats.append(
                f"{_for(sources)}The trace is too short to check this target, so the answer "
                "rests on the model alone."
            )
        elif not low <= measured <= value:
            self.caveats.append(
                f"{_for(sources)}The trace itself needs a {self.target.sought} of "
                f"{figure(measured)}. The model misjudges this target; try another, or plan from "
                "the trace."
            )


def _for(sources: int) -> str:
    return f"For {sources:,} sources: " if sources > 1 else ""


def _curves(
    answer: Answer, trials: Trials, poisson: Trials, brownian: Brownian, progress: Progress
) -> Curves:
    """The share that misses, across the range of the answers."""
    known = [v for v in (answer.value, answer.poisson, answer.measured) if math.isfinite(v)]
    if trials.target.capacity is None:
        spare = [max(value - trials.least_capacity, 1e-3 * answer.rate) for value in known]
        grid = trials.least_capacity + np.geomspace(min(spare) / 3, max(spare) * 2, _CURVE_POINTS)
    else:
        grid = np.geomspace(min(known) / 3, max(known) * 3, _CURVE_POINTS)
    values, still = np.union1d(grid, known), progress.part(0.95, 0.95)
    traffic, memoryless = (
        np.array([each.at(value, still).missed / each.offered for value in values])
        for each in (trials, poisson)
    )
    return Curves(values, traffic, memoryless, brownian.share(trials.target, values))
