"""Finds the table among the rows: past titles, under its header, and above any totals."""

from __future__ import annotations

import re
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
from trafficlab.io.tables.spellings import CLOCKS, DATES, spelling_of
from trafficlab.io.tables.table import Origin, Table, flags
from trafficlab.io.text.rows import BLANKS, NONE, Rows, cells_of, is_typed

SAMPLE_ROWS = 200
_FOOTER_ROWS = 20
_TOTALS = re.compile(
    r"(?i)^\W*(?:(?:grand |sub)?totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*|итого|всего|"
    r"合计|总计|合計|average|avg|mean|mittelwert|moyenne|median|min(?:imum)?|max(?:imum)?|count|"
    r"anzahl|std\w*|standard deviation|variance|\d+ rows?)\b"
)


@dataclass
class Layout:
    """Where the table stands among the rows, as the first of them show."""

    origin: Origin
    names: list[str]
    typed: list[int]
    """The columns that hold numbers or dates."""
    widest: float
    header: list[str]
    first_line: int

    def table(self, rows: Rows, last: bool, notes: Notes, *, lenient: bool = False) -> Table:
        """A block's rows of data. A ragged one is refused unless ``lenient``."""
        notes.count("Empty rows passed over", np.count_nonzero(rows.filled == 0))
        rows = rows[(rows.filled > 0) & (rows.lines >= self.first_line)]
        if len(self.header) > 1 and len(rows):
            at = self.typed[0] if self.typed[0] < len(self.header) else 0
            suspects = np.flatnonzero(flags(pc.equal(rows.column(at), self.header[at])))
            repeats = [i for i in suspects.tolist() if rows.row(i) == self.header]
            notes.count("Repeats of the header passed over", len(repeats))
            rows = rows[np.delete(np.arange(len(rows)), repeats)] if repeats else rows
        if last:
            end = len(rows)
            while end > max(1, len(rows) - _FOOTER_ROWS) and self._is_footer(rows, end - 1):
                end -= 1
            if end < len(rows):
                first = f"{self.origin.place} {rows.lines[end]}"
                notes.count(
                    "Rows of totals or text passed over below the table",
                    len(rows) - end,
                    first=first,
                )
            rows = rows[:end]
        width = len(self.names)
        ragged = (rows.widths < width) | (rows.filled > self.widest)
        if ragged.any() and not lenient:
            at = int(np.argmax(ragged))
            shown = quoted((self.origin.separator or BLANKS).join(rows.row(at)))
            raise TrafficLabError(
                f"In {self.origin.place} {rows.lines[at]}, the row is ragged: {shown} fills "
                f"{rows.filled[at]} of {width} columns. Correct or remove it, or pass separator=."
            )
        return Table(self.origin, self.names, [rows.column(j) for j in range(width)], rows.lines)

    def _is_footer(self, rows: Rows, at: int) -> bool:
        row = rows.row(at)
        label = next(cell for cell in row if cell)
        place = row.index(label)
        own = [row[j] if j < len(row) else "" for j in self.typed]
        if _TOTALS.match(label):
            return (
                label
                not in rows[: max(1, min(at - _FOOTER_ROWS, SAMPLE_ROWS))].column(place).to_pylist()
            )
        if len(self.names) == 1:
            return len(re.findall(r"[^\W\d]{2,}", label)) > 1 and not is_typed(label)
        if not any(map(is_typed, own)):
            return len(row) != len(self.names) or not all(own) or not re.search(r"\w", label)
        texts = [j for j in range(len(self.names)) if j not in self.typed]
        return not own[0] and sum(bool(row[j]) for j in texts if j < len(row)) <= 1


def find_layout(rows: Rows, comments: list[str], origin: Origin, notes: Notes) -> Layout:
    """The layout that the first rows show. ``comments`` precede them, and may hold the header."""
    rows = rows[rows.filled > 0][:SAMPLE_ROWS]
    limits.check("columns", rows.widths.max(initial=0), "columns", "Put each arrival in a row")
    sample = [rows.row(at) for at in range(len(rows))]
    data = [at for at, row in enumerate(sample) if any(map(is_typed, row))]
    if not data:
        held = f"only text such as {quoted(' '.join(sample[0]))}" if sample else "nothing"
        raise TrafficLabError(
            f"There is no row of numbers or dates, {held}. Check that this is the right file."
        )
    widest = Counter(rows.widths[data].tolist()).most_common(1)[0][0]
    usual = [at for at in data if rows.widths[at] == widest]
    width = Counter(rows.filled[usual].tolist()).most_common(1)[0][0]
    typed = _typed_columns([sample[at] for at in usual])
    first = next((at for at in usual if _is_data(sample[at], typed)), usual[0])
    if sample[0][:1] == [""] and sample[0][1:] == list(map(str, range(widest - 1))):
        first, sample[0] = 1, [""] * widest  # what pandas writes for columns with no names
    at, names = _header(sample[:first], sample[min(first, len(sample) - 1)], typed, origin)
    header = [] if at is None else sample[at]
    above = first if at is None else at
    if at is None:  # a spoilt first row is data, to be refused, and not a title
        spoilt = (i for i in range(first) if _is_spoilt(sample[i], typed, widest))
        first = above = next(spoilt, first)
        names = _commented_header(comments, widest, origin.separator)
    else:
        first = at + 1
        while first < len(sample) and all(map(is_unit, sample[first])):
            units = [*sample[first], *[""] * len(names)]
            names = [
                f"{n} ({u.strip('[]()')})" if re.search(r"\w", u) else n
                for n, u in zip(names, units, strict=False)
            ]
            first += 1
            notes.count("Rows of units or rules passed over", 1)
    notes.count("Title rows passed over", above)
    origin.preamble = "\n".join([*comments, *(" ".join(row) for row in sample[:above])])
    while names and not names[-1]:
        names.pop()
    names += [""] * (max(width, typed[-1] + 1) - len(names))
    last = [sample[i][typed[-1] + 1 : typed[-1] + 2] for i in usual]
    if loose := not header and all(cell in (["I"], ["P"], ["B"]) for cell in last):
        names = names[: typed[-1] + 2]  # ffprobe appends side data to some frames
    if header and len(names) < widest and len(header) < widest and origin.separator != BLANKS:
        widest = len(names)
    if (
        len(header) > 1
        and rows.filled[above] < width
        and _is_known(header)
        and len(header) < widest
    ):
        names, widest = names[: rows.filled[above]], int(rows.filled[above])
    line = int(rows.lines[first]) if first < len(sample) else int(rows.lines[-1]) + 1
    if labels.COLUMN in (lower := [name.lower() for name in names]):
        cells = rows[first:].column(lower.index(labels.COLUMN)).to_pylist()
        origin.labels = next(filter(None, map(labels.recognise, cells)), None)
    return Layout(origin, names, typed, np.inf if loose else max(widest, len(names)), header, line)


