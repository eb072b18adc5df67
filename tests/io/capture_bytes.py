"""Builds captures byte by byte from the formats' specifications, without the product's writer."""

import ipaddress
import struct

EPOCH = 1_700_000_000


def ip_packet(sender, receiver, protocol=17, ports=(5000, 53), payload=20, fragment=0, hop=False):
    a, b = (ipaddress.ip_address(end) for end in (sender, receiver))
    body = {
        6: struct.pack(">HHIIBBHHH", *ports, 1, 1, 0x50, 0x18, 512, 0, 0),
        17: struct.pack(">HHHH", *ports, payload + 8, 0),
    }.get(protocol, b"\x08" + bytes(7)) + bytes(payload)
    if a.version == 4:
        head = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(body), 1, fragment, 64, protocol, 0)
    else:
        if hop:
            body, protocol = bytes([protocol, 0, 1, 4, 0, 0, 0, 0]) + body, 0
        head = struct.pack(">IHBB", 6 << 28, len(body), protocol, 64)
    return head + a.packed + b.packed + body


def framed(packet, link=1, vlans=0, outgoing=False):
    kind = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
    if link == 1:
        return b"\x02" + bytes(5) + b"\x02" + bytes(5) + b"\x81\x00\x00\x07" * vlans + kind + packet
    if link == 113:
        return struct.pack(">HHH8x", 4 * outgoing, 1, 6) + kind + packet
    if link == 276:
        return kind + struct.pack(">HIHBB8x", 0, 1, 1, 4 * outgoing, 6) + packet
    return struct.pack("<I", 2 if packet[0] >> 4 == 4 else 30) * (link == 0) + packet


def pcap(packets, order="<", nano=False, link=1, snap=65_535):
    """``packets`` are (nanoseconds since 1970, frame)."""
    parts = [
        struct.pack(f"{order}IHHiIII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, 0, 0, snap, link)
    ]
    for stamp, frame in packets:
        seconds, rest = divmod(stamp, 10**9)
        kept = frame[:snap]
        head = (seconds, rest if nano else rest // 1000, len(kept), len(frame))
        parts.append(struct.pack(f"{order}IIII", *head) + kept)
    return b"".join(parts)


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    length = struct.pack(f"{order}I", len(body) + 12)
    return struct.pack(f"{order}I", kind) + length + body + length


def option(code, value, order="<"):
    return struct.pack(f"{order}HH", code, len(value)) + value + bytes(-len(value) % 4)


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link=1, resolution=None, offset=None, order="<"):
    options = option(2, b"eth", order)
    if resolution is not None:
        options += option(9, bytes([resolution]), order)
    if offset is not None:
        options += option(14, struct.pack(f"{order}q", offset), order)
    return block(1, struct.pack(f"{order}HHI", link, 0, 0) + options + bytes(4), order)


def packet(ticks, frame, on=0, order="<", flags=None, obsolete=False):
    where = struct.pack(f"{order}HH", on, 3) if obsolete else struct.pack(f"{order}I", on)
    head = struct.pack(f"{order}IIII", ticks >> 32, ticks & 0xFFFFFFFF, len(frame), len(frame))
    tail = b"" if flags is None else option(2, struct.pack(f"{order}I", flags), order) + bytes(4)
    return block(2 if obsolete else 6, where + head + frame + bytes(-len(frame) % 4) + tail, order)


def simple_packet(frame):
    return block(3, struct.pack("<I", len(frame)) + frame)


def office(count=60, link=1, start=EPOCH, vlans=0):
    """Packets of six flows at uneven times, whole microseconds apart."""
    flows = [
        {"sender": "192.0.2.1", "receiver": "198.51.100.7", "protocol": 6, "ports": (40_000, 4443)},
        {"sender": "198.51.100.7", "receiver": "192.0.2.1", "protocol": 6, "ports": (4443, 40_000)},
        {"sender": "192.0.2.9", "receiver": "203.0.113.5", "ports": (40_001, 40_053)},
        {"sender": "2001:db8::1", "receiver": "2001:db8::2", "ports": (40_002, 4443), "hop": True},
        {
            "sender": "2001:db8::2",
            "receiver": "2001:db8::1",
            "protocol": 6,
            "ports": (4443, 40_003),
        },
        {"sender": "192.0.2.1", "receiver": "203.0.113.5", "protocol": 1},
    ]
    stamp, packets = start * 10**9 + 123_456_000, []
    for i in range(count):
        inner = ip_packet(**flows[i % 6], payload=20 + i * i * 37 % 1400)
        packets.append((stamp, framed(inner, link, vlans, outgoing=i % 6 == 0)))
        stamp += 1000 * (1 + (i + 3) ** 3 * 7919 % 90_001)
    return packets


def behind(packet, protocol, header):
    """The IP packet with ``header``, of ``protocol``, put before its payload."""
    ip, at, length_at = (20, 9, 2) if packet[0] >> 4 == 4 else (40, 6, 4)
    head = bytearray(packet[:ip])
    (length,) = struct.unpack_from(">H", head, length_at)
    struct.pack_into(">H", head, length_at, length + 1 + len(header))
    head[at] = protocol
    return bytes(head) + packet[at : at + 1] + header + packet[ip:]


def ethernet(kind, body):
    return b"\x02" + bytes(5) + b"\x02" + bytes(5) + struct.pack(">H", kind) + body


def wrappings(packet):
    """The link type and frame of each way to carry an IP packet."""
    four = packet[0] >> 4 == 4
    kind, ppp = (b"\x08\x00", b"\x00\x21") if four else (b"\x86\xdd", b"\x00\x57")
    snap = b"\xaa\xaa\x03\0\0\0" + kind + packet
    labels = b"\x00\x06\x40\x40\x00\x06\x51\x40" + packet

    def pppoe(body):
        return struct.pack(">BBHH", 0x11, 0, 1, len(body)) + body

    return {
        "ns-3's PPP": (9, ppp + packet),
        "framed PPP": (9, b"\xff\x03" + ppp + packet),
        "compressed PPP": (9, ppp[1:] + packet),
        "MPLS in PPP": (9, b"\xff\x03\x02\x81" + labels),
        "serial PPP": (50, b"\xff\x03" + ppp + packet),
        "serial Cisco": (50, b"\x0f\x00" + kind + packet),
        "bare PPPoE": (51, pppoe(ppp + packet)),
        "directed PPP": (204, b"\x01\xff\x03" + ppp + packet),
        "Cisco HDLC": (104, b"\x0f\x00" + kind + packet),
        "Cisco broadcast": (104, b"\x8f\x00" + kind + packet),
        "BSD's HDLC": (112, b"\x0f\x00" + kind + packet),
        "PPPoE": (1, ethernet(0x8864, pppoe(ppp + packet))),
        "SNAP": (1, ethernet(len(snap), snap)),
        "tagged SNAP": (1, ethernet(0x8100, struct.pack(">HH", 7, len(snap)) + snap)),
        "cooked SNAP": (113, struct.pack(">HHH8xH", 0, 1, 6, 4) + snap),
        "multicast MPLS": (1, ethernet(0x8848, labels)),
        "AH": (1, framed(behind(packet, 51, b"\x04\0\0" + b"\0\0\1\0" * 2 + bytes(12)))),
    }
