"""Writes the lines that ns-3's ``UdpTraceClient`` reads: index, type, milliseconds, bytes."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from trafficlab.core import checks
from trafficlab.core.errors import TrafficLabError
from trafficlab.io.notes import Notes
from trafficlab.io.writers.schedule import holds_bytes, schedule, ticks, write_lines
from trafficlab.traces import Series, Trace

_LEAST_PAYLOAD = 12  # UdpTraceClient's own sequence number and time


def write(
    trace: Trace,
    file: BinaryIO,
    notes: Notes,
    *,
    size: int | None = None,
    of: str | None = None,
    headers: int = 0,
) -> None:
    """Write a row for each packet or frame. No row is a B, whose time ns-3 would ignore.

    A row is a UDP payload, so the ``headers`` that the simulated link adds are taken off.
    """
    times, sizes = schedule(trace, notes, size, of)
    if taken := checks.whole("headers", headers, 0, 1000):
        least = taken + _LEAST_PAYLOAD
        notes.count(f"Sizes raised to the smallest packet, {least} bytes", (sizes < least).sum())
        sizes = np.maximum(sizes, least) - taken
    if sizes.max() >= 2**32:
        raise TrafficLabError("ns-3 holds sizes below 4 GB. Scale the trace down.")
    intra = np.arange(times.size) == 0
    if isinstance(trace, Series) and trace.frame_types is not None and holds_bytes(trace, of):
        intra = trace.frame_types[trace.values > 0] == "I"
    # ns-3 counts from 1 ms: it sends rows at 0 without waiting, and loops for ever if all are.
    milliseconds = ticks(times, 1000, 2**32 - 2) + 1
    write_lines(
        file, [np.arange(1, times.size + 1), np.where(intra, "I", "P"), milliseconds, sizes]
    )
