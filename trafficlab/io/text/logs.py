"""Reads request logs: those of web servers and proxies, and free text with a stamp in each line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.spellings import STAMP
from trafficlab.io.tables.table import Origin, Table
from trafficlab.io.text.free_text import stamp_pattern
from trafficlab.io.text.lines import Lines
from trafficlab.io.text.records import fields, report_others, share
from trafficlab.io.timings import Timing

_CLOCKED = r"\[(?P<time>[^\]]*\d\d:\d\d:\d\d[^\]]*)\]"
_COMMON = rf'{_CLOCKED}\s+(?:\S+\s+){{0,3}}".*?"\s+(?:\d{{3}}|-)\s+(?P<size>[^\s"]+)'
_FIELDS = r'(?:\s+(?:"[^"]*"|[^\s"]+))*?\s+(?:\w+=)?"?'
_ENVOY = rf'^{_CLOCKED} ".*?" \d+ [-A-Z,]+ (?:\S+ \S+ ".*?" )?\d+ (?P<size>\d+) (?P<duration>\S*)'
_SQUID = r"^(?P<time>\d{9,10}\.\d+)\s+(?P<duration>\d+)\s+\S+\s+[A-Z_]+/\d{3}\s+(?P<size>\S+)"
_ELB = r'(?P<time>\S+Z) (?:\S+ ){4}(?P<duration>\S+) \S+ (?:\d{3}|-) \S+ \d+ (?P<size>\d+) "'
_SERVERS = {
    _ENVOY: ("Envoy log", Timing({"duration": "ms"})),
    # nginx's $request_time always has three decimals, and Apache's %D is whole microseconds.
    rf'{_COMMON}(?:{_FIELDS}(?P<duration>\d+\.\d{{3}})"?(?:\s|$))': (
        "web server log",
        Timing({"duration": "s"}, "end"),
    ),
    rf'{_COMMON}(?:{_FIELDS}(?P<duration>\d+(?:\.\d+)?(?:[mu]?s)?)"?\s*$)': (
        "web server log",
        Timing({"duration": "us"}, guessed=True),
    ),
    _COMMON: ("web server log", None),
    _SQUID: ("Squid log", Timing({"duration": "ms"}, "end")),
    rf"^{_ELB}": ("AWS ELB log", Timing({"duration": "s"})),
    rf"^\w+ {_ELB}": ("AWS ELB log", Timing({"duration": "s"}, "end")),  # an Application one
}
_DATED = rf"^\s*\[?(?P<time>{STAMP})\]?:?(?: +[^\d\s,;]|\s+\S+\s.*[A-Za-z]|\s*$)"


def recognises(sample: list[str]) -> bool:
    """Whether the lines are a server's log, or dates followed by free text."""
    if any(share(sample, pattern) >= 0.5 for pattern in _SERVERS):
        return True
    if share(sample[:20], _DATED) < 0.5 or not share(sample[:1], _DATED):
        return False
    shapes = Counter((len(line.split()), line.count("\t")) for line in sample)
    (words, _), alike = shapes.most_common(1)[0]
    return words > 3 and alike < 0.8 * len(sample) and not all("\t" in line for line in sample)


def read(blocks: Iterable[Lines], options: Options, notes: Notes) -> Iterator[Table]:
    """A time and, where the log has them, a size and a duration for each request."""
    origin = None
    for block in blocks:
        lines = block.content(notes)
        if origin is None:
            sample = lines.head(200)
            pattern = next((p for p in _SERVERS if share(sample, p) >= 0.5), "")
            if not pattern:
                dated = not options.date_format and share(sample[:20], _DATED) >= 0.5
                pattern = _DATED if dated else stamp_pattern(sample, options)
            name, timing = _SERVERS.get(pattern, ("dated log", None))
            origin = Origin(name, events="requests", timing=timing)
            notes.add(
                "Each arrival is a request, and its size is that of the response."
                if pattern in _SERVERS
                else "Each line that opens with a date is one arrival, with no size."
                if pattern == _DATED
                else "Each line with a stamp is one arrival."
            )
            if timing and pattern.startswith(_COMMON):
                pattern += "?"  # a line with no duration is still a request
        found, follows = fields(lines, pattern)
        if "duration" in found:  # last, so that the time and the size keep their positions
            found["duration"] = found.pop("duration")
        report_others(lines, ~follows, options, notes)
        names = ["" if name.startswith("_") else name for name in found]
        yield Table(origin, names, list(found.values()), lines.numbers[follows])
