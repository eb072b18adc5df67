"""Reads the event traces of ns-2 and ns-3, in which one packet leaves a line at every stage."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

from trafficlab.core.display import listed
from trafficlab.core.errors import note, refusal
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.table import Origin, Table, flags
from trafficlab.io.text.lines import Lines
from trafficlab.io.text.records import fields, report_others, share

_EVENT = r"^\s*(?P<event>[-+rdhestfD])\s+"
_WIRED = r"(?P<time>\S+)\s+(?P<a>\d+)\s+(?P<b>\d+)\s+\S+\s+(?P<size>\S+)\s+[-A-Z]{4,}\s"
_WIRELESS = r"(?P<time>\S+)\s+_(?P<a>\d+)_\s+(?P<b>[A-Z]+)\s+\S+\s+\d+\s+\S+\s+(?P<size>\S+)"
_TAGGED = r"-t (?P<time>\S+) .*-Ni (?P<a>\d+) .*-Nl (?P<b>[A-Z]+) (?:.*-Il (?P<size>\S+))?"
_NS3 = r"(?P<time>\S+) /NodeList/(?P<a>\d+)/DeviceList/(?P<b>\d+)/(?:.*?length: (?P<size>\d+))?"
_FORMS = {
    _EVENT + _WIRED: "ns-2 trace",
    _EVENT + _WIRELESS: "ns-2 wireless trace",
    _EVENT + _TAGGED: "ns-2 wireless trace",
    _EVENT + _NS3: "ns-3 event trace",
}
_ASIDES = r"^\s*(?:[MNVv]|S[A-Za-z]*)\s"  # movement, energy and routing
_EVENTS = {
    "+": "joins the queue of",
    "s": "is sent by",
    "t": "is sent on",
    "-": "leaves the queue of",
    "r": "is received over",
}


def recognises(sample: list[str]) -> bool:
    """Whether the lines are a simulator's events."""
    events = [line for line in sample if not share([line], _ASIDES)]
    return any(share(events, pattern) >= 0.5 for pattern in _FORMS)


def read(blocks: Iterable[Lines], options: Options, notes: Notes) -> Iterator[Table]:
    """The packets that join one link's queue, or that wireless agents send, each once."""
    wanted: dict[str, str] | None = None
    for block in blocks:
        lines = block.content(notes)
        if wanted is None:
            sample = lines.head(200)
            pattern = max(_FORMS, key=lambda form: share(sample, form))
            origin = Origin(_FORMS[pattern], events="packets")
        found, follows = fields(lines, pattern)
        report_others(lines, ~follows & ~lines.matching(_ASIDES), options, notes)
        if wanted is None:
            wanted = _choose(found, origin.format, options, notes)
        keep = follows[follows]
        for name, value in wanted.items():
            keep &= flags(pc.equal(found[name], value))
        notes.count(note("other-rows", "Other events passed over"), keep.size - keep.sum())
        columns = [found[name].filter(keep) for name in ("time", "size")]
        yield Table(origin, ["time", "size"], columns, lines.numbers[follows][keep])


def _choose(
    found: dict[str, pa.Array], form: str, options: Options, notes: Notes
) -> dict[str, str]:
    """The event and the link to read, judged by the first block."""
    wireless = "wireless" in form
    seen = Counter(zip(*(found[name].to_pylist() for name in ("event", "a", "b")), strict=True))
    event = next((e for e in _EVENTS if any(key[0] == e for key in seen)), "")
    links = [key[1:] for key, _ in seen.most_common() if key[0] == event]
    asked = {
        k: str(v) for k, v in (("a", options.sender), ("b", options.receiver)) if v is not None
    }
    fitting = [(a, b) for a, b in links if asked.get("a", a) == a and asked.get("b", b) == b]
    if not fitting and not (event and len(asked) == 2):
        known = listed([" -> ".join(link) for link in links]) or "nothing"
        raise refusal(
            "filter-matches-nothing",
            "No packet is sent there. `sender=` and `receiver=` may name {known}.",
            known=known,
        )
    a, b = fitting[0] if fitting else (asked["a"], asked["b"])
    if wireless:
        layer = "AGT" if any(link[1] == "AGT" for link in fitting) else b
        who = f"node {a}" if "a" in asked else "any node"
        notes.note(
            "meaning-of-rows",
            "Each arrival is a packet that {events} {who}, with its size at {layer}.",
            events=_EVENTS[event],
            who=who,
            layer=layer,
        )
        return {"event": event, "b": layer} | ({"a": a} if "a" in asked else {})
    place = f"the link {a} -> {b}" if "ns-2" in form else f"node {a}, device {b}"
    size = "the simulator's packet size" if "ns-2" in form else "that of the IP packet"
    notes.note(
        "meaning-of-rows",
        "Each arrival is a packet that {events} {place}; its size is {size}.",
        events=_EVENTS[event],
        place=place,
        size=size,
    )
    if fitting[1:]:
        others = listed([" -> ".join(link) for link in fitting[1:]])
        notes.doubt(
            "link-chosen",
            "The busiest link was read.",
            "`sender=` and `receiver=` choose another: {others}.",
            others=others,
        )
    return {"event": event, "a": a, "b": b}
