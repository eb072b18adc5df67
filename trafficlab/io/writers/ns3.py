"""Writes the lines that ns-3's ``UdpTraceClient`` reads: index, type, milliseconds, bytes."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from trafficlab.core.errors import note, refusal
from trafficlab.io.notes import Notes
from trafficlab.io.writers.schedule import (
    for_simulator,
    holds_bytes,
    schedule,
    ticks,
    whole_bytes,
    write_lines,
)
from trafficlab.traces import Series, Trace

_LEAST_PAYLOAD = 12  # UdpTraceClient's own sequence number and time
_LARGEST_PAYLOAD = 65_507  # of UDP over IPv4


def write(
    trace: Trace,
    file: BinaryIO,
    notes: Notes,
    *,
    size: int | None = None,
    of: str | None = None,
    headers: int = 0,
    max_frame: int | None = None,
) -> None:
    """Write a row for each packet or frame. No row is a B, whose time ns-3 would ignore.

    A row is a UDP payload, so the ``headers`` that the simulated link adds are taken off.
    """
    times, sizes = schedule(trace, notes, size, of)
    taken = whole_bytes("headers", headers, 0, 1000)
    least = taken + _LEAST_PAYLOAD if taken else 0  # with nothing to take off, any size will do
    owner, sizes = for_simulator(sizes, least, taken + _LARGEST_PAYLOAD, max_frame, notes)
    notes.count(
        note(
            "sizes-raised",
            "Sizes that ns-3 will raise to its smallest payload, {least} bytes",
            least=_LEAST_PAYLOAD,
        ),
        (sizes < _LEAST_PAYLOAD).sum(),
    )
    if sizes.max() >= 2**32:
        raise refusal("beyond-format", "ns-3 holds sizes below 4 GB. Scale the trace down.")
    intra = np.arange(times.size) == 0
    if isinstance(trace, Series) and trace.frame_types is not None and holds_bytes(trace, of):
        intra = trace.frame_types[trace.values > 0] == "I"
    # ns-3 counts from 1 ms: it sends rows at 0 without waiting, and loops for ever if all are.
    milliseconds = ticks(times[owner], 1000, 2**32 - 2) + 1
    if lead := int(milliseconds[0]) - 1:
        notes.doubt(
            "late-start",
            "The series opens with no traffic, but ns-3 sends the first row as its client starts.",
            "To keep the times, start the client at MilliSeconds({milliseconds}).",
            milliseconds=lead,
        )
    types = np.where(intra[owner], "I", "P")
    write_lines(file, [np.arange(1, owner.size + 1), types, milliseconds, sizes - taken])
