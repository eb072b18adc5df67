"""Finds the totals and remarks below a table."""

from __future__ import annotations

import re

from trafficlab.io.notes import Notes
from trafficlab.io.text.rows import Rows, is_typed

_MOST_ROWS = 20
_COMPARED_ROWS = 200
_TOTALS = re.compile(
    r"(?i)^\W*(?:(?:grand |sub)?totals?|totale|totaal|sum|summary|summe|somme|suma|gesamt\w*|итого|"
    r"всего|合计|总计|合計|average|avg|mean|mittelwert|moyenne|median|min(?:imum)?|max(?:imum)?|"
    r"count|anzahl|std\w*|standard deviation|variance|\d+ rows?)\b"
)


def without_footer(rows: Rows, width: int, typed: list[int], place: str, notes: Notes) -> Rows:
    """The rows above the footer. ``typed`` lists the numeric columns, the times first."""
    end, explained = len(rows), False
    for at in range(len(rows) - 1, max(0, len(rows) - 1 - _MOST_ROWS), -1):
        row = rows.row(at)
        own = [row[j] if j < len(row) else "" for j in typed]
        words = sum(bool(cell) for j, cell in enumerate(row) if j not in typed)
        if _is_total(rows, at, row) or (not own[0] and any(own) and words <= 1):
            end, explained = at, True
        elif end == at + 1 and _is_remark(row, own, width):
            end = at
        elif len(row) == width:  # a row of another width goes only if a total stands above it
            break
    notes.count(
        "Rows of totals or text passed over below the table",
        len(rows) - end,
        doubt=not explained,
        first=f"{place} {rows.lines[end]}" if end < len(rows) else "",
    )
    return rows[:end]


def _is_total(rows: Rows, at: int, row: list[str]) -> bool:
    label = next(filter(None, row))
    if not _TOTALS.match(label):
        return False
    earlier = rows[: max(1, min(at - _MOST_ROWS, _COMPARED_ROWS))]
    return label not in earlier.column(row.index(label)).to_pylist()


def _is_remark(row: list[str], own: list[str], width: int) -> bool:
    """Words that cannot be a spoilt row of data."""
    if any(map(is_typed, own)):
        return False
    if not re.search(r"\w", "".join(row)) and len("".join(row)) > 2:  # a rule
        return True
    if width == 1:
        return len(re.findall(r"[^\W\d]{2,}", row[0])) > 1
    return len(row) != width or not all(own)
