"""Writes a mahimahi link: each line is a millisecond at which 1,500 bytes may be delivered."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from trafficlab.io.notes import Notes
from trafficlab.io.writers.schedule import holds_bytes, repeated, schedule, ticks, write_lines
from trafficlab.traces import Series, Trace

PACKET_BYTES = 1500


def write(
    trace: Trace, file: BinaryIO, notes: Notes, *, size: int | None = None, of: str | None = None
) -> None:
    """Write a line whenever the trace's running total fills another 1,500 bytes."""
    sized = holds_bytes(trace, of) if isinstance(trace, Series) else trace.sizes is not None
    times, sizes = schedule(trace, notes, PACKET_BYTES if size is None and not sized else size, of)
    filled = np.cumsum(sizes) // PACKET_BYTES
    filled[-1] = max(filled[-1], 1)
    owner, _ = repeated(np.diff(filled, prepend=0))
    milliseconds = ticks(times, 1000, 2**62)[owner]
    milliseconds[-1] = max(milliseconds[-1], 1)  # mahimahi refuses a link that lasts no time
    write_lines(file, [milliseconds])
