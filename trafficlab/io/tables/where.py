"""Keeps the rows that ``where=`` asks for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from trafficlab.core.display import listed
from trafficlab.core.errors import note, refusal
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.column import Column, pick
from trafficlab.io.tables.table import Table, coded

_MOST_LISTED = 20


def chosen(tables: Iterable[Table], options: Options, notes: Notes) -> Iterator[Table]:
    """The blocks with only the matching rows. If there are none, the refusal lists the values."""
    if not options.where:
        yield from tables
        return
    wanted: list[tuple[int, set[Any]]] = []
    seen: dict[str, dict[str, None]] = {}
    matched = False
    for table in tables:
        if not wanted:
            columns = [Column(table, at) for at in range(len(table.names))]
            for key, values in options.where.items():
                several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
                forms = set(map(_form, values if several else [values]))
                wanted.append((pick(columns, "where", key).index, forms))
        keep = np.ones(len(table), bool)
        for at, forms in wanted:
            codes, words = coded(table.columns[at])
            if not matched:
                present = seen.setdefault(table.label(at), {})
                present.update(dict.fromkeys(words[: _MOST_LISTED + 1]))
            keep &= np.array([_form(word) in forms for word in words], bool)[codes]
        notes.count(note("filtered-out", "Rows that `where=` left out"), np.count_nonzero(~keep))
        if keep.any():
            matched = True
            yield table.only(keep)
    if not matched:
        held = "; ".join(
            f"{label} holds {listed(list(map(repr, words)), _MOST_LISTED)}"
            for label, words in seen.items()
        )
        raise refusal(
            "filter-matches-nothing",
            "No row matches `where={where}?`: {held}. Choose from those.",
            where=options.where,
            held=held,
        )


def _form(value: Any) -> Any:
    """What is compared, so that 80, 80.0 and "80" are the same, and long ids stay apart."""
    word = str(value).strip()
    try:
        number = Decimal(word)
    except InvalidOperation:
        return word.lower() if word.lower() in ("true", "false") else word
    return number if number.is_finite() else word
