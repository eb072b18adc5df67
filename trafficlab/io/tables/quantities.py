"""Cells that carry their unit, such as ``812 kb/s`` and ``1.2 MiB``."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from trafficlab.core.checks import Floats
from trafficlab.io.tables.table import Cells, coded, flags
from trafficlab.traces.units import amount_unit, bits_in, is_rate

_CELL = r"^(?P<number>[+-]?[0-9.,]*[0-9])[ \xa0]?(?P<unit>[A-Za-z][A-Za-z/ ]{0,14})$"
_EVENT_RATE = re.compile(r"([kKM]?)(p|pkts|packets|req|ops)(?:ps|/s|/sec)")
_EVENTS = {"p": "packets", "pkts": "packets", "packets": "packets", "req": "requests", "ops": "ops"}


def _measure(unit: str) -> tuple[str, float]:
    """The plain unit, and how many of it make one of ``unit``."""
    unit = unit.replace(" ", "")
    if found := _EVENT_RATE.fullmatch(unit):
        return f"{_EVENTS[found[2]]}/s", {"": 1, "M": 1e6}.get(found[1], 1e3)
    if not (bits := bits_in(unit)) or "/" in amount_unit(unit):
        return "", 0
    return ("bit/s", bits) if is_rate(unit) else ("bytes", bits / 8)


def unit_of(sample: list[str]) -> str:
    """The plain unit of most of the cells that are not a bare 0, if they have one."""
    found = [re.match(_CELL, word) for word in sample if word != "0"]
    units = Counter(_measure(each["unit"])[0] if each else "" for each in found)
    return next((unit for unit, count in units.items() if 2 * count > len(found)), "")


def split(cells: Cells, unit: str) -> tuple[Cells, Floats]:
    """The cells without their units, and the factors that give ``unit``.

    A cell in a unit of another kind is left whole, so that it fails as a number. So does one with
    no unit, unless it is 0.
    """
    found = pc.extract_regex(cells, _CELL)
    codes, units = coded(pc.if_else(found.is_valid(), found.field("unit"), ""))
    factors = np.array([by if plain == unit else 0 for plain, by in map(_measure, units)])[codes]
    bare = flags(pc.match_substring_regex(cells, r"^[0-9.,]*[1-9][0-9.,]*$"))
    rest = pc.if_else(bare, "no unit", cells)
    return pc.if_else(factors > 0, found.field("number"), rest), factors.astype(float)
