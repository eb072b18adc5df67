"""The date of a trace that was read, and the zone in which it is shown."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any

from trafficlab.core.errors import TrafficLabError
from trafficlab.io.notes import Notes
from trafficlab.traces import Trace

if TYPE_CHECKING:
    import pandas as pd


def check_zone(zone: Any) -> None:
    """Refuse what names no time zone."""
    import pandas as pd

    try:
        if isinstance(zone, str | datetime.tzinfo) and pd.Timestamp(0, tz=zone).tz is not None:
            return
    except (ValueError, TypeError, LookupError, OSError):
        pass
    raise TrafficLabError(
        f'timezone={zone!r} is not a time zone. Give one such as "Europe/Berlin", "UTC" or '
        '"+02:00".'
    )


def date_at(nanoseconds: int, offset: int | None) -> pd.Timestamp | None:
    """The date so long after 1970, shown ``offset`` seconds ahead of UTC, or with no zone."""
    import pandas as pd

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
        notes.doubt("The times are not full dates, so timezone= changed nothing.")
        return trace
    start, trace = trace.start, trace.labelled()
    if start.tz is None:
        start = start.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    trace.start = start.tz_convert(zone)
    return trace
