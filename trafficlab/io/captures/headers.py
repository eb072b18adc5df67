"""Finds the protocol, addresses and ports of each packet. Tunnels count by their outer header."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Ints
from trafficlab.core.jit import compiled
from trafficlab.io.captures.packets import (
    DIRECTION,
    INBOUND,
    KEPT,
    LINK,
    OUTBOUND,
    START,
    Bytes,
    Packets,
    word,
)

# Columns of the result. An address is four 32-bit words, of which IPv4 uses the last.
NETWORK, PROTOCOL, SENDER_PORT, RECEIVER_PORT, SENDER, RECEIVER, WAY, HIDDEN = (
    0,
    1,
    2,
    3,
    4,
    8,
    12,
    13,
)
FLOW_KEY = slice(0, 12)
IPV4, IPV6, ARP, UNREADABLE = 0x0800, 0x86DD, 0x0806, -1
WITH_PORTS = (6, 17, 33, 132, 136)

_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_MPLS, _PPPOE, _BY_VERSION = 0x8847, 0x8864, -2
_HOP_BY_HOP, _ROUTING, _FRAGMENT, _DESTINATION_OPTIONS = 0, 43, 44, 60


def headers_of(packets: Packets) -> Ints:
    """A row for each packet. ``HIDDEN`` marks those whose addresses or ports cannot be seen."""
    fields = packets.fields
    found = np.zeros((fields.shape[1], 14), np.int64)
    found[:, WAY] = fields[DIRECTION]
    _dissect(packets.data, fields[START], fields[KEPT], fields[LINK], found)
    return found


@compiled
def _network(data: Bytes, at: int, end: int, link: int) -> tuple[int, int]:
    """The EtherType of what the link carries, and where that begins."""
    if link == 1 and at + 14 <= end:  # Ethernet
        kind, at = word(data, at + 10, True) & 0xFFFF, at + 14
    elif link == 113 and at + 16 <= end:  # Linux cooked
        kind, at = word(data, at + 12, True) & 0xFFFF, at + 16
    elif link == 276 and at + 20 <= end:  # Linux cooked, version 2
        kind, at = word(data, at, True) >> 16, at + 20
    elif link in (12, 14, 101, 228, 229):  # raw IP
        kind = _BY_VERSION
    elif link in (0, 108):  # BSD loopback
        kind, at = _BY_VERSION, at + 4
    else:
        return UNREADABLE, at
    while kind in _VLAN_TAGS and at + 4 <= end:
        kind, at = word(data, at, True) & 0xFFFF, at + 4
    while kind == _MPLS and at + 4 <= end:
        kind, at = _BY_VERSION if data[at + 2] & 1 else _MPLS, at + 4
    if kind == _PPPOE and at + 8 <= end and word(data, at + 4, True) & 0xFFFF in (0x21, 0x57):
        kind, at = _BY_VERSION, at + 8
    if kind == _BY_VERSION:
        version = data[at] >> 4 if at < end else 0
        kind = IPV4 if version == 4 else IPV6 if version == 6 else UNREADABLE
    return kind, at


@compiled
def _dissect(data: Bytes, starts: Ints, kept: Ints, links: Ints, out: Ints) -> None:
    for i in range(starts.size):
        at, end = starts[i], min(starts[i] + kept[i], data.size)
        if links[i] in (113, 276) and at + 12 <= end:
            sent = data[at + (1 if links[i] == 113 else 10)] == 4
            out[i, WAY] = OUTBOUND if sent else INBOUND
        kind, at = _network(data, at, end, links[i])
        out[i, NETWORK], out[i, PROTOCOL] = kind, -1
        if kind == IPV4 and at + 20 <= end:
            protocol = np.int64(data[at + 9])
            out[i, SENDER + 3] = word(data, at + 12, True)
            out[i, RECEIVER + 3] = word(data, at + 16, True)
            first = word(data, at + 4, True) & 0x1FFF == 0 and data[at] & 15 >= 5
            at += 4 * np.int64(data[at] & 15)
        elif kind == IPV6 and at + 40 <= end:
            protocol, first = np.int64(data[at + 6]), True
            for j in range(8):
                out[i, SENDER + j] = word(data, at + 8 + 4 * j, True)
            at += 40
            while first and protocol in (_HOP_BY_HOP, _ROUTING, _FRAGMENT, _DESTINATION_OPTIONS):
                if at + 4 > end:
                    out[i, HIDDEN] = 1
                    break
                extension, length = word(data, at, True), 8
                if protocol == _FRAGMENT:
                    first = extension & 0xFFF8 == 0
                else:
                    length += 8 * (extension >> 16 & 0xFF)
                protocol, at = np.int64(extension >> 24), at + length
        else:
            out[i, HIDDEN] = kind in (IPV4, IPV6, UNREADABLE)
            continue
        out[i, PROTOCOL] = protocol
        if protocol in WITH_PORTS:
            if first and at + 4 <= end:
                ports = word(data, at, True)
                out[i, SENDER_PORT], out[i, RECEIVER_PORT] = ports >> 16, ports & 0xFFFF
            else:
                out[i, HIDDEN] = 1
