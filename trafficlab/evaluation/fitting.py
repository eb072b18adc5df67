"""``tl.fit`` and its result."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from inspect import cleandoc
from textwrap import wrap
from typing import Any

from scipy import special

from trafficlab.charts import Grid
from trafficlab.core import checks
from trafficlab.core.checks import Seed
from trafficlab.core.display import Summarised, Summary, figure
from trafficlab.core.errors import TrafficLabError, unknown, warn
from trafficlab.core.progress import ProgressArg, reporting
from trafficlab.evaluation.diagnostics import OVERVIEW, Diagnostics
from trafficlab.evaluation.holdout import Holdout, drift_caveats, split
from trafficlab.evaluation.queue_error import QueueError, queue_error
from trafficlab.evaluation.scorecard import Scorecard, score
from trafficlab.models import Estimate, Model, registry
from trafficlab.models.family import Family, estimate_with
from trafficlab.models.gaussian.forecast import Forecast
from trafficlab.models.gaussian.process import GaussianProcess
from trafficlab.queueing.delays import LOADS
from trafficlab.traces import Arrivals, Traffic, as_traffic, merged
from trafficlab.traces.streams import reading_doubts, same_numbers

_MANY_ZERO_GAPS = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """A ``model``, the ``trace`` that it came from, and the evidence.

    ``name`` and ``options`` repeat the fit: ``tl.fit(fit.trace, fit.name, **fit.options)``.
    """

    name: str
    options: Mapping[str, Any]
    trace: Traffic
    estimate: Estimate
    caveats: tuple[str, ...]
    seconds: float
    own_family: Family | None = None

    @property
    def model(self) -> Model:
        """The fitted model."""
        return self.estimate.model

    @property
    def title(self) -> str:
        """A short name, such as ``FARIMA(1,d,1)`` or ``KPC MAP(16)``."""
        return f"{registry.family(self.own_family or self.name).tag} {self.model.title}".strip()

    @property
    def params(self) -> dict[str, float]:
        """The model's parameters by name."""
        return self.model.params

    @property
    def details(self) -> Mapping[str, Any]:
        """Evidence that belongs to the method, such as ``loglik``."""
        return self.estimate.details

    def ci(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """The interval ``estimate ± z · standard error`` of the parameter ``name``."""
        if name not in self.params:
            raise unknown("parameter", name, self.params)
        if name not in self.estimate.errors:
            raise TrafficLabError(
                f"This fit gives no standard error for {name}. Fit a few of its twins to see the "
                "spread."
            )
        z = float(special.ndtri((1 + checks.number("level", level, 0, 1)) / 2))
        margin = z * self.estimate.errors[name]
        return self.params[name] - margin, self.params[name] + margin

    def simulate(self, n: int | None = None, seed: Seed = None) -> Any:
        """A synthetic twin, of the trace's kind, units, fields and, unless ``n`` is given, length.

        A model of counts scatters them uniformly inside their bins. A model that ignores sizes
        draws them independently from the trace's.
        """
        return self.model.twin(self.trace, n, seed)

    def forecast(self, steps: int, level: float = 0.95) -> Forecast:
        """The next ``steps`` values or counts after the trace, with an interval and a plot.

        >>> import trafficlab as tl
        >>> tl.fit(tl.datasets.load("synthetic-counts"), "fgn").forecast(50)
        <Forecast: 50 steps by fGn>
        """
        if not isinstance(self.model, GaussianProcess):
            raise TrafficLabError(
                f'{self.model.title} makes no forecasts. Fit "farima", "fgn", "ar" or "arima".'
            )
        return self.model.forecast(self.trace, steps, level)

    def queue_error(
        self,
        twins: int = 8,
        *,
        loads: Sequence[float] = LOADS,
        seed: Seed = 0,
        progress: ProgressArg = None,
        executor: Executor | None = None,
    ) -> QueueError:
        """The factor by which the model misjudges queueing delay; see ``tl.queue_error``."""
        return queue_error(
            self.trace,
            self.model,
            twins,
            loads=loads,
            seed=seed,
            progress=progress,
            executor=executor,
        )

    def scorecard(
        self,
        twins: int = 8,
        *,
        stream: str | None = None,
        seed: Seed = 0,
        progress: ProgressArg = None,
    ) -> Scorecard:
        """Distances from the trace, the queue error beside a perfect model's, and a verdict.

        ``stream`` is what the distances are measured on: gaps by default, or sizes or counts.
        """
        diagnostics = Diagnostics(self.trace)
        evidence = diagnostics.evidence(self.model, twins, seed, progress, self.title)
        for caveat in diagnostics.drift:
            warn(caveat)
        return score(diagnostics, evidence, stream, self.seconds)

    def holdout(
        self, share: float = 0.5, twins: int = 8, *, seed: Seed = 0, progress: ProgressArg = None
    ) -> Holdout:
        """Repeat the fit on the first ``share`` of the trace, and score it on the rest."""
        first, rest = split(self.trace, share)
        with reporting(progress) as report:
            part = refit(self, first, report.part(0, 0.5))
            error = queue_error(rest, part, twins, seed=seed, progress=report.part(0.5, 1))
        caveats = (*part.caveats, *map(warn, drift_caveats(self.trace, share)))
        return Holdout(part.title, share, error, queue_error(rest, first), caveats)

    def plot(
        self,
        views: str | Sequence[str] = OVERVIEW,
        *,
        beside: Fit | Sequence[Fit] = (),
        stream: str | None = None,
        bin: float | None = None,
        load: float = 0.8,
        twins: int = 8,
        seed: Seed = 0,
        progress: ProgressArg = None,
    ) -> Grid:
        """The trace as a line, and as a band the twins of this fit and of those ``beside`` it.

        ``views`` are among series, distribution, qq, acf, variance-time, xcf and queue.
        ``stream`` is what they show, such as gaps, sizes, or counts in bins of ``bin`` seconds.
        ``load`` is the queue's utilization.
        """
        models = models_of([self, *beside] if isinstance(beside, Iterable) else [self, beside])
        diagnostics = Diagnostics(self.trace, bin or self.options.get("bin"), loads=(load,))
        with reporting(progress) as report:
            evidence = diagnostics.evidence_for(models, twins, seed, report)
        stream = stream or ("counts" if "bin" in self.options else None)
        return diagnostics.grid(evidence, views, stream, load)

    def summary(self) -> Summary:
        """The equation, the parameters with their intervals, and any caveats."""
        errors = self.estimate.errors
        rows = [
            [name, value, " to ".join(map(figure, self.ci(name))) if name in errors else ""]
            for name, value in self.params.items()
        ]
        columns = 3 if errors else 2
        lines = [f"fitted to {self.trace.headline}"]
        if "bin" in self.options:
            lines[0] += f", counted in bins of {self.options['bin']:g} s"
        return Summary.of(
            self.title,
            lines=[*lines, self.model.equation] if self.model.equation else lines,
            tables=[
                (("parameter", "estimate", "95% interval")[:columns], [r[:columns] for r in rows]),
                (("statistic", "target", "result"), self.estimate.targets),
            ],
            remarks=[*self.estimate.notes, *(f"Caveat: {caveat}" for caveat in self.caveats)],
        )

    def __repr__(self) -> str:
        return f"<Fit: {self.title} to {self.trace.headline}>"


def fit(trace: Any, model: str | Family, *, progress: ProgressArg = None, **options: Any) -> Fit:
    """Fit the family named ``model`` to a trace. The same call always gives the same fit.

    {families}

    >>> import trafficlab as tl
    >>> tl.fit(tl.Arrivals([0, 0.5, 1]), "poisson").params
    {'rate': 2.0}
    """
    started = time.perf_counter()
    family, traffic = registry.family(model), as_traffic(trace)
    misread = () if traffic is trace else reading_doubts(traffic)
    with reporting(progress) as report:
        estimate, given = estimate_with(family, traffic, report, options)
    doubts = (
        estimate.caveats
        if family.takes == "counts"
        else [*_clock_caveats(traffic), *estimate.caveats]
    )
    caveats = (*misread, *map(warn, doubts))
    own = None if registry.is_registered(family) else family
    return Fit(family.name, given, traffic, estimate, caveats, time.perf_counter() - started, own)


def _list_families(template: str = fit.__doc__ or "") -> None:
    """Write the registry into ``help(tl.fit)``."""
    lines = []
    for family in sorted(registry.families(), key=lambda family: family.name):
        lines += wrap(
            f'``"{family.name}"``: {family.blurb} ({family.source})', 92, subsequent_indent="  "
        )
        for option in family.options_for(Arrivals([0])):
            lines += wrap(str(option), 92, initial_indent="    - ", subsequent_indent="      ")
        lines.append("")
    fit.__doc__ = cleandoc(template).replace("{families}\n", "\n".join(lines))


_list_families()
registry.LISTENERS.append(_list_families)


def models_of(fits: Sequence[Fit]) -> list[tuple[str, Model]]:
    """The title and model of fits that must all be of one trace."""
    if not all(isinstance(each, Fit) for each in fits):
        raise TrafficLabError("Give the results of tl.fit, in a list.")
    if not all(same_numbers(each.trace, fits[0].trace) for each in fits):
        raise TrafficLabError("These fits are of different traces. Show each trace's fits apart.")
    return [(each.title, each.model) for each in fits]


def refit(earlier: Fit, trace: Traffic, progress: ProgressArg) -> Fit:
    """The same family with the same options, fitted to another trace."""
    return fit(trace, earlier.own_family or earlier.name, progress=progress, **earlier.options)


def _clock_caveats(traffic: Traffic) -> list[str]:
    trace = merged(traffic)
    share = (trace.gaps == 0).mean() if isinstance(trace, Arrivals) and len(trace) > 1 else 0
    return [
        f"{share:.0%} of the gaps are zero, which suggests a coarse clock. Do not trust the model "
        "at time scales below the clock's tick."
    ] * bool(share >= _MANY_ZERO_GAPS)
