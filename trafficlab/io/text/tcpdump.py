"""Reads what tcpdump, or tshark with no options, prints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import pyarrow.compute as pc

from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.table import Origin, Table
from trafficlab.io.text.lines import Lines
from trafficlab.io.text.records import fields, report_others, share

_TIME = r"(?P<time>(?:\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d[.,]\d+|\d+[.,]\d+)"
_PACKET = rf"^\s*(?:\d+\s+)?{_TIME} (?P<rest>.+)$"
_PROTOCOL = r"(?:IP6? \(|ARP, |\S+ > \S+|.*ethertype |.*, length \d)"
_TYPICAL = rf"^\s*(?:\d+\s+)?{_TIME} (?:\S+ +){{0,3}}{_PROTOCOL}"
_ARROW = "(?:→|->|â†’|ΓåÆ)"  # also as a Windows console spoils it
_TO_AND_PROTOCOL = r"(?:\S+\s+)?\S*[A-Za-z]\S*(?: [A-Z]\S*)*?|\S+\s+802\.11"
_TSHARK = rf"^\s*\d+\s+{_TIME}\s+.*?{_ARROW}\s+(?:{_TO_AND_PROTOCOL})\s+(?P<size>\d+)(?:\s|$)"
_CHATTER = (
    r"^(?:\s|tcpdump: |listening on |reading from |Running as |Capturing on |\^?C?\d+ packets? )"
)
# The first length on a line is that of the outermost layer that is shown.
_LENGTHS = (r"\blength:? (?P<n>\d+)", r": (?:tcp|udp) (?P<n>\d+)$", r"\((?P<n>\d+)\)$")


def recognises(sample: list[str]) -> bool:
    """Whether the lines come from tcpdump or tshark."""
    unindented = [
        line for line in sample if not line.startswith(("\t", "    ")) or share([line], _PACKET)
    ]
    opening = max(share(unindented[:4], _TYPICAL), share(unindented, _TYPICAL))
    return opening >= 0.25 or share(sample, _TSHARK) >= 0.5


def read(blocks: Iterable[Lines], options: Options, notes: Notes) -> Iterator[Table]:
    """A time and a size for each packet."""
    origin = None
    for block in blocks:
        lines = block.content(notes)
        if origin is None:
            sample = lines.head(200)
            tshark = share(sample, _TSHARK) >= 0.5
            origin = Origin(
                "tshark text" if tshark else "tcpdump text", events="packets", in_order=True
            )
            notes.note("meaning-of-sizes", "{meaning}", meaning=_meaning(sample, tshark))
        found, follows = fields(lines, _TSHARK if tshark else _PACKET)
        report_others(
            lines,
            ~follows
            & (tshark | ~lines.matching(_CHATTER))
            & ~lines.matching("^[RC].*(?:root|ing on)"),
            options,
            notes,
        )
        if not tshark:
            rest = pc.utf8_rtrim_whitespace(found["rest"])
            lengths = [pc.struct_field(pc.extract_regex(rest, p), "n") for p in _LENGTHS]
            found["size"] = pc.coalesce(*lengths, "")
        yield Table(
            origin, ["time", "length"], [found["time"], found["size"]], lines.numbers[follows]
        )


def _meaning(sample: list[str], tshark: bool) -> str:
    if tshark or share(sample, r"ethertype .*, length \d+:|^\S+ \S+ > \S+, \S+, length \d+:"):
        return "Sizes are whole frames on the wire."
    if share(sample, r"\(tos 0x|payload length: "):
        return "Sizes are IPv4 packets, or IPv6 payloads, without the link's header."
    return (
        "Sizes are tcpdump's lengths of the payload, without headers, so a bare ACK is 0. "
        "The capture itself, or tcpdump -e, gives whole frames."
    )
