"""Finds the protocol, addresses and ports of each packet. Tunnels count by their outer header."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Ints
from trafficlab.core.jit import compiled
from trafficlab.io.captures.links import ARP, ETHERNET, IPV4, IPV6, NO_IP, direction, network
from trafficlab.io.captures.packets import (
    DIRECTION,
    KEPT,
    LINK,
    START,
    UNKNOWN,
    Bytes,
    Packets,
    word,
)

# Columns of the result. An address is four 32-bit words, of which IPv4 uses the last.
NETWORK, PROTOCOL, SENDER_PORT, RECEIVER_PORT, SENDER, RECEIVER = 0, 1, 2, 3, 4, 8
WAY, HIDDEN, AUTHENTICATED = 12, 13, 14
FLOW_KEY = slice(0, 12)
# How much is hidden: the ports alone, the protocol too, or even the addresses.
NO_PORTS, NO_PROTOCOL, NO_ADDRESSES = 1, 2, 3
WITH_PORTS = (6, 17, 33, 132, 136)
AH = 51

_HOP_BY_HOP, _ROUTING, _FRAGMENT, _DESTINATION_OPTIONS = 0, 43, 44, 60
_IPV6_EXTENSIONS = (_HOP_BY_HOP, _ROUTING, _FRAGMENT, _DESTINATION_OPTIONS)


def headers_of(packets: Packets) -> Ints:
    """A row for each packet. ``HIDDEN`` marks those whose addresses or ports cannot be seen."""
    fields = packets.fields
    found = np.zeros((fields.shape[1], 15), np.int64)
    found[:, WAY] = fields[DIRECTION]
    _dissect(packets.data, fields[START], fields[KEPT], fields[LINK], found)
    return found


@compiled
def _dissect(data: Bytes, starts: Ints, kept: Ints, links: Ints, out: Ints) -> None:
    for i in range(starts.size):
        at, end = starts[i], min(starts[i] + kept[i], data.size)
        if links[i] == ETHERNET and at + 14 <= end and word(data, at + 10, True) & 0xFFFF == IPV4:
            kind, at = IPV4, at + 14  # the usual case is spared two calls
        else:
            way = direction(data, at, end, links[i])
            if way != UNKNOWN:
                out[i, WAY] = way
            kind, at = network(data, at, end, links[i])
        out[i, NETWORK], out[i, PROTOCOL] = kind, -1
        if kind == IPV4 and at + 20 <= end and data[at] >> 4 == 4:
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
        else:
            out[i, HIDDEN] = 0 if kind in (ARP, NO_IP) else NO_ADDRESSES
            continue
        while protocol == AH or (kind == IPV6 and protocol in _IPV6_EXTENSIONS):
            out[i, AUTHENTICATED] |= protocol == AH
            if not first or at + 4 > end:
                out[i, HIDDEN] = NO_PROTOCOL
                break
            extension, length = word(data, at, True), 8
            if protocol == _FRAGMENT:
                first = extension & 0xFFF8 == 0
            else:
                length += (4 if protocol == AH else 8) * (extension >> 16 & 0xFF)
            protocol, at = np.int64(extension >> 24), at + length
        out[i, PROTOCOL] = protocol
        if protocol in WITH_PORTS:
            if first and at + 4 <= end:
                ports = word(data, at, True)
                out[i, SENDER_PORT], out[i, RECEIVER_PORT] = ports >> 16, ports & 0xFFFF
            else:
                out[i, HIDDEN] = NO_PORTS
