"""What both capture formats share: a window that slides over the file, and the packets in it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Ints
from trafficlab.core.errors import TrafficLabError, refusal
from trafficlab.core.jit import compiled
from trafficlab.core.limits import limits
from trafficlab.io.notes import Notes
from trafficlab.io.stream import Stream

Bytes = NDArray[np.uint8]

WINDOW_BYTES = 2**21  # stays in the processor's cache
_RUN_PACKETS = 2**15
# Rows of a walker's output.
STAMP, SIZE, START, KEPT, LINK, DIRECTION = range(6)
UNKNOWN, INBOUND, OUTBOUND = range(3)

# Link types whose records begin with a header that never was on the wire, and its length.
PSEUDO_HEADER = {123: 4, 139: 4, 144: 16, 177: 16, 196: 5, 201: 4, 204: 1, 209: 5, 245: 2, 254: 4}
ERF = 197


class Packets(NamedTuple):
    """A run of packets. Both arrays are overwritten by the next run, so no payload is kept."""

    data: Bytes
    fields: Ints


class Window:
    """The part of a capture that is in memory."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._buffer = np.empty(WINDOW_BYTES, np.uint8)
        self.fields = np.empty((6, _RUN_PACKETS), np.int64)
        self.data: Bytes = self._buffer[:0]
        self.passed = 0
        """Bytes of the file that precede ``data``."""

    def skip(self, count: int) -> None:
        """Move on within the bytes at hand."""
        self.data, self.passed = self.data[count:], self.passed + count

    def holds(self, count: int) -> bool:
        """Read on until ``count`` bytes are at hand. False at the end of the file."""
        held = self.data.size
        if held < count:
            what = f"bytes claimed by the record at byte {self.passed:,}"
            limits.check("record_bytes", count, what, "The capture is damaged; try pcapfix")
            if count > self._buffer.size:
                self._buffer = np.empty(count, np.uint8)
            self._buffer[:held] = self.data
            self.data = self._buffer[: held + self._stream.readinto(self._buffer[held:])]
        return self.data.size >= count

    def damaged(self, cause: str) -> TrafficLabError:
        """The refusal for the record at the front."""
        return refusal(
            "damaged",
            "The capture is damaged at byte {byte:,}: {cause}. Repair it with pcapfix, or keep "
            "the packets before that point with editcap.",
            byte=self.passed,
            cause=cause,
        )

    def finish(self, packets: int, notes: Notes) -> None:
        """Say so if the file ends inside a record."""
        if self.data.size or self._stream.cut:
            notes.doubt(
                "cut-off",
                "The capture is cut off after {packets:,} whole packets; {left_over:,} bytes were "
                "left over.",
                packets=packets,
                left_over=self.data.size,
            )


def apply_erf(packets: Packets, *, with_time: bool) -> None:
    """Endace's records begin with the true length on the wire, and a finer clock."""
    fields = packets.fields
    own = np.flatnonzero((fields[LINK] == ERF) & (fields[KEPT] >= 16))
    header = packets.data[fields[START, own, None] + np.arange(16)]
    fields[SIZE, own] = header.view(">u2")[:, 7]
    if with_time:
        fraction, seconds = header.view("<u4")[:, :2].astype(np.int64).T
        fields[STAMP, own] = seconds * 10**9 + ((fraction * 10**9 + 2**31) >> 32)


@compiled
def word(data: Any, at: int, big: bool) -> int:
    """The unsigned 32-bit number at ``at``, whose bounds the caller has checked."""
    i = np.uint64(at)  # an unsigned index needs no test for wrapping round
    a, b = np.int64(data[i]), np.int64(data[i + np.uint64(1)])
    c, d = np.int64(data[i + np.uint64(2)]), np.int64(data[i + np.uint64(3)])
    return a << 24 | b << 16 | c << 8 | d if big else d << 24 | c << 16 | b << 8 | a  # type: ignore[return-value]
