"""Reads pcapng: sections of blocks, in which each interface has a link type and a clock."""

from __future__ import annotations

import struct
from collections.abc import Iterator

import numpy as np

from trafficlab.core.checks import Ints
from trafficlab.core.errors import doubt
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

_SECTION, _INTERFACE, _OBSOLETE_PACKET, _SIMPLE_PACKET, _PACKET = 0x0A0D0D0A, 1, 2, 3, 6
_IF_TSRESOL, _IF_TSOFFSET, _EPB_FLAGS = 9, 14, 2
_SMALLEST_BLOCK = 12
# Seconds since 1970 between which nanoseconds, and their differences, fit in 64 bits.
_EARLIEST, _LATEST = -2_000_000_000, 7_000_000_000

# Why the walker stopped.
_MORE, _DESCRIPTION, _BAD_LENGTH, _BAD_TRAILER, _BAD_PACKET, _BAD_INTERFACE = range(6)
_FAULTS = {
    _BAD_LENGTH: "a block's length is too small, or no multiple of 4",
    _BAD_TRAILER: "a block's two lengths differ",
    _BAD_PACKET: "a packet claims a length that its block cannot have",
    _BAD_INTERFACE: "a packet names an interface that is not described",
}


def read(stream: Stream, notes: Notes) -> Iterator[Packets]:
    """The packets that have a time, a run at a time."""
    window, big = Window(stream), False
    interfaces, known = np.zeros((1, 4), np.int64), 0
    total, needed = 0, _SMALLEST_BLOCK
    while window.holds(needed):
        if window.data[:4].tobytes() == magic.PCAPNG:
            if (order := window.data[8:12].tobytes()) not in magic.PCAPNG_ORDERS:
                raise window.damaged("a section has no byte-order mark")
            big = magic.PCAPNG_ORDERS[order]
        count, used, needed, stop, timeless, absurd = _walk(
            window.data, window.fields, big, interfaces[:known], int(limits.record_bytes)
        )
        notes.count(
            doubt("untimed-packets", "Simple packets, which have no time and were skipped"),
            timeless,
        )
        notes.count(
            doubt("misdated-packets", "Packets dated outside 1907 to 2191, which were skipped"),
            absurd,
        )
        if count:
            packets = Packets(window.data, window.fields[:, :count])
            if ERF in interfaces[:known, 0]:
                apply_erf(packets, with_time=False)
            yield packets
        total += count
        window.skip(used)
        if stop in _FAULTS:
            raise window.damaged(_FAULTS[stop])
        if stop == _DESCRIPTION:
            block = window.data[:needed].tobytes()
            if block[:4] == magic.PCAPNG:
                known = 0
                if block[12:14] != struct.pack(">H" if big else "<H", 1):
                    raise window.damaged("a section is not of version 1")
            else:
                limits.check("columns", known + 1, "interfaces", "Split the capture")
                if known == len(interfaces):
                    interfaces = np.concatenate([interfaces, interfaces])
                interfaces[known] = _interface(block, ">" if big else "<", window)
                known += 1
            window.skip(needed)
            needed = _SMALLEST_BLOCK
    window.finish(total, notes)


def _interface(block: bytes, order: str, window: Window) -> tuple[int, int, int, int]:
    """The link type, ticks per second, offset in seconds, and bytes of pseudo-header."""
    if len(block) < 20:
        raise window.damaged("an interface's description is too short")
    (link,) = struct.unpack_from(f"{order}H", block, 8)
    per_second, offset, at = 10**6, 0, 16
    while at + 8 <= len(block):
        code, length = struct.unpack_from(f"{order}HH", block, at)
        if code == 0:
            break
        if at + 8 + length > len(block):
            raise window.damaged("an interface's option is longer than its block")
        if code == _IF_TSRESOL and length == 1:
            power = block[at + 4]
            per_second = 2 ** (power & 0x7F) if power & 0x80 else 10**power
        elif code == _IF_TSOFFSET and length == 8:
            (offset,) = struct.unpack_from(f"{order}q", block, at + 4)
        at += 4 + (length + 3) // 4 * 4
    if per_second >= 2**63 or abs(offset) >= 2**62:
        raise window.damaged("an interface's clock has an impossible resolution or offset")
    return link, per_second, offset, PSEUDO_HEADER.get(link, 0)


@compiled
def _walk(
    data: Bytes, out: Ints, big: bool, interfaces: Ints, largest: int
) -> tuple[int, int, int, int, int, int]:
    """Packets, bytes used, bytes that the next block needs, why it stopped, timeless, absurd."""
    at = count = timeless = absurd = 0
    needed, stop = _SMALLEST_BLOCK, _MORE
    while at + _SMALLEST_BLOCK <= data.size and count < out.shape[1]:
        kind, length = word(data, at, big), word(data, at + 4, big)
        if kind == _SECTION and at > 0:  # its byte order may differ
            break
        end = at + length - 4
        if length < _SMALLEST_BLOCK or (length % 4 and length <= largest):
            stop = _BAD_LENGTH
        elif at + length > data.size:
            needed = length
            break
        elif word(data, end, big) != length:
            stop = _BAD_TRAILER
        elif kind in (_SECTION, _INTERFACE):
            needed, stop = length, _DESCRIPTION
        elif kind == _SIMPLE_PACKET:
            timeless += 1
        elif kind in (_PACKET, _OBSOLETE_PACKET):
            if length < 32:
                stop = _BAD_LENGTH
                break
            interface = word(data, at + 8, big)
            if kind == _OBSOLETE_PACKET:  # 16 bits, then a count of drops
                interface = interface >> 16 if big else interface & 0xFFFF
            kept, size = word(data, at + 20, big), word(data, at + 24, big)
            if kept > length - 32 or size > largest:
                stop = _BAD_PACKET
                break
            if interface >= len(interfaces):
                stop = _BAD_INTERFACE
                break
            per_second = interfaces[interface, 1]
            high, low = np.uint64(word(data, at + 12, big)), np.uint64(word(data, at + 16, big))
            whole, part = divmod(high << np.uint64(32) | low, np.uint64(per_second))
            seconds = np.int64(min(whole, np.uint64(2**62))) + interfaces[interface, 2]
            if _EARLIEST < seconds < _LATEST:
                if per_second <= 2**33:
                    nanoseconds = np.int64(part) * 1_000_000_000 // per_second
                elif per_second % 1_000_000_000 == 0:
                    nanoseconds = np.int64(part) // (per_second // 1_000_000_000)
                else:
                    nanoseconds = np.int64(part / per_second * 1e9)
                out[STAMP, count] = seconds * 1_000_000_000 + nanoseconds
                out[SIZE, count] = max(size - interfaces[interface, 3], 0)
                out[START, count], out[KEPT, count] = at + 28, kept
                out[LINK, count], out[DIRECTION, count] = interfaces[interface, 0], UNKNOWN
                option = at + 28 + (kept + 3) // 4 * 4
                while option + 8 <= end:
                    pair = word(data, option, big)
                    code, span = (pair >> 16, pair & 0xFFFF) if big else (pair & 0xFFFF, pair >> 16)
                    if code == _EPB_FLAGS and span == 4:
                        out[DIRECTION, count] = word(data, option + 4, big) & 3
                    option += 4 + (span + 3) // 4 * 4
                count += 1
            else:
                absurd += 1
        if stop != _MORE:
            break
        at += length
    return count, at, needed, stop, timeless, absurd
