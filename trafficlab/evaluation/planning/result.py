"""A plan, in numbers, words and a chart."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from trafficlab.charts import Chart
from trafficlab.core import checks
from trafficlab.core.display import Rows, Summarised, Summary, figure
from trafficlab.core.errors import TrafficLabError
from trafficlab.evaluation.planning.headroom import UNCONFIRMED, headroom_words, less_trust
from trafficlab.evaluation.planning.plots import PlanCharts
from trafficlab.evaluation.planning.quantities import worded_speed
from trafficlab.evaluation.planning.requirement import Requirement
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.traces.units import bits_in

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Summarised):
    """A link for a target: what is ``recommended``, and the least ``capacity`` or ``buffer``.

    A capacity is in ``unit`` per second. After a sweep over sources, every figure is an array with
    an entry for each. A figure that cannot be had is NaN.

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
    _growth: str
    _for_growth: str = ""

    @property
    def recommended(self) -> Any:
        """The capacity to provide, or the buffer if that is sought: the need, with headroom."""
        return self._each(lambda answer: answer.recommended)

    @property
    def headroom(self) -> Any:
        """The share that the recommendation adds to the need, such as 0.3."""
        return self._each(lambda answer: answer.advice.headroom)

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
    def modelled(self) -> Any:
        """For a fit, the model's own answer, which is never raised to that of its trace."""
        return self._each(lambda answer: answer.model)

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
            "recommended": self.recommended,
        }
        return pd.DataFrame(columns, index=pd.Index(np.ravel(self.sources), name="sources"))

    def summary(self) -> Summary:
        """The recommendation and its reasons, then the need and what other rules would say.

        Returns
        -------
        Summary
            A row for each rule, or for each number of sources.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.plan(tl.datasets.load("synthetic-lan"), delay="50 ms").summary().splitlines()[0]
        'Provide 6.781 Mbit/s, so that 99% wait at most 50 ms.'
        """
        table = self._sweep_table() if self._sweep else self._rivals_table()
        remarks = [*self.notes, *(f"Caveat: {caveat}" for caveat in self.caveats)]
        lines = list(filter(None, self._reasons()))
        return Summary.of(self._headline(), lines=lines, tables=[table], remarks=remarks)

    def plot(self, view: str = "misses") -> Chart:
        """A chart of the plan, with the recommendation marked.

        Parameters
        ----------
        view : {"misses", "target"}, default "misses"
            ``"misses"`` shows the share that misses against capacity or buffer, or for a sweep the
            need per source. ``"target"`` shows what a tighter or looser delay or loss would need.

        Returns
        -------
        Chart
            The curves of the traffic, of Poisson traffic, and of Norros's formula or a fit's trace.

        Examples
        --------
        >>> import trafficlab as tl
        >>> plan = tl.plan(tl.datasets.load("synthetic-poisson"), delay=0.05)
        >>> plan.plot("target")
        <Chart: Capacity for synthetic-poisson, by target>
        """
        by_target = checks.choice("view", view, ("misses", "target")) == "target"
        sought = "Lower bound on capacity" if self._lower_bound else self._target.sought
        title = f"{sought.capitalize()} for {self.name}"
        charts = PlanCharts(title, self.name, self._sought_unit, self._target, self.synthetic)
        if not self._sweep:
            return (charts.needs if by_target else charts.misses)(self._answers[0])
        if by_target:
            raise TrafficLabError(
                "A sweep has no curve of targets. Plan for one number of sources."
            )
        return charts.sweep(self._answers)

    def _headline(self) -> str:
        found = sorted(self._found, key=lambda answer: answer.sources)
        offers = [
            self._worded(a.recommended)
            + f" for {a.sources:,} source{'s' * (a.sources > 1)}" * (self._sweep or a.sources > 1)
            for a in found[:: max(len(found) - 1, 1)]
        ]
        opening = "Lower bound: provide at least" if self._lower_bound else "Provide"
        return f"{opening} {' and '.join(offers)}{self._for_growth}, so that {self._target.words}."

    def _reasons(self) -> list[str]:
        """Where the recommendation comes from, and how far to trust it."""
        found, first = self._found, self._found[0]
        added = " to ".join(
            dict.fromkeys(f"{pick(a.advice.headroom for a in found):.0%}" for pick in (min, max))
        )
        whose = " or ".join(dict.fromkeys(self._whose(answer) for answer in found))
        need = "" if self._sweep else f", {self._worded(first.advice.need)},"
        lines = [headroom_words(whose + need, added), self._growth]
        if misjudged := [answer for answer in found if answer.misjudged]:
            ratio = max(
                (a.model / a.advice.need for a in misjudged), key=lambda r: abs(math.log(r))
            )
            lines.append(
                f"It does not come from the model, whose own answer is {ratio:.2f} times that need."
            )
        if self._lower_bound:
            lines.append("The steps hide the bursts that decide this delay, so more may be needed.")
        elif any(answer.basis != "trace" for answer in found):
            lines.append(UNCONFIRMED)
        else:
            lines.append(first.advice.track_record(self._target))
        drifts = any(a.advice.drift != 1 and a.sources == 1 for a in found)
        one_episode = any(a.evidence and a.evidence.episodes == 1 for a in found)
        several = any(a.sources > 1 and a.basis == "trace" for a in found)
        lines.append(less_trust(drifts, one_episode, several))
        if first.sources > 1 and not self._sweep:
            lines.append(f"Gain from sharing the link: {_shown(first.gain)}")
        return lines

    @staticmethod
    def _whose(answer: Requirement) -> str:
        if not math.isnan(answer.at_random):
            return "the need of random arrivals in each step"
        return "the model's need" if answer.basis == "model" else "the trace's need"

    def _sweep_table(self) -> tuple[Sequence[str], Rows]:
        others = {**self._fit_readings, **self._other_readings}
        header = ("sources", "recommended", self._column, "95% interval", "load", "gain", "Poisson")
        return (*header, "Norros", *others), [
            (
                a.sources,
                "" if math.isnan(a.value) else _shown(a.recommended),
                *self._cells(a, a.value, a.ci),
                *map(_shown, (a.gain, a.poisson, a.norros)),
                *(_shown(values[row]) for values in others.values()),
            )
            for row, a in enumerate(self._answers)
        ]

    def _rivals_table(self) -> tuple[Sequence[str], Rows]:
        (a,) = self._answers
        readings = {**self._fit_readings, **self._other_readings}
        raised = ", raised to the trace's need" * (a.value > a.model)
        rows = [
            ("recommended", a.recommended, ()),
            (self.name + raised, a.value, a.ci),
            *((name, values[0], ()) for name, values in readings.items()),
            ("Poisson traffic", a.poisson, ()),
            (f"Norros's formula (H = {self.H:.2f})", a.norros, ()),
        ]
        # A link is sold in bits, so those stand beside a capacity in bytes.
        in_bytes = bits_in(self.unit) is not None and "bit" not in self.unit.lower()
        sold = in_bytes and self._target.capacity is None
        return ("according to", self._column, "95% interval", "load", *["bit rate"] * sold), [
            (name, *self._cells(a, value, ci), *[self._worded(value)] * sold)
            for name, value, ci in rows
            if not math.isnan(value)
        ]

    def _worded(self, value: float) -> str:
        if self._target.capacity is None:
            return worded_speed(value, self._capacity_unit)
        return f"a buffer of {figure(value)} {self.unit}"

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
        share = self._load(answer, value)
        load = f"{share:.0%}" if share >= 0.01 else f"{figure(100 * share, 2)}%"
        return _shown(value), " to ".join(map(_shown, ci)), load

    @property
    def _found(self) -> list[Requirement]:
        return [answer for answer in self._answers if not math.isnan(answer.value)]

    @property
    def _fit_readings(self) -> dict[str, list[float]]:
        readings = {}
        if any(answer.value > answer.model for answer in self._answers):
            readings["the model's own answer"] = [answer.model for answer in self._answers]
        if not np.isnan(self.measured).all():
            readings["the trace itself"] = [answer.measured for answer in self._answers]
        return readings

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
    def _column(self) -> str:
        return f"{self._target.sought} ({self._sought_unit})"


def _shown(value: float) -> str:
    return "unknown" if math.isnan(value) else "unbounded" if math.isinf(value) else figure(value)
