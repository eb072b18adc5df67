"""Reads lines of ``name=value`` pairs, as logfmt and ffprobe's compact form have them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from trafficlab.core.errors import note
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.table import Origin, Table
from trafficlab.io.text.json_records import field_names, table_of_records
from trafficlab.io.text.lines import Lines
from trafficlab.io.text.records import report_others, share

_OPENING = r'^(?:[A-Za-z]+[\s|,;]+)?[\w.]+=(?:"[^"]*"|[^\s|,;]*)[\s|,;]+[\w.]+='
_PAIR = re.compile(r'(?:^|[\s|,;])([\w.]{1,100})=(?:"([^"]*)"|([^\s|,;]*))')


def recognises(sample: list[str]) -> bool:
    """Whether most lines open with two pairs."""
    return share(sample, _OPENING) >= 0.5


def read(blocks: Iterable[Lines], options: Options, notes: Notes) -> Iterator[Table]:
    """A column for each name."""
    origin, names = Origin("name=value pairs", separator=","), None
    for block in blocks:
        lines = block.content(notes)
        follows = lines.matching(_OPENING)
        report_others(lines, ~follows, options, notes)
        sound = lines.matching("media_type=(?:audio|subtitle)")
        notes.count(
            note("other-rows", "Rows of sound or side data passed over"), np.count_nonzero(sound)
        )
        lines = lines.where(follows & ~sound)
        records = [
            {name: within or bare for name, within, bare in _PAIR.findall(line)}
            for line in lines.text.to_pylist()
        ]
        names = names or field_names(records)
        yield table_of_records(origin, names, records, lines.numbers)
