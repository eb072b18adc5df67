"""A history as the rules should see it: without outages and holidays, and at its latest level."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import Notice, doubt, note, refusal
from trafficlab.models.seasonal.rules import CalendarHistory
from trafficlab.stats.cycles.calendar import DAY, period_text, step_of, steps_seen
from trafficlab.stats.cycles.holidays import find_holidays
from trafficlab.stats.cycles.outages import outages_text
from trafficlab.stats.cycles.profile import fit_mean, shift_doubts, shifts_text
from trafficlab.stats.cycles.shifts import LASTING
from trafficlab.stats.cycles.weekend import UNCONFIRMED, too_short_for_a_week
from trafficlab.traces import Series


@dataclass(frozen=True, eq=False)
class History:
    """A series over its ``scale``, with outages filled in: as it came (``raw``), and ``tidy``.

    ``levelled`` are the values at the latest level, with their holidays. The masks say which steps
    were ``seen``, which are ``holidays``, and at which the tidying would have taken ``hindsight``.
    """

    raw: CalendarHistory
    tidy: CalendarHistory
    levelled: Floats
    scale: float
    seen: np.ndarray
    holidays: np.ndarray
    hindsight: np.ndarray
    notes: list[Notice]
    doubts: list[Notice]

    @classmethod
    def of(cls, series: Series, periods: tuple[float, ...], steps: int) -> History:
        """Prepare for a forecast of so many ``steps``."""
        n, step, scale = len(series), step_of(series), float(np.abs(series.values).max())
        if np.ptp(series.values) == 0:
            raise refusal("constant", "The history is constant, so there is no cycle to forecast.")
        scaled = Series(series.values / scale, series.step, start=series.start)
        mean, outages = fit_mean(scaled, periods, try_week=True)
        period, seen = mean.calendar.period, steps_seen(series, outages)
        cycle, times = round(period / step), (np.arange(n + steps) + 0.5) * step
        usual = mean.at(mean.calendar.read(times[:n]))
        values = np.where(seen, scaled.values, usual)
        holidays = find_holidays(values + mean.lift, usual + mean.lift, cycle)
        if holidays.any():  # they bent the mean by which they were found
            mended = Series(np.where(holidays, usual, values), series.step, start=series.start)
            mean = fit_mean(mended, periods, try_week=True)[0]
            usual = mean.at(mean.calendar.read(times[:n]))
            holidays = find_holidays(values + mean.lift, usual + mean.lift, cycle)
        readings, days = mean.calendar.read(times), mean.days
        weekly = (period == DAY or len(periods) > 1) and series.duration > 7 * period
        short = too_short_for_a_week(series, period)
        if weekly and days.size == 1 and not short:  # a doubtful weekend is the backtest's to judge
            days = fit_mean(scaled, (period, 7 * period))[0].days
        raw = CalendarHistory(
            values, readings / period, period / step, days, weekly, short and days.size > 1
        )

        notes, doubts = [], []
        levelled, hindsight = values, np.convolve(holidays, np.ones(cycle + 1))[:n] > 0.5
        # A young level after several shifts may well move again, which the rules should see.
        restless = mean.shifts.size > 1 and times[n] - mean.shifts[-1] < 7 * period
        if mean.shifts.size and not restless:
            factors = mean.trend[-1] / mean.level(readings[:n])
            levelled, usual = ((each + mean.lift) * factors - mean.lift for each in (values, usual))
            hindsight |= times[:n] < mean.shifts[-1] + LASTING * period
            doubts += shift_doubts(mean, series)
            notes.append(
                note(
                    "level-shift",
                    "{shifts} Earlier values were brought to the latest level, and the interval "
                    "assumes that it lasts.",
                    shifts=shifts_text(mean, series, scale),
                )
            )
        if holidays.any():
            notes.append(
                note(
                    "holidays",
                    "For {length} in all, the history was far from its usual level, as on a "
                    "holiday. The forecast is for usual traffic, and such times widen the "
                    "interval only on their own side.",
                    length=period_text(holidays.sum() * step, series),
                )
            )
        if outages.size and not seen[-7 * cycle :].all():
            doubts.append(
                doubt(
                    "outage",
                    "{outages} The forecast assumes usual traffic instead.",
                    outages=outages_text(outages, series),
                )
            )
        if short:
            doubts.append(
                doubt(
                    "week-unconfirmed",
                    "{unconfirmed} {assumed}",
                    unconfirmed=UNCONFIRMED,
                    assumed=_assumed(raw),
                )
            )
        tidy = replace(raw, values=np.where(holidays, usual, levelled)) if notes else raw
        return cls(raw, tidy, levelled, scale, seen, holidays, hindsight, notes, doubts)


def _assumed(past: CalendarHistory) -> str:
    if past.by_kind:
        return "Two days in a row differ from the rest, and are taken as a weekend that returns."
    if past.values.size >= 7 * past.steps_in_cycle:
        return "No weekend is plain, so the interval also covers the level of a week before."
    return "All days are taken as alike, so the forecast misses any weekend."
