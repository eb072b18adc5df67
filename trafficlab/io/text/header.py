"""Finds the names of a table's columns, in a row above it or in a comment."""

from __future__ import annotations

import re

from trafficlab.io.tables.names import is_unit, known_names, meaning_of
from trafficlab.io.tables.numbers import is_missing
from trafficlab.io.tables.spellings import CLOCKS, DATES, spelling_of
from trafficlab.io.text.rows import BLANKS, NONE, cells_of, is_typed


def find_header(
    above: list[list[str]], data: list[str], typed: list[int], separator: str
) -> tuple[int | None, list[str]]:
    """Which of the rows ``above`` the first row of ``data`` names the columns, and the names."""
    found: list[tuple[int, list[str]]] = []
    for at, row in enumerate(above):
        names = _aligned(row, data, separator)
        own = [names[j] for j in typed if j < len(names)]
        if any(map(is_typed, own)) or all(map(is_missing, own)):
            continue
        if found and found[-1][0] == at - 1 and all(map(is_unit, row)):
            continue
        if found and sum(map(bool, own)) < len(typed) / 2 and not known_names(own):
            continue
        found.append((at, names))
    if not found:
        return None, []
    if len(found) > 1 and not known_names(found[-1][1]):
        earlier = found[-2][1]
        known = known_names(earlier)
        if known >= 2 or (known == len(data) and " " not in earlier[0]):
            found.pop()  # the last is a spoilt row of data
    at, names = found[-1]
    if sum(map(bool, names)) == 1 and len(typed) > 1 and names[0] and not any(names[1:]):
        return None, []  # a title that a spreadsheet padded
    return at, list(names)


def with_units(names: list[str], units: list[str]) -> list[str]:
    """The names, each with any unit that the row below gives it."""
    padded = zip(names, [*units, *[""] * len(names)], strict=False)
    return [f"{name} ({u.strip('[]()')})" if re.search(r"\w", u) else name for name, u in padded]


def _aligned(row: list[str], data: list[str], separator: str) -> list[str]:
    """A header's names above their columns, or nothing if it does not fit them."""
    if separator == BLANKS and not any(" " in cell for cell in row):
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
    return row if separator not in (BLANKS, NONE) and known_names(row) and len(names) > 1 else []


def commented_header(comments: list[str], width: int, separator: str) -> list[str]:
    """The names in a comment such as ``# time size``, ``#Fields: ...`` or ``# Format: a, b``."""
    for comment in reversed(comments):
        text = re.sub(r'^\s*"?[#%/]+"? *', "", comment)
        declared = re.match(r"(?i)(?:fields|columns):?[\s,;]+|[\w ]*format: *", text)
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
