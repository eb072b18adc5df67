"""Finds where the network layer begins, behind each link's own headers."""

from __future__ import annotations

from trafficlab.core.jit import compiled
from trafficlab.io.captures.packets import INBOUND, OUTBOUND, UNKNOWN, Bytes, word

IPV4, IPV6, ARP = 0x0800, 0x86DD, 0x0806
NO_IP = -3
"""A protocol that is known to carry no IP, so a filter loses nothing by dropping it."""
UNREADABLE = -1
"""A link or an encapsulation that may hide an IP packet."""

ETHERNET = 1
_COOKED, _COOKED_2 = 113, 276
_RAW, _LOOPBACK = (12, 14, 101, 228, 229), (0, 108)
_PPP_OR_HDLC = (9, 50, 104, 112)  # writers mix these up, and the first byte tells them apart
_PPPOE_LINK, _PPPD, _PPP_WITH_DIRECTION = 51, 166, 204
UNDERSTOOD = (
    *(ETHERNET, _COOKED, _COOKED_2, *_RAW, *_LOOPBACK),
    *(*_PPP_OR_HDLC, _PPPOE_LINK, _PPPD, _PPP_WITH_DIRECTION),
)

# Layers that have no EtherType of their own.
_BY_VERSION, _PPP, _LLC = -2, -4, -5
_VLAN_TAGS, _MPLS, _PPPOE = (0x8100, 0x88A8, 0x9100), (0x8847, 0x8848), 0x8864
_LONGEST_802_3, _JUMBO_LLC, _COOKED_LLC = 1500, 0x8870, 4
_CISCO_ADDRESSES, _CISCO_OUI = (0x0F, 0x8F), 0x00000C
_SAPS_WITHOUT_IP = (0x42, 0xE0, 0xF0, 0xFE, 0xFF)  # spanning tree, IPX, NetBIOS, OSI, raw IPX
_TYPES_WITHOUT_IP = (
    *(0x0842, 0x2000, 0x6002, 0x8035),  # wake-on-LAN, CDP, DEC's console, RARP or Cisco's SLARP
    *(0x809B, 0x80F3, 0x8137, 0xFEFE),  # AppleTalk and its ARP, IPX, OSI
    *(0x8808, 0x8809, 0x8863, 0x888E),  # pause, link aggregation, PPPoE's discovery, 802.1X
    *(0x88CC, 0x88F7, 0x8902, 0x9000),  # LLDP, PTP, fault management, loop tests
)


@compiled
def network(data: Bytes, at: int, end: int, link: int) -> tuple[int, int]:
    """What the frame from ``at`` to ``end`` carries, and where that begins."""
    kind, at = _first_layer(data, at, end, link)
    while kind != IPV4 and kind != IPV6 and kind != ARP:
        if kind == _BY_VERSION:
            version = data[at] >> 4 if at < end else 0
            return IPV4 if version == 4 else IPV6 if version == 6 else UNREADABLE, at
        if kind == NO_IP or kind in _TYPES_WITHOUT_IP:
            return NO_IP, at
        if at + 4 > end:
            return UNREADABLE, at
        head = word(data, at, True)
        if kind in _VLAN_TAGS:
            kind, at = _type_or_length(head & 0xFFFF), at + 4
        elif kind in _MPLS:
            kind, at = _BY_VERSION if head & 0x100 else kind, at + 4
        elif kind == _PPPOE:
            kind, at = _PPP, at + 6
        elif kind == _PPP:
            short = head >> 24 & 1  # an odd first byte is the whole of a compressed number
            kind, at = _of_ppp(head >> 24 if short else head >> 16), at + 2 - short
        elif kind == _LLC and head >> 8 == 0xAAAA03 and at + 8 <= end:  # SNAP
            maker, own = word(data, at + 2, True) & 0xFFFFFF, word(data, at + 4, True) & 0xFFFF
            kind = own if maker in (0, 0xF8) else NO_IP if maker == _CISCO_OUI else UNREADABLE
            at += 8
        elif kind == _LLC and head >> 8 == 0x060603:
            kind, at = _BY_VERSION, at + 3
        else:
            return NO_IP if kind == _LLC and head >> 24 in _SAPS_WITHOUT_IP else UNREADABLE, at
    return kind, at


@compiled
def direction(data: Bytes, at: int, end: int, link: int) -> int:
    """Which way the frame went, where its link's header says."""
    if link in (_COOKED, _COOKED_2) and at + 12 <= end:
        return OUTBOUND if data[at + (1 if link == _COOKED else 10)] == 4 else INBOUND
    if link in (_PPPD, _PPP_WITH_DIRECTION) and at < end:
        return OUTBOUND if data[at] else INBOUND
    return UNKNOWN


@compiled
def _first_layer(data: Bytes, at: int, end: int, link: int) -> tuple[int, int]:
    if link == ETHERNET and at + 14 <= end:
        return _type_or_length(word(data, at + 10, True) & 0xFFFF), at + 14
    if link == _COOKED and at + 16 <= end:
        kind = word(data, at + 12, True) & 0xFFFF
        return _LLC if kind == _COOKED_LLC else kind, at + 16
    if link == _COOKED_2 and at + 20 <= end:
        kind = word(data, at, True) >> 16
        return _LLC if kind == _COOKED_LLC else kind, at + 20
    if link in _RAW:
        return _BY_VERSION, at
    if link in _LOOPBACK:
        return _BY_VERSION, at + 4
    if link == _PPPOE_LINK:
        return _PPPOE, at
    if link == _PPPD:
        return _PPP, at + 2
    if link == _PPP_WITH_DIRECTION:
        at += 1
    if (link == _PPP_WITH_DIRECTION or link in _PPP_OR_HDLC) and at + 4 <= end:
        head = word(data, at, True)
        if head >> 24 in _CISCO_ADDRESSES:
            return head & 0xFFFF, at + 4
        return _PPP, at + 2 if head >> 16 == 0xFF03 else at  # ns-3 leaves these two bytes out
    return UNREADABLE, at


@compiled
def _type_or_length(number: int) -> int:
    return _LLC if number <= _LONGEST_802_3 or number == _JUMBO_LLC else number


@compiled
def _of_ppp(protocol: int) -> int:
    if protocol in (0x21, 0x57):
        return _BY_VERSION
    if protocol in (0x281, 0x283):
        return _MPLS[0]
    return NO_IP if protocol >= 0x8000 else UNREADABLE  # the upper half controls the link
