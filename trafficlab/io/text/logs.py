"""Reads free text with a stamp in each line, which is one arrival."""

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

_DATED = rf"^\s*\[?(?P<time>{STAMP})\]?:?(?: +[^\d\s,;]|\s+\S+\s.*[A-Za-z]|\s*$)"


def recognises(sample: list[str]) -> bool:
    """Whether the lines are dates followed by free text."""
    if share(sample[:20], _DATED) < 0.5 or not share(sample[:1], _DATED):
        return False
    shapes = Counter((len(line.split()), line.count("\t")) for line in sample)
    (words, _), alike = shapes.most_common(1)[0]
    return words > 3 and alike < 0.8 * len(sample) and not all("\t" in line for line in sample)


def read(blocks: Iterable[Lines], options: Options, notes: Notes) -> Iterator[Table]:
    """The time in each line."""
    origin = None
    for block in blocks:
        lines = block.content(notes)
        if origin is None:
            sample = lines.head(200)
            dated = not options.date_format and share(sample[:20], _DATED) >= 0.5
            pattern = _DATED if dated else stamp_pattern(sample, options)
            origin = Origin("dated log", events="requests")
            notes.note(
                "meaning-of-rows",
                "Each line that opens with a date is one arrival, with no size."
                if dated
                else "Each line with a stamp is one arrival.",
            )
        found, follows = fields(lines, pattern)
        report_others(lines, ~follows, options, notes)
        names = ["" if name.startswith("_") else name for name in found]
        yield Table(origin, names, list(found.values()), lines.numbers[follows])
