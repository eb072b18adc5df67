"""Splits lines into cells."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trafficlab.core.checks import Ints
from trafficlab.io.notes import Notes
from trafficlab.io.tables.numbers import is_number
from trafficlab.io.tables.spellings import CLOCKS, STAMP, spelling_of, unnamed
from trafficlab.io.tables.table import Cells, text_cells, trimmed, utf8_of
from trafficlab.io.text.lines import Lines

BLANKS, NONE = " ", ""
_STAMP = re.compile(rf"(?<!\S)\[?(?:{STAMP}|{unnamed(CLOCKS[0])})\]?(?!\S)", re.ASCII)


@dataclass
class Rows:
    """Rows of any width, as runs in one array of trimmed cells."""

    cells: Cells
    starts: Ints
    widths: Ints
    filled: Ints
    """The width without the empty cells at the end."""
    lines: Ints

    @classmethod
    def of(cls, lists: Any, lines: Ints) -> Rows:
        """From an Arrow array of lists, none of which is empty."""
        cells = trimmed(lists.flatten())
        bounds = utf8_of(cells)[1]
        widths = lists.value_lengths().to_numpy().astype(np.int64)
        starts, written = np.cumsum(widths) - widths, bounds[1:] > bounds[:-1]
        if written.all():
            return cls(cells, starts, widths, widths, lines)
        ends = np.where(written, np.arange(1, len(cells) + 1, dtype=np.int32), 0)
        filled = np.maximum.reduceat(ends, starts) - starts
        return cls(cells, starts, widths, filled.clip(0), lines)

    @classmethod
    def from_lists(cls, rows: list[list[str]], lines: Any) -> Rows:
        """From Python's lists."""
        return cls.of(
            pa.array([row or [""] for row in rows], pa.list_(pa.string())),
            np.array(lines, np.int64),
        )

    def __len__(self) -> int:
        return self.lines.size

    def __getitem__(self, which: Any) -> Rows:
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        parts = (self.starts, self.widths, self.filled, self.lines)
        return Rows(self.cells, *(part[which] for part in parts))

    def row(self, at: int) -> list[str]:
        """One row's cells."""
        return self.cells.slice(self.starts[at], self.widths[at]).to_pylist()

    def column(self, at: int) -> Cells:
        """One column's cells, empty where a row is too short."""
        short = self.widths <= at
        if not short.any():
            return self.cells.take(self.starts + at)
        return pc.if_else(short, "", self.cells.take(np.where(short, 0, self.starts + at)))


def split(lines: Lines, separator: str, notes: Notes) -> Rows:
    """The rows of some lines."""
    text = lines.text
    if separator in (BLANKS, NONE):
        text = pc.utf8_trim_whitespace(text)
    if separator == NONE:
        return Rows.of(pc.split_pattern(pc.utf8_trim(text, '"'), "\n"), lines.numbers)
    if separator == BLANKS and any(line != _bound(line) for line in lines.head(50)):
        text = text_cells([_bound(line).strip() for line in text.to_pylist()])
    if ord('"') not in utf8_of(text)[0]:
        lists = (
            pc.ascii_split_whitespace(text)
            if separator == BLANKS
            else pc.split_pattern(text, separator)
        )
        return Rows.of(lists, lines.numbers)
    mark = re.escape(separator) if separator != "\t" else separator
    if separator.isascii() and lines.matching(f'^"[^"]*"(?:{mark}"[^"]*")*$').all():
        inner = pc.utf8_slice_codeunits(text, 1, -1)
        widths = pc.count_substring(text, '"').to_numpy() // 2
        rows = Rows.of(pc.split_pattern(inner, f'"{separator}"'), lines.numbers)
        if np.array_equal(rows.widths, widths):
            return rows
    return _split_quoted(text.to_pylist(), lines.numbers, separator, notes)


def _bound(line: str) -> str:
    """Keeps ``5 Mar 2024 1:00 PM`` in one cell, and drops the colon after rrdtool's times."""
    if ":" not in line:
        return line
    line = re.sub(r"^(\s*\d{9,10}):(?= )", r"\1", line)

    def bind(stamp: re.Match[str]) -> str:
        plain = re.fullmatch(r"[\[\d/.-]+ [\d:.,\]]+", stamp[0])  # these two may have two names
        return stamp[0] if plain else re.sub(" +", "\xa0", stamp[0])

    return _STAMP.sub(bind, line)


def _split_quoted(lines: list[str], numbers: Ints, separator: str, notes: Notes) -> Rows:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    rows, firsts = [], [0]
    try:
        for row in reader:
            rows.append(row)
            firsts.append(reader.line_num)
        spans = np.diff(firsts)
        # A stray quote must not swallow the rows up to the next one.
        strays = [
            firsts[i]
            for i in np.flatnonzero(spans > 1)
            if _holds_rows(lines[firsts[i] : firsts[i + 1]], rows[i], separator)
        ]
        if not strays:
            return Rows.from_lists(rows, numbers[firsts[:-1]])
        notes.doubt(
            "open-quote",
            "A quote opens in line {line} and closes in a later one.",
            "The lines look like rows, and were read as such. If they are one cell, remove its "
            "line breaks.",
            line=numbers[strays[0]],
        )
    except csv.Error:
        pass
    return Rows.from_lists([cells_of(line, separator) for line in lines], numbers)


def _holds_rows(lines: list[str], row: list[str], separator: str) -> bool:
    return all(line.count(separator) >= len(row) - 1 for line in lines)


def cells_of(line: str, separator: str) -> list[str]:
    """One line's cells."""
    if separator == NONE:
        return [line.strip().strip('"')]
    line = _bound(line).strip() if separator == BLANKS else line
    cells = re.split(r"[ \t]+", line) if separator == BLANKS else line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return cells
    return [cell.strip() for cell in cells]


@lru_cache(maxsize=4096)
def _is_typed(cell: str) -> bool:
    return is_number(cell) or (any(map(str.isdigit, cell)) and bool(spelling_of(cell)))


def is_typed(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time."""
    return len(cell) < 400 and _is_typed(cell)
