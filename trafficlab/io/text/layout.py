"""Finds the table among the rows: past titles, under its header, and above any totals."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.io import labels
from trafficlab.io.notes import Notes, quoted
from trafficlab.io.tables.names import is_unit, meaning_of
from trafficlab.io.tables.numbers import is_missing
from trafficlab.io.tables.table import Origin, Table, flags
from trafficlab.io.text.footer import without_footer
from trafficlab.io.text.header import commented_header, find_header, with_units
from trafficlab.io.text.rows import BLANKS, Rows, is_typed

SAMPLE_ROWS = 200
_SAMPLE_CELLS = 50_000


@dataclass
class TextLayout:
    """Where the table stands among the rows, as the first of them show."""

    origin: Origin
    names: list[str]
    typed: list[int]
    """The columns that hold numbers or dates, first of all the one that no row can lack."""
    widest: float
    header: list[str]
    first_line: int

    def table(self, rows: Rows, last: bool, notes: Notes, *, lenient: bool = False) -> Table:
        """A block's rows of data. A ragged one is refused unless ``lenient``."""
        width, place = len(self.names), self.origin.place
        notes.count("Empty rows passed over", np.count_nonzero(rows.filled == 0))
        rows = self._without_headers(
            rows[(rows.filled > 0) & (rows.lines >= self.first_line)], notes
        )
        if last:
            rows = without_footer(rows, width, self.typed, place, notes)
        ragged = (rows.widths < width) | (rows.filled > self.widest)
        if ragged.any() and not lenient:
            at = int(np.argmax(ragged))
            shown = quoted((self.origin.separator or BLANKS).join(rows.row(at)))
            raise TrafficLabError(
                f"In {place} {rows.lines[at]}, the row is ragged: {shown} fills "
                f"{rows.filled[at]} of {width} columns. Correct or remove it, or pass separator=."
            )
        return Table(self.origin, self.names, [rows.column(j) for j in range(width)], rows.lines)

    def _without_headers(self, rows: Rows, notes: Notes) -> Rows:
        """Files that were put end to end repeat their header."""
        if not self.header or not len(rows):
            return rows
        at = self.header.index(max(self.header))
        suspects = np.flatnonzero(flags(pc.equal(rows.column(at), self.header[at])))
        repeats = [i for i in suspects.tolist() if rows.row(i) == self.header]
        notes.count("Repeats of the header passed over", len(repeats))
        return rows[np.delete(np.arange(len(rows)), repeats)] if repeats else rows


def find_layout(rows: Rows, comments: list[str], origin: Origin, notes: Notes) -> TextLayout:
    """The layout that the first rows show. ``comments`` precede them, and may hold the header."""
    rows = rows[rows.filled > 0][:SAMPLE_ROWS]
    limits.check("columns", rows.widths.max(initial=0), "columns", "Put each arrival in a row")
    rows = rows[: max(10, np.searchsorted(np.cumsum(rows.widths), _SAMPLE_CELLS))]
    sample = [rows.row(at) for at in range(len(rows))]
    usual = _usual_rows(sample)
    widest = len(sample[usual[0]])
    width = Counter(rows.filled[usual].tolist()).most_common(1)[0][0]
    typed = _typed_columns([sample[at] for at in usual])
    first = max(usual, key=lambda at: _likeness(sample[at], typed))
    at, names = find_header(sample[:first], sample[first], typed, origin.separator)
    if widest > 1 and sample[0] == ["", *map(str, range(widest - 1))]:
        at, names = 0, [""] * widest  # what pandas writes for columns with no names
    if at is None:  # a spoilt first row is data, to be refused, and not a title
        first = titles = next(
            (i for i in range(first) if _is_spoilt(sample[i], sample[first], typed)), first
        )
        header, names = [], commented_header(comments, widest, origin.separator)
    else:
        header, titles, first = sample[at], at, at + 1
        while first < len(sample) and all(map(is_unit, sample[first])):
            names, first = with_units(names, sample[first]), first + 1
            notes.count("Rows of units or rules passed over", 1)
        if len(names) < widest:  # cells beyond the header make a row ragged
            width = widest = len(names)
            typed = [j for j in typed if j < width] or [0]
    notes.count("Title rows passed over", titles)
    origin.preamble = "\n".join([*comments, *map(" ".join, sample[:titles])])
    while names and not names[-1]:
        names.pop()
    names += [""] * (max(width, typed[-1] + 1) - len(names))
    following = {"".join(sample[i][typed[-1] + 1 : typed[-1] + 2]) for i in usual}
    if loose := not header and following <= {"I", "P", "B"}:
        names = names[: typed[-1] + 2]  # ffprobe appends side data to some frames
    typed.sort(key=lambda j: meaning_of(names[j]).role != "time")
    if labels.COLUMN in (lower := [name.lower() for name in names]):
        cells = rows[first:].column(lower.index(labels.COLUMN)).to_pylist()
        origin.labels = next(filter(None, map(labels.recognise, cells)), None)
    line = rows.lines[first] if first < len(sample) else rows.lines[-1] + 1
    return TextLayout(
        origin, names, typed, np.inf if loose else max(widest, len(names)), header, line
    )


def _usual_rows(sample: list[list[str]]) -> list[int]:
    """Those of the rows with a number or a date that have the commonest width."""
    data = [at for at, row in enumerate(sample) if any(map(is_typed, row))]
    if not data:
        held = f"only text such as {quoted(' '.join(sample[0]))}" if sample else "nothing"
        raise TrafficLabError(
            f"There is no row of numbers or dates, {held}. Check that this is the right file."
        )
    width = Counter(len(sample[at]) for at in data).most_common(1)[0][0]
    return [at for at in data if len(sample[at]) == width]


def _typed_columns(rows: list[list[str]]) -> list[int]:
    counts = [sum(map(is_typed, column)) for column in zip(*rows, strict=True)]
    least = min(len(rows) / 2, max(counts))
    return [j for j, count in enumerate(counts) if count >= least]


def _likeness(row: list[str], typed: list[int]) -> int:
    """How surely a row is data. Rows above the first sure one are looked at more closely."""
    return sum(is_typed(row[j]) for j in typed)


def _is_spoilt(row: list[str], data: list[str], typed: list[int]) -> bool:
    own = [row[j] for j in typed if j < len(row)]
    if len(row) == len(data) or (row[0] and row[0] == data[0]):
        return any(is_typed(cell) or (cell.strip("-") and is_missing(cell)) for cell in own)
    opens_like_data = len(own) > 1 and all(map(is_typed, own[:2]))
    return opens_like_data or (is_typed(row[0]) and sum(map(is_typed, row)) >= len(row) / 2)
