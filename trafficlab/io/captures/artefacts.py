"""Notices what capturing does to traffic: packets merged by offloading, or seen twice."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Ints
from trafficlab.core.errors import doubt, note
from trafficlab.core.jit import compiled
from trafficlab.io.captures import magic
from trafficlab.io.captures.links import ETHERNET, IPV4, IPV6, UNDERSTOOD, network
from trafficlab.io.captures.packets import KEPT, LINK, SIZE, STAMP, START, Bytes, Packets, word
from trafficlab.io.notes import Notes

_LONGEST_USUAL = 2400  # above tagged or tunnelled frames, and below two merged segments
_WRITTEN_HERE = (magic.RECEIVER_MAC + magic.SENDER_MAC, magic.RECEIVER_MAC + magic.SYNTHETIC_MAC)

_SLOT_BITS = 11
_COPY_NANOSECONDS = 10**7
_MOST_COPIES = 3  # a bridge and a VLAN may each show the packet again
_COMPARED_BYTES = 32  # of the payload: past TCP's checksum and its time stamps
# Comparing costs as much as reading, so until a repeat shows, only some later runs are compared.
_ALL_COMPARED, _SAMPLED = 50_000, 16
_TELLING_SHARE = 0.01
_MIXER = 0x2545F4914F6CDD1D
_TCP, _UDP = 6, 17


class Artefacts:
    """Counts them over the runs of one file."""

    def __init__(self) -> None:
        self._packets = self._long = self._runs = 0
        self._recent = np.zeros((2**_SLOT_BITS, 3), np.int64)
        self._repeats = np.zeros((2, 2), np.int64)

    def add(self, packets: Packets) -> None:
        """Look at a run, which is not empty."""
        data, fields = packets
        self._packets += fields.shape[1]
        start = fields[START, 0]
        if (
            fields[SIZE].max() > _LONGEST_USUAL
            and data[start : start + 12].tobytes() not in _WRITTEN_HERE
        ):
            links = fields[LINK, fields[SIZE] > _LONGEST_USUAL]
            self._long += int(np.isin(links, UNDERSTOOD).sum())
        self._runs += 1
        if self._packets > _ALL_COMPARED and self._runs % _SAMPLED != 1 and not self._repeats.any():
            return
        stamps, starts, kept, links = (
            np.ascontiguousarray(fields[row]) for row in (STAMP, START, KEPT, LINK)
        )
        _count_repeats(data, stamps, starts, kept, links, self._recent, self._repeats)

    def report(self, notes: Notes) -> None:
        """Say what was found. Copies are a doubt where they are enough to change the load."""
        notes.count(
            note(
                "jumbo-frames",
                "Frames of over {size:,} bytes, which are jumbo frames or several packets merged "
                "by offloading (ethtool -K turns tso, gso and gro off)",
                size=_LONGEST_USUAL,
            ),
            self._long,
        )
        # If packets also recur much later, the sender repeats itself and likeness proves nothing.
        unnumbered, numbered = (soon * (soon > 10 * late) for soon, late in self._repeats.tolist())
        telling = _TELLING_SHARE * self._packets
        copies = numbered + unnumbered * (unnumbered >= max(telling, 10))
        notes.count(
            (doubt if copies >= telling else note)(
                "captured-twice",
                "Packets that seem to have been captured twice, as on a mirror port or on several "
                "interfaces, and were kept",
            ),
            copies,
        )


@compiled
def _count_repeats(
    data: Bytes, stamps: Ints, starts: Ints, kept: Ints, links: Ints, recent: Ints, repeats: Ints
) -> None:
    """Add to ``repeats[has an IP id, is too late or too frequent for a copy]``.

    ``recent`` holds a digest, its first time and its count. The digest leaves out what a router
    changes: the link's header, the class of service, the hop count and IP's checksum.
    """
    for i in range(stamps.size):
        at, end = starts[i], min(starts[i] + kept[i], data.size)
        if links[i] == ETHERNET and at + 14 <= end and word(data, at + 10, True) & 0xFFFF == IPV4:
            kind, at = IPV4, at + 14  # the usual case is spared a call
        else:
            kind, at = network(data, at, end, links[i])
        if kind == IPV4 and at + 20 <= end:
            head, identity = word(data, at, True), word(data, at + 4, True)
            length, protocol = head & 0xFFFF, word(data, at + 8, True) >> 16 & 0xFF
            addresses, body = at + 12, at + 4 * (head >> 24 & 15)
            end = min(end, at + length) if length else end  # padding may differ between copies
        elif kind == IPV6 and at + 40 <= end:
            head, identity = word(data, at + 4, True), 0
            length, protocol = head >> 16, head >> 8 & 0xFF
            addresses, body = at + 8, at + 40
        else:
            continue
        numbered = identity >> 16 != 0
        if not numbered:  # only a sequence number or a checksum can then tell packets apart
            if body + 8 > end or protocol not in (_TCP, _UDP, 1, 58):
                continue
            if protocol == _UDP and word(data, body + 4, True) & 0xFFFF == 0:
                continue
        digest = (identity << 24 | length << 8 | protocol) * _MIXER
        for place in range(addresses, min(body + _COMPARED_BYTES, end) - 3, 4):
            digest = (digest ^ word(data, place, False)) * _MIXER
        slot = digest >> (64 - _SLOT_BITS) & (2**_SLOT_BITS - 1)
        if recent[slot, 0] != digest:
            recent[slot, 0], recent[slot, 1], recent[slot, 2] = digest, stamps[i], 0
            continue
        recent[slot, 2] += 1
        late = (
            recent[slot, 2] > _MOST_COPIES or abs(stamps[i] - recent[slot, 1]) > _COPY_NANOSECONDS
        )
        repeats[1 if numbered else 0, 1 if late else 0] += 1
