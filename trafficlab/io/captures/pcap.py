"""Reads classic pcap: a file header of 24 bytes, then each packet behind a header of its own."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from trafficlab.core.checks import Ints
from trafficlab.core.errors import doubt, refusal
from trafficlab.core.jit import compiled
from trafficlab.core.limits import limits
from trafficlab.io.captures import magic
from trafficlab.io.captures.packets import (
    DIRECTION,
    ERF,
    KEPT,
    LINK,
    PSEUDO_HEADER,
    SIZE,
    STAMP,
    START,
    UNKNOWN,
    Bytes,
    Packets,
    Window,
    apply_erf,
    word,
)
from trafficlab.io.notes import Notes
from trafficlab.io.stream import Stream

_FILE_HEADER = 24
_USUAL_SNAP_LENGTH = 262_144  # some writers keep more than their header admits


def read(stream: Stream, notes: Notes) -> Iterator[Packets]:
    """The packets, a run at a time."""
    window = Window(stream)
    if not window.holds(_FILE_HEADER):
        raise refusal("cut-off", "The capture is cut off inside its header. Copy it again.")
    big, tick, header = magic.PCAP[stream.head[:4]]
    snap, link = struct.unpack_from(">II" if big else "<II", window.data.data, 16)
    link &= 0xFFFF  # the upper bits describe the frame check sequence
    window.skip(_FILE_HEADER)
    window.fields[LINK], window.fields[DIRECTION] = link, UNKNOWN
    longest = min(max(snap, _USUAL_SNAP_LENGTH), int(limits.record_bytes))
    total, needed = 0, header
    while window.holds(needed):
        count, used, needed, odd, blank = _walk(
            window.data, window.fields, big, tick, header, longest, int(limits.record_bytes)
        )
        what = doubt(
            "odd-records",
            "Records with an impossible time or length, so the capture may be damaged",
        )
        notes.count(what, odd)
        notes.count(
            doubt("zero-records", "Records of nothing but zeros, which were passed over"), blank
        )
        if count:
            sizes = window.fields[SIZE, :count]
            if link in PSEUDO_HEADER:
                sizes -= sizes.clip(max=PSEUDO_HEADER[link])
            packets = Packets(window.data, window.fields[:, :count])
            if link == ERF:
                apply_erf(packets, with_time=True)
            yield packets
        total += count
        window.skip(used)
        if needed < 0:
            limit = " (see tl.limits.record_bytes)" if -needed > limits.record_bytes else ""
            raise window.damaged(f"a record claims a length of {-needed:,} bytes{limit}")
    window.finish(total, notes)


@compiled
def _walk(
    data: Bytes, out: Ints, big: bool, tick: int, header: int, longest: int, largest: int
) -> tuple[int, int, int, int, int]:
    """Packets, bytes used, bytes that the next record needs (negative if it lies), odd, blank."""
    at = count = odd = blank = 0
    needed = header
    while at + header <= data.size and count < out.shape[1]:
        kept, size = word(data, at + 8, big), word(data, at + 12, big)
        if kept > longest or size > largest:
            needed = -max(kept, size)
            break
        if at + header + kept > data.size:
            needed = header + kept
            break
        fraction = word(data, at + 4, big) * tick
        stamp = word(data, at, big) * 1_000_000_000 + fraction
        if stamp == 0 and kept == 0 and size == 0:
            blank += 1
        else:
            odd += fraction > 1_000_000_000 or kept > size
            out[STAMP, count], out[SIZE, count] = stamp, size
            out[START, count], out[KEPT, count] = at + header, kept
            count += 1
        at += header + kept
    return count, at, needed, odd, blank
