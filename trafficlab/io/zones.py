"""The date of a trace that was read, and the zone in which it is shown."""

from __future__ import annotations

import datetime
from typing import Any

from trafficlab.core.errors import refusal
from trafficlab.core.lazy import pd
from trafficlab.io.notes import Notes
from trafficlab.traces import Trace


def checked_zone(_: str, zone: Any) -> Any:
    """Refuse what names no time zone."""

    try:
        if isinstance(zone, str | datetime.tzinfo) and pd.Timestamp(0, tz=zone).tz is not None:
            return zone
    except (ValueError, TypeError, LookupError, OSError):
        pass
    raise refusal(
        "unknown-zone",
        '`timezone={zone}?` is not a time zone. Give one such as "Europe/Berlin", "UTC" or '
        '"+02:00".',
        zone=zone,
    )


def date_at(nanoseconds: int, offset: int | None) -> pd.Timestamp | None:
    """The date so long after 1970, shown ``offset`` seconds ahead of UTC, or with no zone."""

    if abs(nanoseconds) > 9e18:
        return None
    zone = None if offset is None else datetime.timezone(datetime.timedelta(seconds=offset))
    return pd.Timestamp(nanoseconds, tz=zone)


def zone_of(data: Any) -> Any:
    """The zone of a pandas object's dates, which reach the readers in UTC; otherwise None."""
    if not hasattr(data, "iloc"):
        return None
    types = [data.index.dtype, *(data.dtypes if data.ndim == 2 else [data.dtype])]
    return next((getattr(each, "tz", None) for each in types if each.kind == "M"), None)


def in_zone(trace: Trace, zone: Any, notes: Notes) -> Trace:
    """The trace with its date in ``zone``."""
    if zone is None:
        return trace
    if trace.start is None:
        notes.doubt("zone-unused", "The times are not full dates, so `timezone=` changed nothing.")
        return trace
    start, trace = trace.start, trace.labelled()
    if start.tz is None:
        start = start.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    trace.start = start.tz_convert(zone)
    return trace
