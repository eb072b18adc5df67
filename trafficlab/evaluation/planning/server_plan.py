"""A plan for a pool of servers, in numbers, words and charts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trafficlab.charts import Axis, Chart, Line
from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.display import Summarised, Summary, duration, figure
from trafficlab.core.errors import TrafficLabError
from trafficlab.evaluation.planning.erlang import HOUR, ErlangPool
from trafficlab.evaluation.planning.headroom import UNCONFIRMED, Advice, headroom_words, less_trust
from trafficlab.evaluation.planning.plots import ADVICE_COLOR, misses_axis, target_marks
from trafficlab.evaluation.planning.schedule import with_headroom
from trafficlab.evaluation.planning.target import ServiceTarget

if TYPE_CHECKING:
    import pandas as pd


class Roster(NamedTuple):
    """The ``counts`` of servers in each period, against a ``constant`` pool, and their replay."""

    periods: pd.Index
    every: float
    constant: int
    counts: Ints
    hours: Floats
    load: Floats
    arrivals: Floats
    missed: Floats
    unseen: tuple[Floats, Floats] | None


@dataclass(frozen=True, eq=False, repr=False)
class ServerPlan(Summarised):
    """A pool for a target: how many servers are ``recommended``, and the fewest that would do.

    Attributes
    ----------
    name : str
        What the plan is for.
    servers : int
        The fewest at which the trace meets the target; for a fit, at which its twins do.
    measured : int or float
        For a fit, the fewest for its trace. Otherwise, or if that trace is too short, NaN.
    offered_load : float
        The rate of arrivals times their mean service time, in erlangs, with any growth.
    caveats : tuple of str
        Doubts about the result, which were also issued as warnings.
    notes : tuple of str
        How to read the result.
    synthetic : bool
        Whether the traffic was generated.

    Examples
    --------
    >>> import trafficlab as tl
    >>> requests = tl.models.Poisson(10).sample(20_000, seed=1).with_service(2)
    >>> plan = tl.plan(requests, delay=1, find="servers")
    >>> plan.servers, plan.recommended, plan.erlang
    (24, 27, 26)
    """

    name: str
    servers: int
    measured: float
    offered_load: float
    caveats: tuple[str, ...]
    notes: tuple[str, ...]
    synthetic: bool
    _target: ServiceTarget
    _advice: Advice
    _confirmed: bool
    _misjudged: bool
    _one_episode: bool
    _growth: str
    _erlang: tuple[ErlangPool, ErlangPool | None]
    _shares: dict[str, dict[int, float]]
    _roster: Roster | None
    _for_growth: str = ""

    @property
    def recommended(self) -> int:
        """The servers to provide: the trace's need with headroom, rounded up."""
        return int(with_headroom(np.array(self._advice.need), self.headroom))

    @property
    def headroom(self) -> float:
        """The share that the recommendation adds to the need, before it is rounded up."""
        return self._advice.headroom

    @property
    def utilization(self) -> float:
        """The offered load over ``servers``."""
        return self.offered_load / self.servers

    @property
    def erlang(self) -> int:
        """The answer of Erlang C at the mean rate; for a loss target, of Erlang B or M/M/c/K."""
        return self._erlang[0].need()

    @property
    def erlang_peak(self) -> float:
        """That formula's answer at the rate of the busiest hour; NaN under two hours."""
        return math.nan if self._erlang[1] is None else self._erlang[1].need()

    @property
    def schedule(self) -> pd.Series | None:
        """The servers of each period, for ``tl.queue(trace, servers=)``; None without ``every``."""
        return None if self._roster is None else self._by_period["servers"]

    @property
    def recommended_schedule(self) -> pd.Series | None:
        """The ``schedule`` with headroom, for days that have not been seen."""
        return None if self._roster is None else self._by_period["recommended"]

    @property
    def server_hours(self) -> float:
        """What the ``schedule`` uses over the whole trace; NaN without one."""
        return math.nan if self._roster is None else float(self._roster.hours @ self._roster.counts)

    @property
    def saving(self) -> float:
        """The share of a constant pool's server-hours that the ``schedule`` saves."""
        if self._roster is None:
            return math.nan
        return 1 - self.server_hours / float(self._roster.constant * self._roster.hours.sum())

    @property
    def table(self) -> pd.DataFrame:
        """A row for each period of the schedule; without one, for each rule."""
        import pandas as pd

        if self._roster is not None:
            return self._by_period
        servers = pd.Series(self._rivals).rename_axis("according to")
        return pd.DataFrame({"servers": servers, "utilization": self.offered_load / servers})

    def summary(self) -> Summary:
        """The recommendation and its reasons, the schedule's saving, and what other rules say.

        Returns
        -------
        Summary
            A row for each rule.

        Examples
        --------
        >>> import trafficlab as tl
        >>> requests = tl.models.Poisson(10).sample(20_000, seed=1).with_service(2)
        >>> tl.plan(requests, delay=1, find="servers").summary().splitlines()[0]
        'Provide 27 servers, so that 99% wait at most 1 s.'
        """
        advice = self._advice
        whose = "trace" if self._confirmed or advice.need > self.servers else "model"
        added = f"{self.headroom:.0%}"
        lines = [
            headroom_words(f"the {whose}'s need, {_counted(advice.need)},", added)
            + " It is rounded up to a whole server.",
            self._growth,
            f"It does not come from the model, whose own answer is {_counted(self.servers)}."
            * self._misjudged,
            advice.track_record(self._target) if self._confirmed else UNCONFIRMED,
            less_trust(advice.drift != 1, self._one_episode),
            *self._about_the_schedule(),
        ]
        rows = [(name, n, f"{self.offered_load / n:.0%}") for name, n in self._rivals.items()]
        offer = _counted(self.recommended) + self._for_growth
        return Summary.of(
            f"Provide {offer}, so that {self._target.words}.",
            lines=list(filter(None, lines)),
            tables=[(("according to", "servers", "load"), rows)],
            remarks=[*self.notes, *(f"Caveat: {caveat}" for caveat in self.caveats)],
        )

    def plot(self, view: str | None = None) -> Chart:
        """A chart of the plan, with the recommendation marked.

        Parameters
        ----------
        view : {"misses", "schedule"}, optional
            The share that misses against the number of servers, or the servers in each period.
            If left out, the schedule where there is one.

        Returns
        -------
        Chart
            The misses beside Erlang's formula, or the schedule beside the offered load.

        Examples
        --------
        >>> import trafficlab as tl
        >>> trace = tl.datasets.load("synthetic-requests")
        >>> tl.plan(trace, delay="10 s", find="servers", every="1 h").plot()
        <Chart: Schedule for synthetic-requests>
        """
        view = view or ("misses" if self._roster is None else "schedule")
        caption = f"Target: {self._target.words}."
        if checks.choice("view", view, ("misses", "schedule")) == "schedule":
            return Chart(f"Schedule for {self.name}", *self._by_time(), caption, self.synthetic)
        counts = list(self._shares[self.name])
        marks = [
            Line(counts, list(shares.values()), name, 1 if position else "ink")
            for position, (name, shares) in enumerate(self._shares.items())
        ]
        formula = self._erlang[0]
        marks.append(Line(counts, list(map(formula.share, counts)), formula.name, 0, "dashed"))
        marks += target_marks(self._target, counts, self.recommended)
        axes = Axis("servers"), misses_axis(self._target)
        return Chart(f"Servers for {self.name}", *axes, marks, caption, self.synthetic)

    def _by_time(self) -> tuple[Axis, Axis, list[Line]]:
        if (roster := self._roster) is None:
            raise TrafficLabError('This plan has no schedule. Plan again with every="1 h".')
        edges = np.repeat(np.arange(roster.counts.size + 1), 2)[1:-1] * roster.every / HOUR
        padded = with_headroom(roster.counts, self.headroom)
        marks = [
            Line(edges, np.repeat(roster.load, 2), "offered load", 0),
            Line(edges, np.repeat(roster.counts, 2), "schedule", "ink"),
            Line(edges, np.repeat(padded, 2), "recommended", ADVICE_COLOR, "dashed"),
            Line(edges[[0, -1]], [roster.constant] * 2, "constant pool", 7, "dotted"),
        ]
        daily = roster.periods.dtype.kind != "f"
        x = Axis("hour of the day" if daily else "hours from the start", limits=(0, edges[-1]))
        return x, Axis("servers", limits=(0, 1.45 * padded.max())), marks  # room for the legend

    def _about_the_schedule(self) -> list[str]:
        if (roster := self._roster) is None:
            return []
        padded = roster.hours @ with_headroom(roster.counts, self.headroom)
        worst = np.max(roster.missed / np.maximum(roster.arrivals, 1))
        lines = [
            f"A schedule of {roster.counts.min():,} to {_counted(roster.counts.max())}, changed "
            f"every {duration(roster.every)}, meets the target on this trace with "
            f"{figure(self.server_hours)} server-hours, {self.saving:.0%} less than the "
            f"{figure(roster.constant * roster.hours.sum())} of a constant pool. In its worst "
            f"period, {_percent(worst)} miss.",
            f"It is fitted tightly to this trace. For other days use recommended_schedule, which "
            f"adds the headroom and takes {figure(padded)} server-hours.",
        ]
        if roster.unseen is None:
            return [
                *lines,
                "It was not tried on unseen days, which takes over two dated days.",
            ]
        bare, safe = (" and ".join(map(_percent, shares)) for shares in roster.unseen)
        return [
            *lines,
            f"Under a schedule from the other half of the days, {bare} of the first and the "
            f"second half missed; with headroom, {safe}. The target allows "
            f"{_percent(self._target.share)}.",
        ]

    @property
    def _by_period(self) -> pd.DataFrame:
        import pandas as pd

        roster = self._roster
        assert roster is not None
        columns = {
            "servers": roster.counts,
            "recommended": with_headroom(roster.counts, self.headroom),
            "offered load": roster.load,
            "missed": roster.missed / np.maximum(roster.arrivals, 1),
        }
        return pd.DataFrame(columns, roster.periods)

    @property
    def _rivals(self) -> dict[str, int]:
        formula = self._erlang[0].name
        rivals = {
            "recommended": self.recommended,
            self.name: self.servers,
            "the trace itself": self.measured,
            f"{formula} at the mean rate": self.erlang,
            f"{formula} at the busiest hour": self.erlang_peak,
        }
        return {name: int(count) for name, count in rivals.items() if not math.isnan(count)}


def _counted(servers: float) -> str:
    return f"{servers:,.0f} server{'' if servers == 1 else 's'}"


def _percent(share: float) -> str:
    return f"{figure(100 * share, 3)}%"
