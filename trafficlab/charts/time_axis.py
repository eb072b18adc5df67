"""An axis of time: its numbers are seconds, and its ticks show dates, or days, hours or minutes."""

from __future__ import annotations

from trafficlab.charts.chart import Axis
from trafficlab.core.lazy import pd
from trafficlab.traces.dates import later

# The least span in seconds for each unit, and the unit.
_UNITS = ((4 * 86_400, 86_400, "days"), (3 * 3600, 3600, "h"), (600, 60, "min"))
_LEAST_DATED = 5  # seconds; the ticks of a shorter span read better as numbers


def time_axis(first: float, last: float, start: pd.Timestamp | None) -> Axis:
    """The axis for the seconds from ``first`` to ``last`` of a trace that began at ``start``."""
    begin, end = later(start, first), later(start, last)
    if start is None or begin is None or end is None:
        scale, unit = next((row[1:] for row in _UNITS if last - first >= row[0]), (1, "s"))
        return Axis(f"time ({unit})", scale=scale)
    zone = f" ({start.tz})" if start.tz else ""
    if last - first < _LEAST_DATED:
        return Axis(f"seconds after {start:%Y-%m-%d %H:%M:%S}{_fraction(start)}{zone}")
    days = dict.fromkeys(f"{date:%a %Y-%m-%d}" for date in (begin, end))
    return Axis(" to ".join(days) + zone, start=start)


def _fraction(date: pd.Timestamp) -> str:
    return f".{date.microsecond:06d}".rstrip("0").rstrip(".")
