"""A synthetic log whose true rate is known: Poisson arrivals in office hours."""

import numpy as np
import pandas as pd

import trafficlab as tl

DAY, WEEK = 86_400, 604_800


def office(days, start="2024-06-03", zone=None, weekend=0.3, level=np.ones_like):
    """Open from 09:00 to 17:00 and busiest at 14:30. ``level`` is a function of the days passed."""
    minutes = pd.date_range(start, periods=1440 * days, freq="min", tz=zone)
    hours = np.asarray(minutes.hour + minutes.minute / 60)
    rates = ((hours >= 9) & (hours < 17)) * (1 + np.exp(-((hours - 14.5) ** 2)))
    rates *= np.where(minutes.day_of_week < 5, 1, weekend) * level(np.arange(hours.size) / 1440)
    rng = np.random.default_rng(1)
    times = np.repeat(60.0 * np.arange(hours.size), rng.poisson(rates))
    times = np.sort(times + 60 * rng.random(times.size))
    return tl.Arrivals(times, start=minutes[0] + pd.Timedelta(times[0], "s"), synthetic=True)


def dates_of(trace):
    return trace.start + pd.to_timedelta(trace.times, unit="s")


def hourly(log):
    """Arrivals by date and hour of the wall clock, as pandas counts them."""
    dates = dates_of(log)
    return pd.crosstab(dates.date, dates.hour)
