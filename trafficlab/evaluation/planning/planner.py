"""``tl.plan``: the search, its interval, the baselines and the doubts, put together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from trafficlab.core import checks
from trafficlab.core.checks import Seed
from trafficlab.core.display import duration, figure
from trafficlab.core.errors import TrafficLabError, warn
from trafficlab.core.progress import Progress, ProgressArg, reporting
from trafficlab.evaluation.planning import search
from trafficlab.evaluation.planning.baselines import FractionalBrownian, poisson_replications
from trafficlab.evaluation.planning.resolution import (
    capacity_at_random,
    holds_counts,
    is_below_step,
)
from trafficlab.evaluation.planning.result import Curves, Plan, Requirement
from trafficlab.evaluation.planning.search import Congestion, Replications
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.evaluation.planning.traffic import TrafficSource, superposed
from trafficlab.queueing.workload import Workload, capacity_unit
from trafficlab.stats.hurst.blocks import FGN_RANGE
from trafficlab.traces import Arrivals, Series, Trace, merged
from trafficlab.traces.streams import spread


def plan(
    source: Any,
    *,
    delay: float | str | None = None,
    quantile: float | str | None = None,
    loss: float | str | None = None,
    buffer: float | str | None = None,
    capacity: float | str | None = None,
    sources: int | Sequence[int] = 1,
    twins: int | None = None,
    n: int | None = None,
    seed: Seed = 0,
    progress: ProgressArg = None,
    executor: Executor | None = None,
) -> Plan:
    """The least capacity or buffer at which the traffic meets a target in ``tl.queue``.

    Ask one of three questions. ``delay`` with ``quantile`` gives the capacity, ``loss`` with
    ``buffer`` gives the capacity, and ``loss`` with ``capacity`` gives the buffer. Capacity and
    buffer count bytes if the traffic has sizes, arrivals if it has none, and the values of a
    Series. For a series of rates, the capacity is in the values' own unit.

    Parameters
    ----------
    source : trace, Fit or Model
        The traffic. A fit or a model is simulated.
    delay : float or str, optional
        The longest wait before service starts: seconds, or text such as ``"50 ms"``.
    quantile : float or str, optional
        The share that must wait no longer than that, such as ``"99.9%"``; 0.99 if left out.
    loss : float or str, optional
        The greatest share that may be lost, such as 0.001 or ``"0.1%"``.
    buffer : float or str, optional
        The buffer of the whole link, what is in service included, such as ``"64 kB"``.
    capacity : float or str, optional
        The capacity of the whole link, per second, such as ``"10 Mbit/s"``.
    sources : int or sequence of int, default 1
        How many independent sources of this traffic share the link. A list makes a sweep.
    twins : int, optional
        Runs of a fit or model to simulate. If left out, enough for the target.
    n : int, optional
        Arrivals or steps in a run. If left out, as many as a fit's trace has, or 500,000.
    seed : int or numpy.random.Generator, default 0
        The same seed gives the same result. None draws a fresh one.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.
    executor : concurrent.futures.Executor, optional
        Runs the independent parts, such as on a Dask cluster. The result is the same without one.

    Returns
    -------
    Plan
        The ``capacity`` or ``buffer`` with an interval, beside what Poisson traffic and Norros's
        formula would need.

    Notes
    -----
    A share below 1% is declined if its answer would rest on a single congestion episode, and any
    target gets a caveat below ten. In a sweep, a declined number of sources becomes a row of NaN.

    Arrivals on a coarse clock are spread inside their ticks, and the summary also gives the answer
    for true batches. For a delay below half a Series' step, the capacity is a lower bound; for
    counts, the summary also gives what random arrivals inside each step need.

    References
    ----------
    Norros, "A Storage Model with Self-Similar Input", Queueing Systems 16, 1994.

    Examples
    --------
    >>> import trafficlab as tl
    >>> trace = tl.models.Poisson(100).sample(50_000, seed=1)
    >>> result = tl.plan(trace, delay=0.05, quantile=0.99)
    >>> float((tl.queue(trace, capacity=result.capacity).waits > 0.05).mean().round(3))
    0.01
    """
    sweep = bool(np.iterable(sources))
    listed: Any = sources if sweep else [sources]
    counts = [checks.whole("sources", count, 1, 10**6) for count in listed]
    checks.whole("The length of the list of sources", len(counts), 1, 1000)
    traffic = TrafficSource.of(
        source, n, twins, int(checks.generator(seed).integers(2**63)), executor
    )
    target = ServiceTarget.of(delay, quantile, loss, buffer, capacity, traffic.specimen)
    planner = Planner(traffic, target)
    with reporting(progress) as report:
        answers = planner.sweep(counts, report) if sweep else [planner.answer(counts[0], report)]
        report(1, "Planned")
    caveats = tuple(warn(caveat) for caveat in dict.fromkeys(planner.caveats))
    return Plan(
        name=planner.name,
        unit=Workload.of(planner.example).unit,
        H=planner.brownian.H,
        caveats=(*getattr(source, "caveats", ()), *caveats),
        notes=planner.notes(max(counts)),
        synthetic=traffic.model is not None or planner.example.synthetic,
        _target=target,
        _answers=tuple(answers),
        _sweep=sweep,
        _capacity_unit=capacity_unit(planner.example),
        _lower_bound=is_below_step(planner.example, target),
    )


_SECTIONS = 8  # judgement: of a trace, whose answers give the interval
_MOST_SCATTERED = 32  # cost: runs whose answers give it
_CURVE_POINTS = 14  # display: on the plot
_AGREEMENT = 0.1  # judgement: a model this near its trace, in logarithm, agrees


@dataclass
class Planner:
    """Answers one target for any number of sources, and gathers the doubts."""

    traffic: TrafficSource
    target: ServiceTarget
    caveats: list[str] = field(default_factory=list)
    example: Trace = field(init=False)
    brownian: FractionalBrownian = field(init=False)
    _alone: dict[ServiceTarget, float] = field(default_factory=dict)

    def sweep(self, counts: Sequence[int], progress: Progress) -> list[Requirement]:
        """An answer for each number of sources. It declines only if it must decline them all."""
        answers, refusals = [], []
        for sources, part in progress.over(counts, "Planning"):
            try:
                answers.append(self.answer(sources, part, curves=False))
            except TrafficLabError as refusal:
                answers.append(Requirement(sources))
                refusals.append(refusal)
        if len(refusals) == len(counts):
            raise refusals[0]
        self.caveats += map(str, refusals)
        return answers

    def answer(self, sources: int, progress: Progress, curves: bool = True) -> Requirement:
        """Everything that the plan says about ``sources`` sources."""
        traffic, target = self.traffic, self.target
        try:
            trials, value, congestion = self._search(
                traffic, target, sources, progress.part(0, 0.55)
            )
        except TrafficLabError as error:
            raise TrafficLabError(f"{_for(sources)}{error}") from None
        margin = self._margin(traffic, trials, sources, value, progress.part(0.55, 0.7))
        fitted, measured = traffic.trace is not None and traffic.model is not None, math.nan
        if fitted:
            measured, own_margin = self._from_trace(sources, progress.part(0.7, 0.75))
            # Where the model agrees with its trace, the answer should also hold for that trace.
            if value < measured <= value * math.exp(max(margin, _AGREEMENT)):
                value = measured
            margin = max(margin, own_margin)  # twins may be steadier than the real traffic
        low, high = map(self._rounded, search.interval(value, margin))
        value = self._rounded(value, trials)
        self._doubt_congestion(congestion, sources)
        if fitted:
            self._doubt_model(measured, value, low, sources)
        if sources == 1:
            self._alone[target] = value
        alone = self._for_one_of(sources, progress.part(0.75, 0.85))
        brownian = self.brownian.times(sources)
        rate = trials.rate if traffic.trace is None else brownian.rate
        poisson = poisson_replications(trials, rate, traffic.seed)
        memoryless = poisson.first_bracket(progress.part(0.85, 0.9))[1]
        answer = Requirement(
            sources=sources,
            value=value,
            ci=(low, high),
            rate=rate,
            gain=sources * alone / value,
            episodes=0 if congestion is None else int(congestion.episodes),
            measured=measured,
            poisson=self._rounded(memoryless),
            norros=brownian.answer(target),
            batches=self._as_batches(value, sources, progress.part(0.9, 0.9)),
            at_random=self._at_random(trials, value, sources),
        )
        if not curves:
            return answer
        return replace(answer, curves=_curves(answer, trials, poisson, brownian, progress))

    @property
    def name(self) -> str:
        """What the plan is for."""
        model, trace = self.traffic.model, self.traffic.trace
        if model is None:
            return self.example.name or "the trace"
        return (
            model.title
            if trace is None
            else f"{self.traffic.title} fit to {trace.name or 'the trace'}"
        )

    def notes(self, sources: int) -> tuple[str, ...]:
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
                "than the trace's own. Where the trace needs only a little more, so does the plan."
            ]
        held = ", held at its bound" * (self.brownian.H in FGN_RANGE)
        unit = Workload.of(self.example).unit
        work = "values" if unit == "units" else unit
        notes.append(f"Norros's H is the variance-time estimate for the {work}{held}.")
        if tick := self.traffic.tick:
            notes.append(f"The arrivals were spread inside the clock's ticks of {duration(tick)}.")
        if isinstance(self.example, Series):
            notes.append("Poisson traffic here means Poisson counts of the same mean in each step.")
            if self.example.step is None:
                notes.append("The series has no step, so one step counts as a second.")
        return tuple(notes)

    def _search(
        self,
        traffic: TrafficSource,
        target: ServiceTarget,
        sources: int,
        progress: Progress,
        more: bool = False,
    ) -> tuple[Replications, float, Congestion | None]:
        """The answer and its evidence. A simulation with few episodes is made longer, once."""
        samples = traffic.samples(sources, target.share, more, progress.part(0, 0.3))
        runs = superposed(samples, sources, traffic.seed, progress.part(0.3, 0.4))
        if not hasattr(self, "example"):
            self.example = (
                samples[0] if traffic.trace is None else merged(spread(traffic.trace, traffic.seed))
            )
            self.brownian = FractionalBrownian.of(self.example)
        trials = Replications(runs, isinstance(self.example, Series), target)
        last_try = more or not traffic.can_grow(sources, len(runs))
        try:
            value, congestion = search.supported_answer(trials, progress.part(0.4, 0.7))
            if last_try or not search.is_thin(congestion):
                return trials, value, congestion
        except search.TooRare:
            if last_try:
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
            self._doubt_once(
                f"The times come from a coarse clock with a tick of {duration(tick)}, so the "
                "arrivals were spread inside their ticks. Shorter bursts cannot be seen.",
                f"{_for(sources)}If each tick's arrivals truly come at once, they {need}; "
                "tl.Arrivals(trace.times, trace.sizes, tick=0) says that they do.",
            )
        return other

    def _at_random(self, trials: Replications, value: float, sources: int) -> float:
        """The answer for random arrivals inside each step, where the steps hide what decides it."""
        series = self.example
        if not (isinstance(series, Series) and is_below_step(series, self.target)):
            return math.nan
        other = capacity_at_random(trials, self.traffic.seed) if holds_counts(series) else math.nan
        other = float(np.maximum(other, value))
        self._doubt_once(
            f"The capacity is only a lower bound: the delay of {duration(self.target.delay)} is "
            f"far below the step of {duration(series.step or 1)}, and the series hides every "
            "burst inside a step.",
            "Plan from the arrivals, or from shorter steps."
            if math.isnan(other)
            else f"{_for(sources)}Random arrivals inside each step need {self._amount(other)}, "
            "and bursty ones more.",
        )
        return other

    def _amount(self, value: float) -> str:
        if self.target.capacity is None:
            return f"{figure(value)} {capacity_unit(self.example)}"
        return f"a buffer of {figure(value)} {Workload.of(self.example).unit}"

    def _doubt_once(self, doubt: str, detail: str) -> None:
        """A sweep gives the detail for its first number of sources; its table has the rest."""
        if not any(caveat.startswith(doubt) for caveat in self.caveats):
            self.caveats.append(f"{doubt} {detail}")

    def _for_one_of(self, sources: int, progress: Progress) -> float:
        """The answer for one source on a link of its own; NaN if it would be declined."""
        own = replace(self.target, capacity=self.target.capacity and self.target.capacity / sources)
        if own not in self._alone:
            self._alone[own] = math.nan
            with suppress(TrafficLabError):
                trials, value, _ = self._search(self.traffic, own, 1, progress)
                self._alone[own] = self._rounded(value, trials)
        return self._alone[own]

    def _from_trace(self, sources: int, progress: Progress) -> tuple[float, float]:
        """The answer of a fit's trace, and its margin; NaN and 0 if it would be declined."""
        traffic = replace(self.traffic, model=None)
        try:
            trials, value, _ = self._search(traffic, self.target, sources, progress.part(0, 0.5))
        except TrafficLabError:
            return math.nan, 0.0
        margin = self._margin(traffic, trials, sources, value, progress.part(0.5, 1))
        return self._rounded(value, trials), margin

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
        elif search.is_thin(congestion):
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
    answer: Requirement,
    trials: Replications,
    poisson: Replications,
    brownian: FractionalBrownian,
    progress: Progress,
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