def _typed_columns(rows: list[list[str]]) -> list[int]:
    counts = [sum(map(is_typed, column)) for column in zip(*rows, strict=True)]
    return [j for j, count in enumerate(counts) if 2 * count >= len(rows) or count == max(counts)]


def _is_data(row: list[str], typed: list[int]) -> bool:
    return is_typed(row[typed[0]]) and all(is_typed(row[j]) or is_missing(row[j]) for j in typed)


def _is_spoilt(row: list[str], typed: list[int], width: int) -> bool:
    if len(row) == width:
        return any(is_typed(row[j]) or (row[j] and is_missing(row[j])) for j in typed)
    if (
        len(typed) > 1
        and all(is_typed(row[j]) for j in typed[:2] if j < len(row))
        and len(row) > typed[0]
    ):
        return True
    return is_typed(row[0]) and sum(map(is_typed, row)) >= len(row) / 2


def _is_known(names: list[str]) -> int:
    return sum(meaning_of(name).score > 1 for name in names)


def _header(
    above: list[list[str]], data: list[str], typed: list[int], origin: Origin
) -> tuple[int | None, list[str]]:
    """The row that names the columns, and a name for each."""
    found: list[tuple[int, list[str]]] = []
    for at, row in enumerate(above):
        names = _aligned(row, data, origin.separator)
        own = [names[j] for j in typed if j < len(names)]
        if not any(own) or any(map(is_typed, own)) or all(map(is_missing, own)):
            continue
        if found and found[-1][0] == at - 1 and all(map(is_unit, row)):
            continue
        if found and sum(map(bool, own)) < len(typed) / 2 and not _is_known(own):
            continue
        found.append((at, names))
    if not found:
        return None, []
    if len(found) > 1 and not _is_known(found[-1][1]):
        earlier = found[-2][1]
        if _is_known(earlier) >= 2 or (_is_known(earlier) == len(data) and " " not in earlier[0]):
            found.pop()  # the last is a spoilt row of data
    at, names = found[-1]
    if len(data) > 1 and sum(map(bool, names)) == 1 and len(typed) > 2 and not _is_known(names):
        return None, []  # a title that a spreadsheet padded
    return at, list(names)


def _aligned(row: list[str], data: list[str], separator: str) -> list[str]:
    """A header's names above their columns, or nothing if it does not fit them."""
    if separator == BLANKS and len(row) != len(data):
        row = re.findall(r"\S+(?: (?:[\[(][^\])]*[\])]|[Nn]o\.))?", " ".join(row))
    if len(row) == len(data):
        return row
    names, places = [name for name in row if name], [j for j, cell in enumerate(data) if cell]
    if len(row) < len(data) and len(names) == len(places) - 1 > 0:
        for j in places[1:]:
            if spelling_of(data[j]) in CLOCKS and spelling_of(data[j - 1]) in DATES:
                places.remove(j)  # one name for a date and its time
                break
        else:
            if data[0] == "1" and separator == BLANKS:  # R does not name its row numbers
                places.pop(0)
    if len(names) == len(places):
        return [dict(zip(places, names, strict=True)).get(j, "") for j in range(len(data))]
    return row if separator not in (BLANKS, NONE) and _is_known(row) and len(names) > 1 else []


def _commented_header(comments: list[str], width: int, separator: str) -> list[str]:
    """The names in a comment such as ``# time size``, ``#Fields: ...`` or ``# Format: a, b``."""
    for comment in reversed(comments):
        text = re.sub(r'^\s*"?[#%/]+"? *', "", comment)
        declared = re.match(r"(?i)(?:fields|columns):?\s+|[\w ]*format: *", text)
        text = text[declared.end() :] if declared else text
        for mark in dict.fromkeys((separator, BLANKS, ",")):
            names = cells_of(text, mark)
            if mark == BLANKS:
                names = _aligned(names, ["x"] * width, BLANKS)
            if len(names) != width or any(map(is_typed, names)):
                continue
            roles = {meaning_of(name).role for name in names} - {""}
            plain = not re.search(r"[:\d]", text) and len(text.split()) <= 6 * width
            if declared or (plain and len(roles) >= min(2, width)):
                return names
    return []
