"""Finds the column of sizes, or of a series' values."""

from __future__ import annotations

import re
from typing import Any

from trafficlab.io.notes import Notes, listed
from trafficlab.io.options import Options
from trafficlab.io.tables.column import Column, pick
from trafficlab.io.tables.names import is_duration, words_of
from trafficlab.io.tables.plan import ColumnRoles

_ZEEK_SIZES = {
    ("orig ip bytes", "resp ip bytes"): "IP bytes",
    ("orig bytes", "resp bytes"): "payload bytes",
}
_MEANINGS = {
    "frame len": "whole frames on the wire",
    "frame cap len": "only the bytes that the capture kept",
    "ip len": "IP packets, without the link's header",
    "ipv plen": "IPv6 payloads, without IP and link headers",
    "udp length": "UDP datagrams, without IP and link headers",
    "tcp len": "TCP payloads, without any header",
    "sc bytes": "the bytes of each response",
}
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


def find_sizes(
    plan: ColumnRoles, columns: list[Column], others: list[Column], notes: Notes
) -> list[Column]:
    """The likeliest among the ``others``, the numeric columns that are not times."""
    by_words = {" ".join(words_of(column.name)): column for column in columns}
    for pair, what in _ZEEK_SIZES.items():
        if set(pair) <= by_words.keys() and plan.kind == "times":
            notes.add(f"Each arrival is a connection; its size is its {what}, both ways.")
            return [by_words[name] for name in pair]
    roles = ("value", "size") if plan.kind == "counts" else ("size",)
    # A column that is surely named stays the choice even when words spoil it, and is refused.
    spoilt = [c for c in columns if c.type == "text" and c.meaning.score >= 3 and _has_digits(c)]
    named = [column for column in (*others, *spoilt) if column.role in roles]
    if named:
        return [_best_named(plan, named, notes)]
    if plan.kind == "counts":
        if others[1:]:
            notes.doubt(
                f"The first of several columns was read; see size= for {_labels(others[1:])}."
            )
        return others[:1]
    unread = [c for c in columns if c.type == "empty" and c.role == "size"]
    worded = [c for c in columns if c.type == "text"]
    unread += [c for c in worded if _has_quantities(c) or (c.role == "size" and _has_digits(c))]
    if unread:
        notes.doubt(f"No plain numbers are in {_labels(unread)}, so nothing was read from there.")
    return _unnamed_sizes(plan, [c for c in others if c.role in ("", "value")], notes)


def _has_digits(column: Column) -> bool:
    return any(character.isdigit() for word in column.sample for character in word)


def _has_quantities(column: Column) -> bool:
    return all(re.fullmatch(r"[\d.,]+ ?[kKMGT]?i?[bBp][a-z/]*", word) for word in column.sample)


def _labels(columns: list[Column]) -> str:
    return listed([column.label for column in columns])


def _best_named(plan: ColumnRoles, named: list[Column], notes: Notes) -> Column:
    best, *rest = sorted(named, key=lambda c: (-c.meaning.score, bool(c.meaning.words & _EXTREMES)))
    if rest:
        tied = rest[0].meaning.score == best.meaning.score
        notes.add(f"The {best.label} was read; size= may also choose {_labels(rest)}.", doubt=tied)
    meaning = _MEANINGS.get(" ".join(words_of(best.name)))
    if plan.format == "Wireshark packet list":
        meaning = meaning or _MEANINGS["frame len"]
    if meaning and plan.kind != "counts":
        notes.add(f"Sizes are {meaning}.")
    return best


def _unnamed_sizes(plan: ColumnRoles, others: list[Column], notes: Notes) -> list[Column]:
    if not others:
        return []
    header_is_known = bool(plan.time and plan.time.name and plan.time.role in ("time", "gap"))
    header_is_known = header_is_known and not (len(others) == 1 and others[0].role == "value")
    if header_is_known or (plan.service and others[0].name):
        tokens = all(column.meaning.words & {"token", "tokens"} for column in others)
        lasting = all(is_duration(column.meaning) for column in others)
        notes.add(
            f"No column is named as {'bytes, and tokens are not bytes' if tokens else 'a size'}, "
            f"so the arrivals have no sizes; size= may choose {_labels(others)}.",
            doubt=len(others) == 1 and not (tokens or lasting or plan.service),
        )
        return []
    low, high = _FRAME_BYTES
    likely = [c for c in others if c.whole and low <= c.values.min() and c.values.max() <= high]
    likely = [column for column in likely if not set(column.values[:1000]) <= _PORTS_AND_STATUSES]
    if len(others) == 1:
        width = len(others[0].table.names)  # among the words of a log, it may be a process's id
        if width > _MOST_PLAIN_COLUMNS or (width > 2 and not likely):
            notes.doubt(f"The {others[0].label} was taken for sizes; size=False reads none.")
        return others
    likely = [column for column in likely if column.values.std()] or likely
    if len(likely) == 1:
        notes.doubt(f"Sizes may be in {_labels(others)}; the likeliest was read. See size=.")
        return likely
    notes.doubt(f"Sizes may be in {_labels(others)}, so none were read. Choose with size=.")
    return []
