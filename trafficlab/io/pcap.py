"""Reads times and wire lengths from a classic pcap file."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Ints
from trafficlab.core.errors import TrafficLabError, warn
from trafficlab.core.jit import compiled
from trafficlab.traces import Arrivals

# The first four bytes give the byte order (True for big-endian) and nanoseconds per tick.
MAGICS = {
    b"\xd4\xc3\xb2\xa1": (False, 1000),
    b"\xa1\xb2\xc3\xd4": (True, 1000),
    b"\x4d\x3c\xb2\xa1": (False, 1),
    b"\xa1\xb2\x3c\x4d": (True, 1),
}


def read(content: bytes) -> Arrivals:
    """The packets of a capture."""
    times, sizes, end = _walk(np.frombuffer(content, np.uint8), *MAGICS[content[:4]])
    if times.size == 0:
        raise TrafficLabError("The capture holds no whole packet. Capture for longer.")
    notes = []
    if end < len(content):
        notes.append(warn(f"The capture is cut off after {times.size:,} whole packets."))
    return Arrivals(times.view("timedelta64[ns]"), sizes, notes=notes)


@compiled
def _word(data: np.ndarray, at: int, big: bool) -> int:
    value = 0
    for i in range(4):
        value = value << 8 | data[at + (i if big else 3 - i)]
    return value


@compiled
def _walk(data: np.ndarray, big: bool, tick: int) -> tuple[Ints, Ints, int]:
    times, sizes = np.empty(data.size // 16, np.int64), np.empty(data.size // 16, np.int64)
    at, count = 24, 0
    while at + 16 <= data.size and at + 16 + _word(data, at + 8, big) <= data.size:
        times[count] = _word(data, at, big) * 10**9 + _word(data, at + 4, big) * tick
        sizes[count] = _word(data, at + 12, big)
        at += 16 + _word(data, at + 8, big)
        count += 1
    return times[:count], sizes[:count], at
