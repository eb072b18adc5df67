"""A solved queue and its distributions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.charts import Axis, Chart, Line
from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summarised, Summary, duration, figure
from trafficlab.queueing.solved.reduction import TIME, Equilibrium

_RAREST_SHOWN = 1e-9
_SUMMARY_TAILS = (1e-3, 1e-6, 1e-9)


@dataclass(frozen=True, eq=False, repr=False)
class QueueLength:
    """The distribution of N, the packets in the system, the one in service included."""

    _equilibrium: Equilibrium
    _kind: int
    mean: float

    def pmf(self, n: ArrayLike) -> Any:
        """``P(N = n)``, for one n or many."""
        given = checks.vector("n", np.ravel(n))
        values = np.where(given % 1 == 0, self._shares(given)[:, 0], 0.0)
        return values.reshape(np.shape(n))[()]

    def tail(self, n: ArrayLike) -> Any:
        """``P(N > n)``, for one n or many."""
        given = checks.vector("n", np.ravel(n))
        values = np.where(given < 0, 1.0, self._shares(given)[:, 1])
        return values.reshape(np.shape(n))[()]

    def quantile(self, level: float) -> int:
        """The least n with ``P(N ≤ n) ≥ level``."""
        chance = 1 - checks.number("level", level, 0, 1)
        low, high = -1, self._equilibrium.top
        while high - low > 1:
            tried = np.unique(np.linspace(low + 1, high, 17).round())
            first = int(np.argmax(self.tail(tried) <= chance))
            low, high = int(tried[first - 1]) if first else low, int(tried[first])
        return high

    def _shares(self, n: Floats) -> Floats:
        inside = (n >= 0) & (n < self._equilibrium.top + 1)
        levels, places = np.unique(n[inside].astype(np.int64), return_inverse=True)
        shares = np.zeros((n.size, 2))
        shares[inside] = self._equilibrium.shares(levels)[places, :, self._kind]
        return shares

    def __repr__(self) -> str:
        view = "over time" if self._kind == TIME else "as arrivals find it"
        return f"<Queue length {view}: mean {figure(self.mean)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Summarised):
    """A queue in equilibrium at a server of ``capacity`` packets per second.

    ``over_time`` is the queue's length at a random moment. ``at_arrivals`` is the length that an
    arrival finds, without itself, whether or not it is let in. Each has ``pmf(n)``, ``tail(n)``,
    ``quantile(level)`` and ``mean``. Only for Poisson arrivals are they the same.

    ``loss`` is the share of arrivals that find the buffer full, and ``time_full`` the share of
    time for which it is. ``mean_wait`` is in seconds until service starts, for those let in.
    """

    name: str
    kind: str
    capacity: float
    utilization: float
    buffer: int | None
    over_time: QueueLength
    at_arrivals: QueueLength
    loss: float
    time_full: float
    mean_wait: float
    notes: tuple[str, ...] = ()

    @property
    def mean_sojourn(self) -> float:
        """Mean seconds from arrival to departure: the wait and the service."""
        return self.mean_wait + 1 / self.capacity

    def summary(self) -> Summary:
        """Delay, loss, and the queue's length in both views."""
        facts = [
            ("capacity", f"{figure(self.capacity)} packets/s"),
            ("mean wait", duration(self.mean_wait)),
            ("mean sojourn (wait and service)", duration(self.mean_sojourn)),
        ]
        views = self.over_time, self.at_arrivals
        lengths: list[tuple[object, ...]] = [
            ("mean", *(view.mean for view in views)),
            ("chance of none", *(view.pmf(0) for view in views)),
        ]
        for chance in _SUMMARY_TAILS if self.buffer is None else ():
            label = f"exceeded with chance {chance:.0e}"
            lengths.append((label, *(view.quantile(1 - chance) for view in views)))
        if self.buffer is not None:
            facts.append(("loss", figure(self.loss)))
            lengths.append(("chance of a full buffer", self.time_full, self.loss))
        header = ("packets in the system", "over time", "as arrivals find it")
        return Summary.of(self._title, tables=[((), facts), (header, lengths)], remarks=self.notes)

    def plot(self) -> Chart:
        """The chance of n or more packets in the system, down to 10⁻⁹."""
        views = self.over_time, self.at_arrivals
        longest = max(view.quantile(1 - _RAREST_SHOWN) for view in views)
        n = np.unique(np.geomspace(1, longest + 1, 200).round())
        return Chart(
            self._title,
            Axis("packets in the system, n", log=True),
            Axis("chance of n or more", log=True, limits=(_RAREST_SHOWN, 1.0)),
            [
                Line(n, self.over_time.tail(n - 1), "over time"),
                Line(n, self.at_arrivals.tail(n - 1), "as arrivals find it", style="dashed"),
            ],
            caption="Solved from the model, not measured.",
        )

    @property
    def _title(self) -> str:
        return f"{self.name}: {self.kind} at {100 * self.utilization:.4g}% load"
