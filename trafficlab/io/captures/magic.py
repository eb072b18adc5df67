"""The first bytes by which captures are known."""

from __future__ import annotations

PCAPNG = b"\x0a\x0d\x0d\x0a"
PCAPNG_ORDERS = {b"\x1a\x2b\x3c\x4d": True, b"\x4d\x3c\x2b\x1a": False}

# Nanoseconds per tick and bytes in a record's header. The last is Kuznetzov's patched tcpdump.
_PCAP = {0xA1B2C3D4: (1000, 16), 0xA1B23C4D: (1, 16), 0xA1B2CD34: (1000, 24)}
PCAP = {
    magic.to_bytes(4, "big" if big else "little"): (big, *layout)
    for magic, layout in _PCAP.items()
    for big in (True, False)
}

# Ethernet addresses that RFC 7042 reserves for documentation. Classic pcap has no room for a
# label, so a sender's address of its own marks the traces that are synthetic.
RECEIVER_MAC = bytes.fromhex("00005e005302")
SENDER_MAC = bytes.fromhex("00005e005301")
SYNTHETIC_MAC = bytes.fromhex("00005e00535e")


def capture_format(head: bytes) -> str:
    """``"pcap"``, ``"pcapng"``, or nothing."""
    if head[:4] == PCAPNG and (head[8:12] in PCAPNG_ORDERS or b"\0" in head[4:8]):
        return "pcapng"
    return "pcap" if head[:4] in PCAP else ""
