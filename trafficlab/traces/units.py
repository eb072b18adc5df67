"""What a unit's name says: whether it is a rate, and how many bits it stands for."""

from __future__ import annotations

import re

from trafficlab.core.display import number_text

_PER_SECOND = re.compile(r"(\s*/\s*|[\s_]+per[\s_]+)(s|sec|second)(?![^\W_])", re.IGNORECASE)
_SHORTHAND = re.compile(r"(?<![^\W_])([kKMGT]?i?)([bBprqPRQ])(?:ps|PS)(?![^\W_])")
_SPELLED = {"b": "bit", "B": "B", "p": "packets", "r": "requests", "q": "queries"}
_DATA = re.compile(
    r"(?<![^\W\d_])(?P<prefix>[kmgt]i?|kilo|mega|giga|tera|(?:ki|me|gi|te)bi)?"
    r"(?P<what>bits?|bytes?|b)(?P<per>ps|\s*/\s*s(?:ec(?:ond)?)?)?(?![^\W\d_])",
    re.IGNORECASE,
)
_EVENTS = re.compile(
    r"packets|pkts|requests|\breqs?\b|queries|connections|frames|jobs|messages|calls", re.IGNORECASE
)


def is_rate(unit: str) -> bool:
    """Whether a unit is per second, as ``Mbps``, ``kB/s`` and ``requests per second`` are."""
    return bool(_PER_SECOND.search(unit) or _SHORTHAND.search(unit))


def rate_unit(unit: str) -> str:
    """The unit per second: a rate's own unit, or ``bytes/s`` for bytes."""
    return unit if is_rate(unit) else f"{unit or 'units'}/s"


def amount_unit(unit: str) -> str:
    """What a rate adds up to over time, such as ``Mbit`` for ``Mbps``. Amounts keep their unit."""

    def spelled(found: re.Match[str]) -> str:
        return found[1] + _SPELLED[found[2] if found[2] == "B" else found[2].lower()]

    return _SHORTHAND.sub(spelled, _PER_SECOND.sub("", unit)).strip()


def _parts(found: re.Match[str]) -> tuple[str, bool]:
    """A unit of data's prefix, as ``k`` or ``Mi``, and whether it counts bytes and not bits."""
    written = (found["prefix"] or "").lower()
    prefix = written[:1].upper() + ("i" if written.endswith("i") else "")
    capital = found["what"] == "B" and found["per"] != "PS"  # MBPS is Mbps in capitals
    is_byte = capital or found["what"].lower().startswith("byte")
    return "k" if prefix == "K" else prefix, is_byte


def bits_in(unit: str) -> float | None:
    """The bits in one of a unit of data, or in a second of a rate; None for other units."""
    if not (found := _DATA.search(unit)):
        return None
    bare = not (found["prefix"] or found["per"]) and amount_unit(unit) != found["what"]
    if found["what"] in "bB" and (bare or found["prefix"] in ("m", "g", "t")):
        return None  # "link B" is not in bytes, and "mb" may be bits or bytes
    prefix, is_byte = _parts(found)
    power = "KMGT".index(prefix[0].upper()) + 1 if prefix else 0
    return float((8 if is_byte else 1) * (1024 if prefix[1:] else 1000) ** power)


def speed_in(name: str) -> str:
    """The bits or bytes a second in a name, in the usual spelling: ``kB/s`` for ``rxKB/sec``."""
    name = re.sub(r"(?i)(?<![a-z])[rt]x", " ", name)  # the direction
    found = next((each for each in _DATA.finditer(name) if each["per"]), None)
    if not found:
        return ""
    prefix, is_byte = _parts(found)
    if is_byte:
        return f"{prefix}B/s" if prefix else "bytes/s"
    return f"{prefix}bps" if found["per"].lower() == "ps" else f"{prefix}bit/s"


def counts_events(unit: str) -> bool:
    """Whether a unit names things that arrive one by one."""
    return bits_in(unit) is None and bool(_EVENTS.search(amount_unit(unit)))


def bit_rate(bits_per_second: float) -> str:
    """A speed in its natural unit, such as ``4.1 Mbit/s``."""
    for size, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if bits_per_second >= size:
            return f"{number_text(bits_per_second / size)} {prefix}bit/s"
    return f"{number_text(bits_per_second)} bit/s"
