"""A solved queue and its distributions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.charts import Axis, Chart, Line
from trafficlab.core import checks, quantities
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summary, duration, number_text
from trafficlab.core.errors import Notice
from trafficlab.core.result import Result, Texts
from trafficlab.queueing.solved.reduction import TIME, Equilibrium

_RAREST_SHOWN = 1e-9  # display: the bottom of the plot
_SUMMARY_TAILS = (1e-3, 1e-6, 1e-9)  # display: rows of the summary


@dataclass(frozen=True, eq=False, repr=False)
class QueueLength:
    """The distribution of N, the packets in the system, the one in service included.

    Attributes
    ----------
    mean : float
        The mean of N.

    Examples
    --------
    >>> import trafficlab as tl
    >>> solved = tl.queueing.solve(tl.models.Poisson(1), 0.5)
    >>> round(solved.over_time.mean, 9)
    1.0
    """

    _equilibrium: Equilibrium
    _kind: int
    mean: float

    def pmf(self, n: ArrayLike) -> Any:
        """The chance ``P(N = n)``.

        Parameters
        ----------
        n : int or array_like
            Packets in the system.

        Returns
        -------
        float or ndarray
            The chance of each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> solved = tl.queueing.solve(tl.models.Poisson(1), 0.5)
        >>> solved.over_time.pmf([0, 1]).round(9).tolist()
        [0.5, 0.25]
        """
        given = checks.vector("n", np.ravel(n))
        values = np.where(given % 1 == 0, self._shares(given)[:, 0], 0.0)
        return values.reshape(np.shape(n))[()]

    def tail(self, n: ArrayLike) -> Any:
        """The chance ``P(N > n)``, which keeps its digits however small it is.

        Parameters
        ----------
        n : int or array_like
            Packets in the system.

        Returns
        -------
        float or ndarray
            The chance of more than each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> solved = tl.queueing.solve(tl.models.Poisson(1), 0.5)
        >>> print(f"{solved.over_time.tail(99):.3g}")
        7.89e-31
        """
        given = checks.vector("n", np.ravel(n))
        values = np.where(given < 0, 1.0, self._shares(given)[:, 1])
        return values.reshape(np.shape(n))[()]

    def quantile(self, level: float) -> int:
        """The least n with ``P(N ≤ n) ≥ level``.

        Parameters
        ----------
        level : float
            A probability, such as 0.99.

        Returns
        -------
        int
            That n, in packets.

        Examples
        --------
        >>> import trafficlab as tl
        >>> solved = tl.queueing.solve(tl.models.Poisson(1), 0.5)
        >>> solved.over_time.quantile(0.99)
        6
        """
        chance = 1 - quantities.share("level", level)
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
        return f"<Queue length {view}: mean {number_text(self.mean)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """A queue in equilibrium.

    Attributes
    ----------
    name : str
        The model of the arrivals.
    kind : str
        The queue in Kendall's notation, such as ``MAP/D/1``.
    capacity : float
        The server's speed, in packets per second.
    utilization : float
        The rate of arrivals over the capacity.
    buffer : int or None
        The most packets that the system holds.
    over_time : QueueLength
        The length at a random moment, with ``pmf``, ``tail``, ``quantile`` and ``mean``.
    at_arrivals : QueueLength
        The length that an arrival finds, whether or not it is let in. Only for Poisson arrivals are
        the two the same.
    loss : float
        The share of arrivals that find the buffer full.
    time_full : float
        The share of time for which it is full.
    mean_wait : float
        Seconds until service starts, for those let in.
    notices : tuple of Notice
        The doubts and notes as data, each with its code.
    notes : tuple of str
        What was assumed, and doubts.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.queueing.solve(tl.models.Poisson(1), 0.5, buffer=5).kind
    'M/M/1/5'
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
    notices: tuple[Notice, ...] = ()

    notes = Texts("note", "doubt")

    @property
    def mean_sojourn(self) -> float:
        """Mean seconds from arrival to departure: the wait and the service."""
        return self.mean_wait + 1 / self.capacity

    def summary(self) -> Summary:
        """Delay, loss, and the queue's length in both views.

        Returns
        -------
        Summary
            Two tables.

        Examples
        --------
        >>> import trafficlab as tl
        >>> solved = tl.queueing.solve(tl.models.Poisson(1), 0.5)
        >>> solved.summary().splitlines()[0]
        'Poisson: M/M/1 at 50% load'
        """
        facts = [
            ("capacity", f"{number_text(self.capacity)} packets/s"),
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
            facts.append(("loss", number_text(self.loss)))
            lengths.append(("chance of a full buffer", self.time_full, self.loss))
        header = ("packets in the system", "over time", "as arrivals find it")
        return Summary.of(
            self._title, tables=[((), facts), (header, lengths)], notices=self.notices
        )

    def plot(self) -> Chart:
        """The chance of n or more packets in the system, down to 10⁻⁹.

        Returns
        -------
        Chart
            The tail over time, and as arrivals find it.

        Examples
        --------
        >>> import trafficlab as tl
        >>> solved = tl.queueing.solve(tl.models.Poisson(1), 0.5)
        >>> solved.plot()
        <Chart: Poisson: M/M/1 at 50% load>
        """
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
