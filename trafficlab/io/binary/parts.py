"""Names the members, sheets or variables of a file whole, so that they can be typed."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches

from trafficlab.core.errors import TrafficLabError, refusal

_MOST_NAMES = 30
_LONGEST_NAME = 1024  # only a damaged file has a longer one


def spelled(names: Iterable[str]) -> str:
    """The names as Python strings, which show blanks at their ends and commas within."""
    every = list(names)
    shown = ", ".join(repr(name[:_LONGEST_NAME]) for name in every[:_MOST_NAMES])
    return shown + (f" and {len(every) - _MOST_NAMES:,} more" if every[_MOST_NAMES:] else "")


def unknown_part(what: str, given: object, names: Iterable[str]) -> TrafficLabError:
    """The refusal for a name that the file does not have."""
    every, typed = list(names), str(given).lower()
    lowered = {name.lower(): name for name in every if len(name) <= _LONGEST_NAME}
    close = [name for name in lowered if name.endswith(f"/{typed}")]
    close = close or get_close_matches(typed, lowered, n=1)
    hint = f" Did you mean {lowered[close[0]]!r}?" if close else ""
    offer = f"Choose from: {spelled(every)}." if every else "Leave it out."
    return refusal(
        "unknown-choice",
        "Unknown {what} {given!r}.{hint} {offer}",
        what=what,
        given=given,
        choices=every,
        hint=hint,
        offer=offer,
    )
