"""Reads text whose lines follow the pattern of a known layout."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from trafficlab.core.errors import refusal
from trafficlab.core.words import words
from trafficlab.io.layouts import LAYOUTS, KnownLayout
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.table import Origin, Table
from trafficlab.io.text.lines import Lines
from trafficlab.io.text.records import fields, report_others, share

_LINES = 500  # a workload's header may run to hundreds
_CHARACTERS = 300


def layout_of_lines(lines: Lines, options: Options) -> KnownLayout | None:
    """The layout that the first lines follow."""
    sample = lines.head(_LINES)
    top = "\n".join(line[:_CHARACTERS] for line in sample[:5])
    for layout in LAYOUTS:
        if not layout.line or not re.search(layout.opening, top):
            continue
        if layout.refused and options.given(("time", "size")):
            continue  # the caller knows which columns to read
        if layout.keep and type(options.time) is int:
            continue  # the caller counts the words of every line
        records = (s for s in sample if not (layout.chatter and share([s], layout.chatter)))
        if share(list(islice(records, 60)), layout.line + layout.ending) >= (
            0.25 if layout.refused else 0.5
        ):
            return layout
    return None


def read(
    layout: KnownLayout, blocks: Iterable[Lines], options: Options, notes: Notes
) -> Iterator[Table]:
    """A column for each group of the layout's pattern."""
    if layout.refused:
        raise refusal(
            "format-not-read",
            "The file is {tool}. {advice}",
            tool=layout.name,
            advice=words(layout.says),
        )
    origin = Origin(layout.name, layout=layout)
    for block in blocks:
        lines = block.content(notes)
        for pattern in layout.zero if origin.zero is None else ():
            stated = re.search(pattern, "\n".join(lines.head(_LINES)), re.MULTILINE)
            origin.zero = stated and float(stated[1])
        found, follows = fields(lines, f"{layout.line}(?:{layout.ending})?")
        if "duration" in found:  # last, so that the time and the size keep their positions
            found["duration"] = found.pop("duration")
        others = ~follows & ~lines.matching(layout.chatter) if layout.chatter else ~follows
        report_others(lines, others, options, notes)
        yield Table(origin, list(found), list(found.values()), lines.numbers[follows])
