"""The plan for one link: the search, its interval, the advice and the baselines, put together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
from scipy import special

from trafficlab.core.display import duration, figure
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.evaluation.planning import headroom, search
from trafficlab.evaluation.planning.baselines import FractionalBrownian, poisson_replications
from trafficlab.evaluation.planning.curves import Curves
from trafficlab.evaluation.planning.doubts import Doubts, for_sources
from trafficlab.evaluation.planning.headroom import Advice
from trafficlab.evaluation.planning.requirement import Requirement
from trafficlab.evaluation.planning.resolution import (
    capacity_at_random,
    holds_counts,
    is_below_step,
    lower_bound_doubt,
    step_doubt,
)
from trafficlab.evaluation.planning.result import Plan
from trafficlab.evaluation.planning.search import Congestion, Replications
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.evaluation.planning.traffic import (
    TrafficSource,
    for_growth,
    growth_words,
    intensified,
    superposed,
)
from trafficlab.queueing.workload import Workload, capacity_unit
from trafficlab.stats.hurst.blocks import FGN_RANGE
from trafficlab.traces import Arrivals, Series, Trace, merged
from trafficlab.traces.streams import spread

_SECTIONS = 8  # judgement: of a trace, whose answers give the interval
_MOST_SCATTERED = 32  # cost: runs whose answers give it
_AGREEMENT = 0.1  # judgement: a model this near its trace, in logarithm, agrees


def advice_for(trials: Replications, need: float) -> Advice:
    """The headroom for a ``need``, from the sections of the first run."""
    parts = trials.sections(headroom.SECTIONS)
    needs, rates = [part.roughly(need) for part in parts], [part.rate for part in parts]
    return Advice.of(trials.target.sought, need, needs, rates)


@dataclass
class LinkPlanner:
    """Answers one target for any number of sources, and gathers the doubts."""

    traffic: TrafficSource
    target: ServiceTarget
    doubts: Doubts = field(default_factory=Doubts)
    example: Trace = field(init=False)
    brownian: FractionalBrownian = field(init=False)
    _alone: dict[ServiceTarget, float] = field(default_factory=dict)

    def plan(self, counts: Sequence[int], sweep: bool, progress: Progress) -> Plan:
        """The plan for each number of sources, with its doubts issued."""
        answers = self._sweep(counts, progress) if sweep else [self._answer(counts[0], progress)]
        return Plan(
            name=self.traffic.name,
            unit=Workload.of(self.example).unit,
            H=self.brownian.H,
            caveats=self.doubts.issued(),
            notes=self._notes(max(counts)),
            synthetic=self.traffic.model is not None or self.example.synthetic,
            _target=self.target,
            _answers=tuple(answers),
            _sweep=sweep,
            _capacity_unit=capacity_unit(self.example),
            _lower_bound=is_below_step(self.example, self.target),
            _growth=growth_words(self.traffic.growth, self.example),
            _for_growth=for_growth(self.traffic.growth),
        )

    def _sweep(self, counts: Sequence[int], progress: Progress) -> list[Requirement]:
        """An answer for each number of sources. It declines only if it must decline them all."""
        answers, refusals = [], []
        for sources, part in progress.over(counts, "Planning"):
            try:
                answers.append(self._answer(sources, part, curves=False))
            except TrafficLabError as refusal:
                answers.append(Requirement(sources))
                refusals.append(refusal)
        if len(refusals) == len(counts):
            raise refusals[0]
        self.doubts.caveats += map(str, refusals)
        return answers

    def _answer(self, sources: int, progress: Progress, curves: bool = True) -> Requirement:
        """Everything that the plan says about ``sources`` sources."""
        traffic, target = self.traffic, self.target
        try:
            trials, found, congestion = self._search(
                traffic, target, sources, progress.part(0, 0.55)
            )
        except TrafficLabError as error:
            raise TrafficLabError(f"{for_sources(sources)}{error}") from None
        self.doubts.congestion(congestion, sources)
        margin = self._margin(traffic, trials, sources, found, progress.part(0.55, 0.7))
        answer = Requirement(sources, self._rounded(found, trials), evidence=congestion)
        seen, fitted = trials, traffic.trace is not None and traffic.model is not None
        if fitted:
            seen, answer, own_margin = self._checked(trials, answer, progress.part(0.7, 0.75))
            # Where the model agrees with its trace, the answer should also hold for that trace.
            if found < answer.measured <= found * math.exp(max(margin, _AGREEMENT)):
                found = answer.measured
                answer = replace(answer, value=self._rounded(found, trials))
            margin = max(margin, own_margin)  # twins may be steadier than the real traffic
        else:
            basis = "trace" if traffic.model is None else "model"
            answer = replace(answer, advice=advice_for(trials, answer.value), basis=basis)
        value, (low, high) = answer.value, map(self._rounded, search.interval(found, margin))
        if fitted and not (low <= answer.measured <= value and answer.model_agrees):
            need = f"a {target.sought} of {figure(answer.measured)}"
            self.doubts.model("" if math.isnan(answer.measured) else need, sources)
            answer = replace(answer, misjudged=answer.basis != "model")
        if traffic.trace is not None and sources == 1:
            self.doubts.drift(answer.advice.drift)
        if sources == 1:
            self._alone[target] = value
        alone = self._for_one_of(sources, progress.part(0.75, 0.85))
        brownian = self.brownian.times(sources)
        rate = trials.rate if traffic.trace is None else brownian.rate
        poisson = poisson_replications(trials, rate, traffic.seed)
        memoryless = poisson.first_bracket(progress.part(0.85, 0.9))[1]
        at_random = self._at_random(seen, answer.advice.need, sources)
        advice = replace(answer.advice, need=float(np.fmax(answer.advice.need, at_random)))
        answer = replace(
            answer,
            ci=(low if target.counts_loss else min(max(low, rate), value), high),
            recommended=self._rounded(advice.value),
            advice=advice,
            rate=rate,
            gain=sources * alone / value,
            episodes=0 if congestion is None else int(congestion.episodes),
            poisson=self._rounded(memoryless),
            norros=brownian.answer(target),
            batches=self._as_batches(value, sources, progress.part(0.9, 0.9)),
            at_random=at_random,
        )
        if sources == 1:
            self._doubt_rush(answer.recommended)
        if doubt := step_doubt(self.example, seen, advice.need, answer.recommended):
            cause, _, detail = doubt.partition(". ")
            self.doubts.once(f"{cause}.", for_sources(sources) + detail)
        if not curves:
            return answer
        known = [value, answer.poisson, answer.measured, answer.model, answer.recommended]
        trace = None if seen is trials else seen
        drawn = Curves.of(known, trials, trace, poisson, brownian, progress.part(0.95, 0.95))
        return replace(answer, curves=drawn)

    def _checked(
        self, twins: Replications, answer: Requirement, progress: Progress
    ) -> tuple[Replications, Requirement, float]:
        """The runs of a fit's trace, the ``answer`` with their advice, and their margin.

        A trace that cannot support the target still gives the headroom, and a need to stay above.
        """
        traffic, sources = replace(self.traffic, model=None), answer.sources
        answer, seen = replace(answer, model=answer.value, basis="model"), twins
        try:
            seen = self._trials(traffic, self.target, sources, False, progress.part(0, 0.1))
            value, evidence = search.supported_answer(seen, progress.part(0.1, 0.5))
        except TrafficLabError:
            need = answer.value
            if seen is not twins and need < (rough := seen.first_bracket()[1]) < math.inf:
                need, answer = rough, replace(answer, basis="short trace")
            return seen, replace(answer, advice=advice_for(seen, need)), 0.0
        measured = self._rounded(value, seen)
        advice = advice_for(seen, measured)
        answer = replace(answer, measured=measured, advice=advice, basis="trace", evidence=evidence)
        return seen, answer, self._margin(traffic, seen, sources, value, progress.part(0.5, 1))

    def _notes(self, sources: int) -> tuple[str, ...]:
        """How to read the plan."""
        if self.traffic.model is None:
            notes = ["The interval is for more traffic like this trace, with no growth or drift."]
            if sources > 1:
                notes.append(
                    "The sources are pieces of one trace, played at once. That hides swings "
                    "slower than a piece, so the gain may be overstated."
                )
        elif self.traffic.trace is None:
            notes = ["The interval covers the error of simulation, and takes the model as true."]
        else:
            notes = [
                "The interval is the spread among twins as long as the trace, and is no narrower "
                "than the trace's own."
            ]
        held = ", held at its bound" * (self.brownian.H in FGN_RANGE)
        unit = Workload.of(self.example).unit
        work = unit if unit in ("bytes", "packets", "requests") else "values"
        notes.append(f"Norros's H is the variance-time estimate for the {work}{held}.")
        if tick := self.traffic.tick:
            notes.append(f"The arrivals were spread inside the clock's ticks of {duration(tick)}.")
        if isinstance(self.example, Series):
            notes.append(
                "Poisson traffic here means Poisson counts of the same mean in each step, so it "
                "says little where the values are not counts."
            )
            if self.example.step is None:
                notes.append("The series has no step, so one step counts as a second.")
        return tuple(notes)

    def _trials(
        self,
        traffic: TrafficSource,
        target: ServiceTarget,
        sources: int,
        more: bool,
        progress: Progress,
    ) -> Replications:
        samples = traffic.samples(sources, target.share, more, progress.part(0, 0.75))
        runs = superposed(samples, sources, traffic.seed, progress.part(0.75, 1))
        if not hasattr(self, "example"):
            self.example = samples[0] if traffic.seen is None else traffic.seen
            self.brownian = FractionalBrownian.of(self.example)
        return Replications(runs, isinstance(self.example, Series), target)

    def _search(
        self,
        traffic: TrafficSource,
        target: ServiceTarget,
        sources: int,
        progress: Progress,
        more: bool = False,
    ) -> tuple[Replications, float, Congestion | None]:
        """The answer and its evidence. A simulation with few episodes is made longer, once."""
        trials = self._trials(traffic, target, sources, more, progress.part(0, 0.4))
        last_try = more or not traffic.can_grow(sources, len(trials.runs))
        try:
            value, congestion = search.supported_answer(trials, progress.part(0.4, 0.7))
            if last_try or not search.is_thin(congestion):
                return trials, value, congestion
        except search.TooRare:
            if last_try:
                raise
        except search.BufferTooSmall:
            if doubt := step_doubt(self.example, trials, math.inf, math.inf):
                raise TrafficLabError(f"The series cannot decide this target. {doubt}") from None
            raise
        return self._search(traffic, target, sources, progress.part(0.7, 1), more=True)

    def _as_batches(self, value: float, sources: int, progress: Progress) -> float:
        """The answer if a coarse clock's ties were true batches; NaN if there is none."""
        if not (tick := self.traffic.tick):
            return math.nan
        other = math.nan
        with suppress(TrafficLabError):
            trials, other, _ = self._search(
                self.traffic.in_batches(), self.target, sources, progress
            )
            other = self._rounded(other, trials)
        if not abs(math.log(other / value)) <= _AGREEMENT:
            need = "cannot be planned for" if math.isnan(other) else f"need {self._amount(other)}"
            self.doubts.coarse_clock(tick, need, sources)
        return other

    def _at_random(self, trials: Replications, value: float, sources: int) -> float:
        """The answer for random arrivals inside each step, where the steps hide what decides it."""
        series = self.example
        if not (isinstance(series, Series) and is_below_step(series, self.target)):
            return math.nan
        counted = holds_counts(merged(self.traffic.specimen))  # growth may leave fractions
        other = capacity_at_random(trials, self.traffic.seed) if counted else math.nan
        other = float(np.maximum(other, value))
        self.doubts.once(
            lower_bound_doubt(series, self.target),
            "Plan from the arrivals, or from shorter steps."
            if math.isnan(other)
            else f"{for_sources(sources)}Random arrivals inside each step need "
            f"{self._amount(other)}, and bursty ones more.",
        )
        return other

    def _doubt_rush(self, recommended: float) -> None:
        traffic = self.traffic
        if traffic.growth == 1 or traffic.trace is None or not isinstance(self.example, Arrivals):
            return
        logged = cast(Arrivals, merged(spread(traffic.trace, traffic.seed)))
        if denser := intensified(logged, traffic.growth, traffic.seed):
            other = Replications([Workload.of(denser)], False, self.target).first_bracket()[1]
            self.doubts.rush(traffic.growth, other, recommended, self._amount(other))

    def _amount(self, value: float) -> str:
        if self.target.capacity is None:
            return f"{figure(value)} {capacity_unit(self.example)}"
        return f"a buffer of {figure(value)} {Workload.of(self.example).unit}"

    def _for_one_of(self, sources: int, progress: Progress) -> float:
        """The answer for one source on a link of its own; NaN if it would be declined."""
        own = replace(self.target, capacity=self.target.capacity and self.target.capacity / sources)
        if own not in self._alone:
            self._alone[own] = math.nan
            with suppress(TrafficLabError):
                trials, value, _ = self._search(self.traffic, own, 1, progress)
                self._alone[own] = self._rounded(value, trials)
        return self._alone[own]

    def _margin(
        self,
        traffic: TrafficSource,
        trials: Replications,
        sources: int,
        value: float,
        progress: Progress,
    ) -> float:
        """Half the width of the 95% interval, on a logarithmic scale."""
        if traffic.model is None:
            parts = trials.sections(_SECTIONS)
            factor = search.averaging(len(parts), self.brownian.H)
        else:
            parts, factor = trials.apart()[:_MOST_SCATTERED], search.averaging(len(trials.runs))
            if traffic.trace is not None:  # the model knows no more than one trace can tell
                traces_in_a_run = traffic.length(sources) / len(self.example)
                factor = math.sqrt(factor**2 + traces_in_a_run)
        error = factor * search.scatter(parts, value, traffic.executor, progress)
        if traffic.model is None and sources > 1 and self.target.capacity is None:
            # Every section then draws on the whole trace, and shares the error of its mean.
            error = math.hypot(error, self.brownian.rate_error(self.example.duration))
        return error * float(special.stdtrit(len(parts) - 1, 0.975))

    def _rounded(self, value: float, trials: Replications | None = None) -> float:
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
