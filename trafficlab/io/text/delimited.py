"""Reads text whose columns are set apart by commas, semicolons, tabs, bars or blanks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.table import Origin, Table, text_cells
from trafficlab.io.text.layout import SAMPLE_ROWS, TextLayout, find_layout
from trafficlab.io.text.lines import Lines
from trafficlab.io.text.rows import BLANKS, NONE, cells_of, is_typed, split
from trafficlab.io.text.separator import find_separator

_NAMES = {",": "CSV", ";": "CSV with semicolons", "\t": "tab-separated text", NONE: "a bare column"}
_HINT = r'^"?sep=(.)"?[,;]*\s*$'
_FFPROBE_EXTRAS = r"^(?:side_data|frame,(?:audio|subtitle))(?:,|$)"


def read(blocks: Iterable[Lines], options: Options, notes: Notes) -> Iterator[Table]:
    """The table, block by block."""
    layout: TextLayout | None = None
    comments: list[str] = []
    for block in blocks:
        lines = block.content(notes)
        if layout is None:
            opening = block.where(block.comments())
            before = lines.numbers[min(len(lines), 5) - 1] if len(lines) else np.inf
            comments = (comments + opening.where(opening.numbers < before).head(500))[-500:]
            if not len(lines) and not block.last:
                continue
            lines, separator = _separated(lines, options)
            ffprobe = any(line.startswith("frame,") for line in lines.head(5))
        if ffprobe:
            extras = lines.matching(_FFPROBE_EXTRAS)
            notes.count("Rows of sound or side data passed over", extras.sum())
            lines = lines.where(~extras)
        rows = split(lines, separator)
        if layout is None:
            origin = Origin(_NAMES.get(separator, "text columns"), separator=separator)
            layout = find_layout(rows, comments, origin, notes)
        yield layout.table(rows, block.last, notes, lenient=options.glance)


def _separated(lines: Lines, options: Options) -> tuple[Lines, str]:
    """The separator, and the lines without Excel's hint. A single row becomes a column."""
    separator = options.separator
    if len(lines) and (hint := re.match(_HINT, lines.head(1)[0])) and hint[1] != '"':
        lines, separator = lines.where(np.arange(len(lines)) > 0), separator or hint[1]
    if separator is None:
        separator = find_separator(lines.head(SAMPLE_ROWS))
    if len(lines) == 1 and lines.last:
        (line,) = lines.head(1)
        cells = cells_of(line.strip().rstrip(",;"), separator or BLANKS)
        if len(cells) > 5 and all(map(is_typed, cells[:SAMPLE_ROWS])):
            return Lines(text_cells(cells), np.full(len(cells), lines.numbers[0])), NONE
    return lines, separator
