"""Splits lines into cells, and finds the separator that does so best."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trafficlab.core.checks import Ints
from trafficlab.io.tables.numbers import is_number
from trafficlab.io.tables.spellings import spelling_of
from trafficlab.io.tables.table import Cells, flags
from trafficlab.io.text.lines import Lines

BLANKS, NONE = " ", ""
_SNIFFED_CHARACTERS = 4000
_SPACED_NUMBERS = re.compile(r"^[-+\d.,eE]+(?: +[-+\d.,eE]+)+$")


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
        cells = pc.utf8_trim_whitespace(lists.flatten())
        widths = lists.value_lengths().to_numpy().astype(np.int64)
        starts = np.cumsum(widths) - widths
        ends = np.where(
            flags(pc.not_equal(cells, "")), np.arange(1, len(cells) + 1, dtype=np.int32), 0
        )
        filled = np.maximum.reduceat(ends, starts) - starts if starts.size else starts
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
        parts = (self.starts, self.widths, self.filled, self.lines)
        return Rows(self.cells, *(part[which] for part in parts))

    def row(self, at: int) -> list[str]:
        """One row's cells."""
        return self.cells.slice(self.starts[at], self.widths[at]).to_pylist()

    def column(self, at: int) -> Cells:
        """One column's cells, empty where a row is too short."""
        short = self.widths <= at
        cells = self.cells.take(np.where(short, 0, self.starts + at))
        return pc.if_else(short, "", cells) if short.any() else cells


def split(lines: Lines, separator: str) -> Rows:
    """The rows of some lines."""
    text = lines.text
    if separator in (BLANKS, NONE):
        text = pc.utf8_trim_whitespace(text)
    if separator == NONE:
        return Rows.of(pc.split_pattern(pc.utf8_trim(text, '"'), "\n"), lines.numbers)
    if not flags(pc.match_substring(text, '"')).any():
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
    return _split_quoted(text.to_pylist(), lines.numbers, separator)


def _split_quoted(lines: list[str], numbers: Ints, separator: str) -> Rows:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    rows, firsts = [], [0]
    try:
        for row in reader:
            rows.append(row)
            firsts.append(reader.line_num)
        spans = np.diff(firsts)
        # A stray quote must not swallow the rows up to the next one.
        if not any(
            _holds_rows(lines[firsts[i] : firsts[i + 1]], rows[i], separator)
            for i in np.flatnonzero(spans > 1)
        ):
            return Rows.from_lists(rows, numbers[firsts[:-1]])
    except csv.Error:
        pass
    return Rows.from_lists([cells_of(line, separator) for line in lines], numbers)


def _holds_rows(lines: list[str], row: list[str], separator: str) -> bool:
    return all(line.count(separator) >= len(row) - 1 for line in lines)


def cells_of(line: str, separator: str) -> list[str]:
    """One line's cells."""
    if separator == NONE:
        return [line.strip().strip('"')]
    cells = line.split(None if separator == BLANKS else separator)
    if '"' in line:
        line = line.strip() if separator == BLANKS else line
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


def find_separator(sample: list[str]) -> str:
    """The separator under which most lines have the same width and hold numbers or dates."""
    sample = [line[:_SNIFFED_CHARACTERS] for line in sample]
    fits = {mark: _fit(sample, mark) for mark in ("\t", ";", "|", ",", NONE, BLANKS)}
    best = max(even for even, _, _ in fits.values())
    good = [mark for mark, (even, _, _) in fits.items() if even and even >= 0.7 * best]
    if not good:
        return max(",;\t", key=lambda mark: sum(mark in line for line in sample))
    if good[0] == "\t" and BLANKS in good:
        doubled = all("\t\t" in line and " " not in line for line in sample)
        if fits[BLANKS][0] + doubled > fits["\t"][0]:
            return BLANKS  # the tabs only align
    if good[0] == "," and len(good) > 1:
        _, typed, opens = fits[good[1]]
        if _has_decimal_commas(sample):
            return good[1]
        if good[1] == BLANKS and opens and typed >= fits[","][1] and not fits[","][2]:
            return BLANKS
    return good[0]


def _fit(sample: list[str], separator: str) -> tuple[int, int, bool]:
    """Lines of the usual width, their typed cells, and whether they open with a clean value."""
    if separator.strip(" ") and not any(separator in line for line in sample):
        return 0, 0, False
    rows = []
    for row in (cells_of(line, separator) for line in sample):
        run_on = separator != ";" and any(_SPACED_NUMBERS.match(cell) for cell in row)
        if not run_on and (typed := sum(map(is_typed, row[:50]))):
            rows.append(
                (
                    len(row),
                    typed,
                    is_typed(row[0]) and not re.match(r"\d+ \D", "".join(row[1:2])),
                )
            )
    if not rows:
        return 0, 0, False
    width, even = Counter(width for width, _, _ in rows).most_common(1)[0]
    if width == 1 and separator != NONE:
        return 0, 0, False
    usual = [row for row in rows if row[0] == width]
    return even, sum(typed for _, typed, _ in usual), all(opens for _, _, opens in usual)


def _has_decimal_commas(sample: list[str]) -> bool:
    """Whether commas stand inside numbers: 0,05 is no pair of columns, as 05 is no number."""
    pairs = [line for line in sample if re.search(r"\d,\d", line) and line.count(",") == 1]
    if len(pairs) < len(sample) / 2:
        return False
    header = sample[0] not in pairs and len(sample[0].split()) == 1 and "," not in sample[0]
    lone = header and not is_typed(sample[0].strip())
    return lone or any(re.search(r"\d,0\d+(?:[eE][-+]?\d+)?(?:\s|$)", line) for line in pairs)
