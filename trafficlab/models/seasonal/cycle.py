"""The calendar part of a seasonal model, and the change of time that it defines."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.core.lazy import pd
from trafficlab.models.record import Record
from trafficlab.stats.cycles.calendar import Calendar, uptime
from trafficlab.stats.cycles.profile import CalendarMean
from trafficlab.traces.dates import date_text, timestamp


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(Record):
    """A ``CalendarMean`` as it is saved, with the fields of its calendar beside its own."""

    period: float
    shapes: Floats
    days: tuple[int, ...]
    trend: Floats
    span: float
    start: str | None = None
    zero: float = 0.0
    lift: float = 0.0

    def __post_init__(self) -> None:
        rows = np.array([checks.vector("shapes", row, nonnegative=True) for row in self.shapes])
        self._set(
            period=checks.number("period", self.period, 1e-12, 1e12),
            shapes=checks.read_only(rows),
            days=tuple(checks.whole("days", kind, 0, len(rows) - 1) for kind in self.days),
            trend=checks.vector("trend", self.trend),
            span=checks.positive("span", self.span),
            start=None if self.start is None else date_text(timestamp("start", self.start)),
            zero=checks.number("zero", self.zero, 0, self.period, closed=True),
            lift=checks.number("lift", self.lift, 0, closed=True),
        )
        if len(self.days) not in (1, 7) or not rows[list(self.days)].any():
            raise refusal(
                "invalid-model", "A cycle needs 1 or 7 days, not all idle. Fit the model again."
            )
        if not (self.trend.size and self.trend.min() > 0):
            raise refusal(
                "invalid-model", "A cycle's trend must be above zero. Fit the model again."
            )

    @classmethod
    def of(cls, mean: CalendarMean) -> Cycle:
        """The record of a fitted mean."""
        period, start, zero = mean.calendar.period, mean.calendar.start, mean.calendar.zero
        days = tuple(mean.days.tolist())
        return cls(
            period, mean.shapes, days, mean.trend, mean.span, date_text(start), zero, mean.lift
        )

    @property
    def mean(self) -> CalendarMean:
        """The mean at any time."""
        start = None if self.start is None else timestamp("start", self.start)
        calendar, days = Calendar(self.period, start, self.zero), np.array(self.days)
        return CalendarMean(calendar, self.shapes, days, self.trend, self.span, self.lift)


@dataclass(frozen=True)
class Timetable:
    """The mean of one run of traffic, which begins at the date ``start`` plus ``skipped`` seconds.

    *Operational time* runs at the speed of that mean over its usual level, so that the traffic is
    stationary in it. It stands still in closed hours and in ``outages``.
    """

    mean: CalendarMean
    start: pd.Timestamp | None = None
    skipped: float = 0.0
    outages: Floats | None = None

    def levels(self, n: int, step: float) -> Floats:
        """The mean of each of ``n`` steps."""
        return self.mean.at(self._calendar.read((np.arange(n) + 0.5) * step, self.start))

    def operational(self, seconds: Floats) -> Floats:
        """The operational time at rising ``seconds``."""
        edges, elapsed = self._elapsed(float(seconds[-1]))
        return np.asarray(np.interp(uptime(seconds, self.outages), edges, elapsed))

    def actual(self, operational: Floats) -> Floats:
        """The seconds at rising ``operational`` times."""
        horizon = operational[-1] + self.mean.calendar.period
        while (found := self._elapsed(horizon))[1][-1] <= operational[-1]:
            horizon *= 2
        edges, elapsed = found
        cell = np.searchsorted(elapsed, operational, side="right") - 1  # never a closed one
        share = (operational - elapsed[cell]) / np.diff(elapsed)[cell]
        return np.asarray(edges[cell] + share * np.diff(edges)[cell])

    @property
    def _calendar(self) -> Calendar:
        return replace(self.mean.calendar, zero=self.mean.calendar.zero + self.skipped)

    def _elapsed(self, seconds: float) -> tuple[Floats, Floats]:
        edges, readings = self._calendar.cells(self.mean.width, seconds, self.start)
        edges, speeds = uptime(edges, self.outages), self.mean.at(readings) / self.mean.trend.mean()
        return edges, np.append(0, np.cumsum(speeds * np.diff(edges)))
