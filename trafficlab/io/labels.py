"""The description that travels with a saved trace, as one line of JSON."""

from __future__ import annotations

import json
from typing import Any

from trafficlab.core.errors import TrafficLabError
from trafficlab.traces import Series, Trace

COLUMN = "about"
KEY = "trafficlab"
_VERSION = 1
_TYPES: dict[str, Any] = {
    "kind": str,
    "name": str,
    "synthetic": bool,
    "unit": str,
    "size_unit": str,
    "step": int | float | None,
    "notes": list | tuple,
}


def describe(trace: Trace) -> str:
    """All that the columns leave out.

    It opens with a brace and holds no semicolon or tab, so whichever separator a spreadsheet
    assumes, no cell begins with the user's words, which could be a formula.
    """
    own: dict[str, Any] = {"synthetic": trace.synthetic, "name": trace.name, "unit": trace.unit}
    if isinstance(trace, Series):
        own |= {"kind": "counts", "step": trace.step}
    else:
        own |= {"kind": "times", "size_unit": trace.size_unit}
    text = json.dumps({KEY: _VERSION, **own, "notes": trace.notes})
    for risky in (";", *(f",{sign}" for sign in "=+-@")):
        text = text.replace(risky, f"\\u{ord(risky[0]):04x}{risky[1:]}")
    return text


def recognise(description: Any) -> dict[str, Any] | None:
    """The checked labels in a description, or None if it is not one of ours."""
    if isinstance(description, str):
        if not description.startswith(f'{{"{KEY}"'):
            return None
        try:
            description = json.loads(description)
        except (ValueError, RecursionError):
            description = {"name": None}
    if not isinstance(description, dict):
        return None
    if description.get(KEY, _VERSION) != _VERSION:
        raise TrafficLabError("A later release of TrafficLab wrote this file. Upgrade TrafficLab.")
    labels = {key: description[key] for key in _TYPES if key in description}
    if (
        not all(isinstance(value, _TYPES[key]) for key, value in labels.items())
        or not all(isinstance(note, str) for note in labels.get("notes", ()))
        or labels.setdefault("kind", "times" if "size_unit" in labels else "counts")
        not in ("times", "counts")
    ):
        raise TrafficLabError(f"The trace's description is damaged. Delete the column {COLUMN!r}.")
    return labels
