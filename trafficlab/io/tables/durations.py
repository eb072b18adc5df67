"""Reads how long each row lasted: from a number, a cell such as ``12 ms``, or two moments."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import doubt
from trafficlab.core.quantities import written_seconds
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.clocks import moments
from trafficlab.io.tables.column import Column
from trafficlab.io.tables.dates import DateReader
from trafficlab.io.tables.numbers import to_parts
from trafficlab.io.tables.stamps import in_seconds
from trafficlab.io.tables.table import BadRowsError, Table, coded, is_text

SHORT_CLOCK = re.compile(r"\d{1,4}:[0-5]\d")
"""Minutes and seconds, or hours and minutes."""
_MINUTES = re.compile(r"\d+:[0-5]\d(?:\.\d+)?")
_DECIMAL_COMMA = re.compile(r"(?<![\d,])0,(?=\d)|(?<=:\d\d),|,(?=\d\d?(?!\d))")
_LONGEST_CELL = 60
_DAY = 86_400


def written(cell: str, short_clock: str = "s") -> float:
    """The seconds in ``12 ms``, ``1m30s``, ``PT1.5S`` or ``1-02:03:04``; NaN for other cells.

    ``short_clock`` is the unit of the 23 in ``01:23``.
    """
    cell = _DECIMAL_COMMA.sub(lambda mark: mark[0].replace(",", "."), cell.lower())
    if len(cell) > _LONGEST_CELL or re.search(r"\d,", cell):  # 1,250 ms could be either
        return np.nan
    if _MINUTES.fullmatch(cell):
        cell = f"{cell}:00" if short_clock == "min" and SHORT_CLOCK.fullmatch(cell) else f"0:{cell}"
    return 0.0 if cell == "0" else written_seconds(cell)


class DurationReader:
    """Reads block after block. ``columns`` are one of durations, or a start and an end."""

    def __init__(self, columns: list[Column], unit: str, options: Options, notes: Notes) -> None:
        self.columns, self.unit, self.zone, self.notes = columns, unit, options.timezone, notes
        # One reader for both ends, so that they agree on whether the day or the month is first.
        self._dates = DateReader(0, "", options.day_first, Notes())

    def read(self, table: Table) -> Floats:
        """Seconds, with NaN where a cell is missing or cannot be read."""
        first, cells = self.columns[0], table.columns[self.columns[0].index]
        if self.columns[1:]:
            return _leniently(table, self._of_numbers if first.type == "number" else self._of_dates)
        if first.type == "number":
            return in_seconds(_leniently(table, lambda t: first.read(t, self.notes)), self.unit)
        if not is_text(cells):
            return np.asarray(cells / np.timedelta64(1, "s"))
        codes, words = coded(cells)
        return np.array([written(word, self.unit) for word in words])[codes]

    def _of_numbers(self, table: Table) -> Floats:
        values = [column.read(table, self.notes) for column in self.columns]
        if (absent := np.isnan(values).any(axis=0)).any():
            raise table.bad_rows(
                self.columns[1].index, absent, doubt("service-missing", "so that row has no end")
            )
        start, end = (to_parts(table.columns[c.index], c.decimal) for c in self.columns)
        if start is None or end is None:
            return in_seconds(values[1] - values[0], self.unit)
        return in_seconds(((end[0] - start[0]) * 1e9 + (end[1] - start[1])) / 1e9, self.unit)

    def _of_dates(self, table: Table) -> Floats:
        reader, ends = self._dates, []
        for column in self.columns:
            reader.column, reader.spelling = column.index, column.spelling
            ends.append(reader.read(table, wraps=False))
        (start, early), (end, late) = ends
        whole: Any = end - start
        if self.columns[0].type == "clock":
            whole = np.where(whole < -_DAY / 2, whole + _DAY, whole)  # across midnight
        elif self.zone and reader.dated and not reader.zoned:
            whole = _across_changes(start, end, self.zone)
        return np.asarray((whole * 1e9 + (late - early)) / 1e9)


def _across_changes(start: Any, end: Any, zone: str) -> Floats:
    """Seconds between times on the wall. In the hour that comes twice, the shortest reading."""
    pairs = product(moments(start, zone), moments(end, zone))
    spans = np.array([np.where(np.minimum(a, b) > -(2**62), b - a, -1) for a, b in pairs])
    shortest = np.where(spans < 0, np.inf, spans).min(axis=0)
    return np.where(np.isinf(shortest), np.nan, shortest)


def _leniently(table: Table, read: Callable[[Table], Floats]) -> Floats:
    """What ``read`` gives, with NaN for the rows that it refuses."""
    values, rows = np.full(len(table), np.nan), np.arange(len(table))
    while rows.size:
        try:
            values[rows] = read(table)
            break
        except BadRowsError as error:
            table, rows = table.only(~error.rows), rows[~error.rows]
    return values
