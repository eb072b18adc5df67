"""Chooses packets by protocol, address, port and direction."""

from __future__ import annotations

import ipaddress
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficlab.core import checks
from trafficlab.core.checks import Ints
from trafficlab.core.errors import doubt, refusal
from trafficlab.io.captures import headers as h
from trafficlab.io.captures.links import ARP, IPV4, IPV6
from trafficlab.io.captures.packets import INBOUND, OUTBOUND
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options

Mask = NDArray[np.bool_]

PROTOCOLS = {
    "icmp": 1,
    "igmp": 2,
    "tcp": 6,
    "udp": 17,
    "gre": 47,
    "esp": 50,
    "ah": h.AH,
    "icmpv6": 58,
    "sctp": 132,
}
_NETWORKS = {"ip": (IPV4, IPV6), "ipv4": (IPV4,), "ipv6": (IPV6,), "arp": (ARP,)}
_TUNNELS = (4, 41, 47, 50, 97, 108, 115, 137)  # IP in IP, GRE, ESP, EtherIP, IPComp, L2TP, MPLS
_TUNNEL_PORTS = (1701, 2152, 4789, 6081)  # L2TP, GTP, VXLAN, Geneve
_DIRECTIONS = {"in": INBOUND, "out": OUTBOUND, "dst": INBOUND, "src": OUTBOUND}
_ENDS = {OUTBOUND: (h.SENDER, h.SENDER_PORT), INBOUND: (h.RECEIVER, h.RECEIVER_PORT)}


def chosen(found: Ints, options: Options, notes: Notes) -> Mask:
    """Which packets pass every filter in ``options``."""
    keep = np.ones(len(found), bool)
    way = None
    if options.direction is not None:
        way = _DIRECTIONS[checks.choice("direction=", options.direction, _DIRECTIONS)]
    ends = [_ENDS[way]] if way else list(_ENDS.values())
    if options.protocol is not None:
        keep &= _of_protocol(found, options.protocol)
    if options.address is not None:
        keep &= np.any([_at_address(found, at, options.address) for at, _ in ends], axis=0)
        ends = list(_ENDS.values())  # the direction refers to the address
    if options.port is not None:
        keep &= np.any([_at_port(found, at, options.port) for _, at in ends], axis=0)
    if way and options.address is None and options.port is None:
        keep &= found[:, h.WAY] == way
        what = doubt(
            "no-direction",
            "Packets left out as their direction is not recorded (`address=` or `port=` gives one)",
        )
        notes.count(what, np.count_nonzero(found[:, h.WAY] == 0))
    for endpoint, side in ((options.sender, OUTBOUND), (options.receiver, INBOUND)):
        if endpoint is not None:
            keep &= _at_endpoint(found, side, str(endpoint))
    _count_unseen(found, ~keep, options, notes)
    return keep


def _count_unseen(found: Ints, dropped: Mask, options: Options, notes: Notes) -> None:
    """Warn of dropped packets that might have passed, had all their headers been read."""
    if options.given(("port", "sender", "receiver")):
        least = h.NO_PORTS
    elif options.protocol is not None:
        least = h.NO_PROTOCOL
    elif options.address is not None:
        least = h.NO_ADDRESSES
    else:
        return
    what = doubt(
        "headers-unread",
        "Packets left out as they show no address or port (fragments, cut headers, or a link or "
        "encapsulation that is not understood)",
    )
    notes.count(what, np.count_nonzero(dropped & (found[:, h.HIDDEN] >= least)))
    protocols, ports = found[dropped, h.PROTOCOL], found[dropped, h.RECEIVER_PORT]
    tunnelled = np.isin(protocols, _TUNNELS)
    tunnelled |= (protocols == PROTOCOLS["udp"]) & np.isin(ports, _TUNNEL_PORTS)
    what = doubt(
        "tunnels", "Packets of tunnels left out by their outer header, whatever they carry"
    )
    notes.count(what, np.count_nonzero(tunnelled))


def _of_protocol(found: Ints, protocol: str | int) -> Mask:
    if isinstance(protocol, str) and not protocol.isdecimal():
        name = checks.choice("protocol", protocol.strip().lower(), [*PROTOCOLS, *_NETWORKS])
        if name in _NETWORKS:
            return np.isin(found[:, h.NETWORK], _NETWORKS[name])
        protocol = PROTOCOLS[name]
    number = _number("protocol", protocol, 255)
    return found[:, h.AUTHENTICATED] == 1 if number == h.AH else found[:, h.PROTOCOL] == number


def _at_address(found: Ints, column: int, address: Any) -> Mask:
    try:
        network = ipaddress.ip_network(str(address).strip(), strict=False)
    except ValueError:
        raise refusal(
            "bad-address",
            "{address!r} is not an IP address. Give one such as 192.0.2.1, 2001:db8::1 or "
            "192.0.2.0/24; names are not looked up.",
            address=address,
        ) from None
    wanted, mask = (
        np.frombuffer(part.packed.rjust(16, b"\0"), ">u4")
        for part in (network.network_address, network.netmask)
    )
    same = (found[:, column : column + 4] & mask == wanted).all(axis=1)
    family = IPV4 if network.version == 4 else IPV6
    return same & (found[:, h.NETWORK] == family) & (found[:, h.PROTOCOL] >= 0)


def _at_port(found: Ints, column: int, port: Any) -> Mask:
    same = found[:, column] == _number("port", port, 65_535)
    return same & np.isin(found[:, h.PROTOCOL], h.WITH_PORTS)


def _at_endpoint(found: Ints, side: int, endpoint: str) -> Mask:
    address_column, port_column = _ENDS[side]
    if parts := re.fullmatch(r"\[(.+)\]:(\d+)", endpoint) or re.fullmatch(
        r"([^:]+):(\d+)", endpoint
    ):
        return _at_address(found, address_column, parts[1]) & _at_port(found, port_column, parts[2])
    return _at_address(found, address_column, endpoint)


def _number(name: str, value: Any, most: int) -> int:
    typed = isinstance(value, str) and value.strip().isdecimal()
    return checks.whole(name, int(value) if typed else value, 0, most)
