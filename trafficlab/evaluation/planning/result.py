"""A plan, in numbers, words and a chart."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trafficlab.charts import Axis, Band, Chart, Line, Points
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summarised, Summary, figure
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.traces.units import bits_in

if TYPE_CHECKING:
    import pandas as pd


class Curves(NamedTuple):
    """The share that misses the target at each of ``values``."""

    values: Floats
    traffic: Floats
    poisson: Floats
    norros: Floats


@dataclass(frozen=True)
class Requirement:
    """The ``value`` that was sought for a number of ``sources``, and the figures beside it."""

    sources: int
    value: float = math.nan
    ci: tuple[float, float] = (math.nan, math.nan)
    rate: float = math.nan
    gain: float = math.nan
    episodes: int = 0
    measured: float = math.nan
    poisson: float = math.nan
    norros: float = math.nan
    batches: float = math.nan
    """If a coarse clock's ties are true batches."""
    at_random: float = math.nan
    """If a series' counts arrive at random inside their steps."""
    curves: Curves | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Summarised):
    """A link that meets a target: its ``capacity``, in ``unit`` per second, and its ``buffer``.

    After a sweep over sources, every figure is an array with an entry for each. A figure that
    cannot be had is NaN.

    Attributes
    ----------
    name : str
        What the plan is for.
    unit : str
        What capacity and buffer count: ``"Mbit"`` for a series in Mbit/s.
    H : float
        The Hurst parameter in Norros's formula: the variance-time estimate for the work.
    caveats : tuple of str
        Doubts about the result, which were also issued as warnings.
    notes : tuple of str
        How to read the interval and the baselines.
    synthetic : bool
        Whether the traffic was generated.

    Examples
    --------
    >>> import trafficlab as tl
    >>> plan = tl.plan(tl.models.Poisson(100).sample(50_000, seed=1), delay=0.05)
    >>> round(plan.capacity), plan.unit
    (140, 'packets')
    """

    name: str
    unit: str
    H: float
    caveats: tuple[str, ...]
    notes: tuple[str, ...]
    synthetic: bool
    _target: ServiceTarget
    _answers: tuple[Requirement, ...]
    _sweep: bool
    _capacity_unit: str
    _lower_bound: bool

    @property
    def capacity(self) -> Any:
        """The capacity of the whole link, found or given."""
        return self._each(lambda answer: self._target.link(answer.value)[0])

    @property
    def buffer(self) -> Any:
        """The buffer of the whole link, found or given; infinite for a delay target."""
        return self._each(lambda answer: self._target.link(answer.value)[1])

    @property
    def ci(self) -> Any:
        """The 95% interval of whichever was found. ``notes`` say what it covers."""
        return self._each(lambda answer: answer.ci)

    @property
    def utilization(self) -> Any:
        """The mean rate over the capacity."""
        return self._each(lambda answer: self._load(answer, answer.value))

    @property
    def sources(self) -> Any:
        """How many sources share the link."""
        return self._each(lambda answer: answer.sources)

    @property
    def gain(self) -> Any:
        """What separate links would need in all, over what the shared one needs.

        Each separate link has the whole of a given buffer, or its share of a given capacity.
        """
        return self._each(lambda answer: answer.gain)

    @property
    def poisson(self) -> Any:
        """The answer for Poisson traffic of the same rate and sizes, by simulation."""
        return self._each(lambda answer: answer.poisson)

    @property
    def norros(self) -> Any:
        """The answer of Norros's formula, for Brownian traffic of the same variance and H."""
        return self._each(lambda answer: answer.norros)

    @property
    def measured(self) -> Any:
        """For a fit, the answer that its trace gives."""
        return self._each(lambda answer: answer.measured)

    @property
    def episodes(self) -> Any:
        """The separate congestion episodes on which the answer rests."""
        return self._each(lambda answer: answer.episodes)

    @property
    def table(self) -> pd.DataFrame:
        """The figures, with a row for each number of sources."""
        import pandas as pd

        low, high = np.reshape(self.ci, (-1, 2)).T
        columns = {
            self._target.sought: [answer.value for answer in self._answers],
            "low": low,
            "high": high,
            "utilization": self.utilization,
            "gain": self.gain,
            "Poisson": self.poisson,
            "Norros": self.norros,
            **self._other_readings,
        }
        return pd.DataFrame(columns, index=pd.Index(np.ravel(self.sources), name="sources"))

    def summary(self) -> Summary:
        """The target, the answer with its interval, and what other rules would say.

        Returns
        -------
        Summary
            A row for each rule, or for each number of sources.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.plan(tl.datasets.load("synthetic-poisson"), delay=0.05).summary().splitlines()[1]
        'Target: 99% wait at most 50 ms.'
        """
        lines, sought = [self._aim], f"{self._target.sought} ({self._sought_unit})"
        others = self._other_readings
        rows: list[tuple[object, ...]]
        header: tuple[str, ...]
        if self._sweep:
            header = ("sources", sought, "95% interval", "load", "gain", "Poisson", "Norros")
            header += tuple(others)
            rows = [
                (
                    a.sources,
                    *self._cells(a, a.value, a.ci),
                    *map(_shown, (a.gain, a.poisson, a.norros)),
                    *(_shown(values[row]) for values in others.values()),
                )
                for row, a in enumerate(self._answers)
            ]
        else:
            (a,) = self._answers
            header = ("according to", sought, "95% interval", "load")
            rivals = {
                "the trace itself": a.measured,
                **{name: values[0] for name, values in others.items()},
                "Poisson traffic": a.poisson,
                f"Norros's formula (H = {self.H:.2f})": a.norros,
            }
            rows = [(self.name, *self._cells(a, a.value, a.ci))]
            rows += [(k, *self._cells(a, v)) for k, v in rivals.items() if not math.isnan(v)]
            if a.sources > 1:
                lines.append(f"{a.sources:,} sources; gain from sharing the link: {_shown(a.gain)}")
            if self._target.capacity is None and (bits := bits_in(self.unit)):
                least = "at least " * self._lower_bound
                lines.append(f"The capacity is {least}{figure(bits * a.value / 1e6)} Mbit/s.")
        remarks = [*self.notes, *(f"Caveat: {caveat}" for caveat in self.caveats)]
        return Summary.of(self._title, lines=lines, tables=[(header, rows)], remarks=remarks)

    def plot(self) -> Chart:
        """The share that misses against capacity or buffer; for a sweep, the need per source.

        Returns
        -------
        Chart
            The curves of the traffic, of Poisson traffic and of Norros's formula.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.plan(tl.datasets.load("synthetic-poisson"), delay=0.05).plot()
        <Chart: Capacity for synthetic-poisson>
        """
        answer, share, sought = self._answers[0], self._target.share, self._target.sought
        if (curves := answer.curves) is None:
            return self._sweep_chart()
        missing = "is lost" if self._target.counts_loss else "waits too long"
        marks: list[Line | Points] = [
            Line(curves.values, curves.traffic, self.name, "ink"),
            Line(curves.values, curves.poisson, "Poisson", 0),
            Line(curves.values, curves.norros, "Norros", 1, "dashed"),
            Line(curves.values[[0, -1]], [share, share], "target", 7, "dotted"),
            Line(np.clip(answer.ci, *curves.values[[0, -1]]), [share, share], "95% interval", 2),
            Points([answer.value], [share], color=2),
        ]
        return Chart(
            self._title,
            Axis(f"{sought} ({self._sought_unit})", log=sought == "buffer"),
            Axis(f"share that {missing}", log=True, limits=(share / 100, 1.0)),
            marks,
            caption=self._aim,
            synthetic=self.synthetic,
        )

    def _sweep_chart(self) -> Chart:
        answers = sorted(self._answers, key=lambda answer: answer.sources)
        n = np.array([answer.sources for answer in answers])
        figures = [(a.value, *a.ci, a.poisson, a.norros, a.rate) for a in answers]
        value, low, high, poisson, norros, rate = np.transpose(figures) / n
        marks: list[Band | Line | Points] = [
            Band(n, low, high, color="ink"),
            Line(n, value, self.name, "ink"),
            Points(n, value, color="ink"),
            Line(n, poisson, "Poisson", 0),
            Line(n, norros, "Norros", 1, "dashed"),
        ]
        if self._target.capacity is None:
            marks.append(Line(n, rate, "mean rate", 7, "dotted"))
        return Chart(
            "Gain from multiplexing",
            Axis("sources", log=True),
            Axis(f"{self._target.sought} per source ({self._sought_unit})"),
            marks,
            caption=self._aim,
            synthetic=self.synthetic,
        )

    def _each(self, read: Callable[[Requirement], Any]) -> Any:
        values = [read(answer) for answer in self._answers]
        return np.array(values) if self._sweep else values[0]

    def _load(self, answer: Requirement, value: float) -> float:
        return answer.rate / self._target.link(value)[0]

    def _cells(
        self, answer: Requirement, value: float, ci: tuple[float, ...] = ()
    ) -> tuple[str, ...]:
        if math.isnan(value):
            return "declined", "", ""
        return _shown(value), " to ".join(map(_shown, ci)), f"{self._load(answer, value):.0%}"

    @property
    def _title(self) -> str:
        sought = "Lower bound on capacity" if self._lower_bound else self._target.sought
        return f"{sought.capitalize()} for {self.name}"

    @property
    def _other_readings(self) -> dict[str, list[float]]:
        readings = {
            "ties as true batches": [answer.batches for answer in self._answers],
            "random arrivals in each step": [answer.at_random for answer in self._answers],
        }
        return {name: values for name, values in readings.items() if not np.isnan(values).all()}

    @property
    def _sought_unit(self) -> str:
        return self._capacity_unit if self._target.capacity is None else self.unit

    @property
    def _aim(self) -> str:
        return f"Target: {self._target.words}."


def _shown(value: float) -> str:
    return "unknown" if math.isnan(value) else "unbounded" if math.isinf(value) else figure(value)
