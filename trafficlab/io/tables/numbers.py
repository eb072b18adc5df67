"""Numbers as people write them: with a decimal point or comma, and with thousands set apart."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trafficlab.core.checks import Floats, Ints
from trafficlab.io.tables.table import Cells, flags, is_text, text_cells, utf8_of

MISSING = r"(?i)^(?:|-+|na|nat|n/a|nan|null|none|#n/a|undefined|<na>)$"


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}'’ ][0-9]{{3}})+)"
    return rf"^[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_POINT, _COMMA, _IS_MISSING = map(re.compile, (*_PATTERNS.values(), MISSING))


def _normal(word: str) -> str:
    return word if word.isascii() else unicodedata.normalize("NFKC", word).replace("−", "-")


def is_number(word: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return len(word) < 400 and bool(_POINT.match(word := _normal(word)) or _COMMA.match(word))


def is_missing(word: str) -> bool:
    """Whether a cell says that there is no value."""
    return bool(_IS_MISSING.match(word))


def mark_votes(words: list[str]) -> Counter[str]:
    """Cells that prove the decimal mark; ``?.`` and ``?,`` count those like 1.234 and 1,234."""
    votes: Counter[str] = Counter()
    for word in map(_normal, words):
        point, comma = bool(_POINT.match(word)), bool(_COMMA.match(word))
        for mark, fits, other_fits in ((".", point, comma), (",", comma, point)):
            if fits and mark in word:
                votes[f"?{mark}" if other_fits else mark] += 1
    return votes


def _plain(cells: Cells, decimal: str) -> tuple[Cells, Any]:
    """Text that a computer reads, and which cells are numbers at all."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
    valid = pc.match_substring_regex(cells, _PATTERNS[decimal])
    for sign in ("," if decimal == "." else ".", "'", "’", " ", "+"):
        cells = pc.replace_substring(cells, sign, "")
    return pc.if_else(valid, pc.replace_substring(cells, ",", "."), "nan"), flags(valid)


def to_numbers(cells: Cells, decimal: str) -> tuple[Floats, Any]:
    """The values, with NaN for whatever is not a finite number, and which of those are faults."""
    values = None
    if not is_text(cells):
        with np.errstate(all="ignore"):
            values = np.asarray(cells, np.float64)
    elif decimal == ".":
        with suppress(pa.ArrowInvalid):
            values = pc.cast(cells, pa.float64()).to_numpy()
    faults = np.zeros(len(cells), bool)
    if values is None:
        plain, valid = _plain(cells, decimal)
        values = pc.cast(plain, pa.float64()).to_numpy()
        if not valid.all():
            faults = ~valid & ~flags(pc.match_substring_regex(cells, MISSING))
    if (absurd := np.abs(values) > 1e100).any():  # squares and sums must stay finite
        values, faults = np.where(absurd, np.nan, values), faults | absurd
    return values, faults


def to_parts(cells: Cells, decimal: str) -> tuple[Ints, Ints] | None:
    """Whole units and billionths, where a float would lose the last digits of a time stamp."""
    if not is_text(cells):
        exact = cells.dtype.kind in "iu" and cells.min() > -(2**62) and cells.max() < 2**62
        return (cells.astype(np.int64), np.zeros(cells.size, np.int64)) if exact else None
    pattern = r"^(?P<whole>[0-9]{1,18}|[1-3][0-9]{18})(?:\.(?P<part>[0-9]*))?$"
    parts = pc.extract_regex(cells, pattern) if decimal == "." else None
    if parts is None or parts.null_count:
        plain = _plain(cells, decimal)[0]
        if pc.all(pc.match_substring_regex(plain, r"[eE][0-9]{1,2}$")).as_py():
            plain = text_cells([f"{Decimal(word):f}" for word in plain.to_pylist()])
        parts = pc.extract_regex(plain, pattern)
    if parts.null_count:
        return None
    return integers(parts.field("whole")), billionths(parts.field("part"))


def parts_of_short(cells: Cells, values: Floats) -> tuple[Ints, Ints] | None:
    """``to_parts`` from the ``values`` already read, if no cell has more digits than they keep."""
    if not is_text(cells) or values.min() < 2:
        return None
    data, bounds = utf8_of(cells)
    places = max(int(np.diff(bounds).max()) - len(str(int(values.min()) - 1)) - 1, 0)
    plain = ord(".") <= data.min() and data.max() <= ord("9")
    if not plain or places > 9 or np.spacing(values.max()) > 0.5 * 10.0**-places:
        return None
    whole = np.floor(values)
    fraction = np.rint((values - whole) * 10**places).astype(np.int64)
    return whole.astype(np.int64), fraction * 10 ** (9 - places)


def integers(digits: Cells) -> Ints:
    """Runs of digits as numbers; an empty one is 0."""
    return pc.cast(pc.utf8_lpad(digits, 1, "0"), pa.int64()).to_numpy()


def billionths(digits: Cells) -> Ints:
    """The digits after a decimal mark, in units of 1e-9."""
    return integers(pc.utf8_slice_codeunits(pc.utf8_rpad(digits, 9, "0"), 0, 9))
