"""Which column holds the sizes, or a series' values."""

from __future__ import annotations

import re
from typing import Any

from trafficlab.core.display import listed
from trafficlab.core.errors import Notice, doubt, note
from trafficlab.io.options import Options
from trafficlab.io.tables.column import Column, pick
from trafficlab.io.tables.names import is_duration
from trafficlab.io.tables.rules import Clue, Facts

_MOST_PLAIN_COLUMNS = 4
_EXTREMES = frozenset({"min", "max", "minimum", "maximum", "peak"})
_FRAME_BYTES = (20, 9018)
_PORTS_AND_STATUSES = {22, 53, 80, 443, 8080, 200, 204, 206, 301, 302, 304, 400, 403, 404, 500, 503}


def picked_sizes(columns: list[Column], options: Options) -> list[Column] | None:
    """The columns that ``size=`` names, or None where it leaves the choice open."""
    wanted: Any = options.size
    if wanted is None:
        return None
    several = () if wanted is False else wanted if isinstance(wanted, list | tuple) else [wanted]
    return [pick(columns, "size", each) for each in several]


def the_best_name(facts: Facts) -> Clue | None:
    """A column that is surely named stays the choice even when words spoil it, and is refused."""
    roles = ("value", "size") if facts.kind == "counts" else ("size",)
    spoilt = [
        c for c in facts.columns if c.type == "text" and c.meaning.score >= 3 and _has_digits(c)
    ]
    if not (named := [column for column in (*facts.values, *spoilt) if column.role in roles]):
        return None
    best, *rest = sorted(named, key=lambda c: (-c.meaning.score, bool(c.meaning.words & _EXTREMES)))
    said = (doubt if rest and rest[0].meaning.score == best.meaning.score else note)(
        "size-chosen",
        "The {column} was read; `size=` may also choose {others}.",
        column=best.label,
        others=_labels(rest),
    )
    return Clue([best], said if rest else None)


def a_series_takes_the_first(facts: Facts) -> Clue | None:
    """Any other gets a doubt."""
    several = doubt(
        "several-values",
        "The first of several columns was read; see `size=` for {others}.",
        others=_labels(facts.values[1:]),
    )
    return (
        Clue(facts.values[:1], several if facts.values[1:] else None)
        if facts.kind == "counts"
        else None
    )


def a_telling_header_names_no_size(facts: Facts) -> Clue | None:
    """Where the times or service times are named, sizes would be too."""
    others, time, served = _unnamed(facts), facts.time, bool(facts.taken)
    named = time and time.name and time.role in ("time", "gap")
    named = named and not (len(others) == 1 and others[0].role == "value")
    if not others or not (named or (served and others[0].name)):
        return None
    tokens = all(column.meaning.words & {"token", "tokens"} for column in others)
    explained = tokens or served or all(is_duration(column.meaning) for column in others)
    return Clue(
        [],
        (note if explained or others[1:] else doubt)(
            "no-size-column",
            "No column is named as {wanted}, so the arrivals have no sizes; `size=` may choose "
            "{others}.",
            wanted="bytes, and tokens are not bytes" if tokens else "a size",
            others=_labels(others),
        ),
    )


def the_only_one_left(facts: Facts) -> Clue | None:
    """Among the many words of a log, it may be a process's id."""
    if len(others := _unnamed(facts)) != 1:
        return None
    width = len(facts.columns)
    unsure = width > _MOST_PLAIN_COLUMNS or (width > 2 and not _like_frames(others[0]))
    guessed = doubt(
        "size-guessed",
        "The {column} was taken for sizes; `size=False` reads none.",
        column=others[0].label,
    )
    return Clue(others, guessed if unsure else None)


def the_only_one_like_frames(facts: Facts) -> Clue:
    """One that varies goes before one that does not."""
    likely, columns = list(filter(_like_frames, _unnamed(facts))), _labels(_unnamed(facts))
    if len(likely := [column for column in likely if column.values.std()] or likely) == 1:
        return Clue(
            likely,
            doubt(
                "size-guessed",
                "Sizes may be in {columns}; the likeliest was read.",
                "See `size=`.",
                columns=columns,
            ),
        )
    unclear = doubt(
        "sizes-unclear",
        "Sizes may be in {columns}, so none were read.",
        "Choose with `size=`.",
        columns=columns,
    )
    return Clue([], unclear if columns else None)


SIZE_RULES = (
    the_best_name,
    a_series_takes_the_first,
    a_telling_header_names_no_size,
    the_only_one_left,
    the_only_one_like_frames,
)
"""They give the columns to read, which may be none."""


def unread_sizes(columns: list[Column]) -> list[Notice]:
    """A doubt about columns that look like sizes, but hold no plain numbers."""
    unread = [c for c in columns if c.type == "empty" and c.role == "size"]
    worded = [c for c in columns if c.type == "text"]
    unread += [c for c in worded if _has_quantities(c) or (c.role == "size" and _has_digits(c))]
    said = doubt(
        "unread-sizes",
        "No plain numbers are in {columns}, so nothing was read from there.",
        columns=_labels(unread),
    )
    return [said] if unread else []


def _unnamed(facts: Facts) -> list[Column]:
    return [column for column in facts.values if column.role in ("", "value")]


def _like_frames(column: Column) -> bool:
    low, high = _FRAME_BYTES
    sized = column.whole and low <= column.values.min() and column.values.max() <= high
    return bool(sized) and not set(column.values[:1000]) <= _PORTS_AND_STATUSES


def _has_digits(column: Column) -> bool:
    return any(character.isdigit() for word in column.sample for character in word)


def _has_quantities(column: Column) -> bool:
    return all(re.fullmatch(r"[\d.,]+ ?[kKMGT]?i?[bBp][a-z/]*", word) for word in column.sample)


def _labels(columns: list[Column]) -> str:
    return listed([column.label for column in columns])
