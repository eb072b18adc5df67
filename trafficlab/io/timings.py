"""What well-known logs say of how long each request took."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Timing:
    """A log's durations, and the end of a request at which it is stamped."""

    units: Mapping[str, str]
    """The unit of each column of durations. ``service=True`` takes the first."""
    stamp: str = "start"
    waits: bool = True
    """Whether the durations are response times, which include any wait for a server."""
    guessed: bool = False
    """Whether other tools write the same layout with another unit."""
    keep: Mapping[str, str] = field(default_factory=dict)
    """The cells of the rows that hold the durations, where other rows are the requests."""


TIMED_HEADERS = {
    ("s-ip", "time-taken"): Timing({"time-taken": "ms"}, "end"),  # IIS
    ("ts", "id.orig_h"): Timing({"duration": "s"}, waits=False),  # Zeek
    ("remote_addr", "request_time"): Timing(  # nginx's variables, as JSON
        {"request_time": "s", "upstream_response_time": "s"}, "end"
    ),
}
"""Logs that are read as any table is, by columns that they must all have."""
