"""Rewords the library's messages, which name Python's arguments, to point at a panel's controls."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator, Mapping
from functools import partial
from html import unescape
from typing import Any

from trafficlab.core.display import html_text
from trafficlab.models import families

LOAD_LABELS = {
    "kind": "Rows are",
    "time": "Time",
    "unit": "Time unit",
    "size": "Size or value",
    "size_unit": "Size unit",
    "service": "Service time",
    "service_unit": "Service unit",
    "stamp": "Time marks",
    "where": "Only rows where",
    "repeats": "Rows of one step",
    "protocol": "Protocol",
    "address": "Address",
    "port": "Port",
    "direction": "Direction",
    "sender": "Sender",
    "receiver": "Receiver",
    "bin": "Bin",
    "of": "Bins of",
    "step": "Step",
    "missing": "Missing values",
    "bad_rows": "Bad rows",
    "skip": "Skip lines",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "day_first": "Dates",
    "date_format": "Date format",
    "timezone": "Time zone",
    "encoding": "Encoding",
    "sheet": "Sheet",
    "variable": "Array or list",
    "member": "Zip member",
}
"""The label of the Load tab's control for each option of ``tl.load``."""

CHOICES: dict[str, dict[Any, str]] = {
    "kind": {
        "times": "arrivals",
        "gaps": "gaps",
        "counts": "amounts per step",
        "rates": "rates",
        "counter": "running totals",
    },
    "stamp": {"start": "the start", "end": "the end"},
    "repeats": {"sum": "add up"},
    "separator": {",": "comma", ";": "semicolon", "\t": "tab", " ": "blanks"},
    "decimal": {".": "point", ",": "comma"},
    "day_first": {True: "day first", False: "month first"},
}
"""What a menu calls each value, where that is not the value itself."""

_OTHER_LABELS = {
    "fit_range": "Range",
    "n": "Length",
    "max_frame": "Largest frame",
    "waiting_room": "Waiting room",
    "buffer_unit": "Buffer unit",
    "line_rate": "Line rate",
    "utilization": "Load",
} | {
    name: name.capitalize()
    for name in (
        *("delay", "quantile", "loss", "buffer", "capacity", "sources", "growth", "headroom"),
        *("find", "every", "servers", "twins", "seed", "format", "period", "method", "start"),
        *("ranking", "plan"),
    )
}

# Quoted text is a file's own, so it is matched first and left as it is.
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_OWN = rf"(?P<own>(?<!\w){_QUOTED})"
_VALUE = (
    rf"{_QUOTED}|\{{(?:{_QUOTED}|[^{{}}'\"])*\}}|[(\[](?:{_QUOTED}|[\d, ])*[)\]]"
    r"|True|False|None|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
)
_ARGUMENT = re.compile(
    rf"{_OWN}|(?<![\w/.-])(?P<name>[a-z_]+)"
    rf"(?:=(?P<value>{_VALUE})?(?![\w/-]|\.\w)|(?P<bare>)(?![\w=/]|\.\w))"
)
_BRACKETS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_CALL = re.compile(
    rf"{_OWN}|(?P<lead>,? as in | with )?(?<![\w/.])(?P<call>tl(?:\.\w+(?:{_BRACKETS})?)+"
    rf"|(?:trace|fit|model|series|)(?:\.\w+{_BRACKETS})+|(?<= )\.(?:estimates|table)\b"
    r"|trace\.with_\w+|recommended_schedule)"
)
# What does a call's work in the workbench. For any other call, the message says "Python".
_CALLS = {
    r"trace\.between": "a part chosen in Explore",
    r"trace\.spread": "the arrivals spread inside their ticks (in Python)",
    r"trace\.with_sizes\(None": "size=False in Load",
    r"tl\.load\(path, service=": "service= in Load",
    r"tl\.load$": "the Load tab",
    r"tl\.load_model": "the Use tab",
    r"tl\.io\.flows": "“List the largest flows”",
    r"tl\.compare": "“Find the best model”",
    r"tl\.fit$": "The Fit tab",
    r"tl\.queueing\.solve": "the exact solver in Python",
    r"tl\.limits": "the limit in Python",
    r"tl\.Arrivals\(.*tick=0": "a tick of 0, set in Python,",
    r"model\.sample": "one made in Python",
    r"trace\.bin": "the trace loaded with bin=",
    r"trace\.with_service\(trace": "shorter service times, set in Python",
    r"fit\.plot": "the Diagnose tab",
    r"tl\.stats\.cycles": "Cycles in Explore",
    r"\.plot": "the plots",
    r"\.estimates": "each method's view",
    r"recommended_schedule": "the recommended schedule",
}
_RULES = (" must ", " is ", " needs ", " takes ", " cannot ", " counts ")
_VERBS = {
    r"Pass(?= )": "Use",
    r"(?:(?<=, )|(?<= or )|(?<= and ))pass(?= (?!over))": "use",
    r"Leave (?P<what>it|them) out": r"Clear \g<what>",
}


def for_panel(text: str, controls: Mapping[str, str] | None = None) -> str:
    """A message in the workbench's words. ``controls`` gives further labels, by argument.

    >>> for_panel('Correct it, or pass bad_rows="skip".')
    'Correct it, or use “Bad rows: skip”.'
    >>> for_panel("Allow for it with growth=.", {"growth": "Traffic grows by"})
    'Allow for it with “Traffic grows by”.'
    """
    of_models = {option.name: option.label for each in families() for option in each.options}
    labels = {**of_models, **_OTHER_LABELS, **LOAD_LABELS, **(controls or {})}

    def argument(found: re.Match[str]) -> str:
        if (name := found["name"]) not in labels or not _is_argument(found):
            return found[0]
        value = _value(found)
        return f"“{labels[name]}”" if value is ... else f"“{setting(name, value, labels[name])}”"

    text = _ARGUMENT.sub(argument, _CALL.sub(_call, text))
    for pattern, words in _VERBS.items():
        text = re.sub(rf"{_OWN}|\b{pattern}", partial(_unless_quoted, words), text)
    return text


def html_for_panel(html: str, controls: Mapping[str, str] | None = None) -> str:
    """The same for the lines and remarks in a summary's ``html``. Its tables stay as they are."""

    def reworded(found: re.Match[str]) -> str:
        text = unescape(re.sub("</?span>", "", found[2]))
        return f"{found[1]}{html_text(for_panel(text, controls))}"

    return re.sub(r"(<div[^<>]*>)((?:[^<]|</?span>)+)(?=</div>)", reworded, html)


def setting(name: str, value: Any, label: str | None = None) -> str:
    """A control with its value, such as ``Rows are: rates``."""
    return f"{label or LOAD_LABELS[name]}: {shown(name, value)}"


def shown(name: str, value: Any) -> str:
    """An argument's value as its control shows it."""
    if isinstance(value, Mapping):
        return "; ".join(f"{shown('time', key)} = {each}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return (" to " if name == "service" else " + ").join(shown(name, each) for each in value)
    if name in CHOICES:
        return CHOICES[name].get(value, str(value))
    if name in ("time", "size", "service"):
        if isinstance(value, bool):
            return "the durations" if value else "none"
        return f"column {value}" if isinstance(value, int) else str(value)
    if isinstance(value, bool):
        return "on" if value else "off"
    return "none" if value is None else str(value)


def load_options_in(text: str) -> Iterator[tuple[str, Any]]:
    """The options of ``tl.load`` that a message spells as ``name=value``, or with no value.

    The value is None where the message gives none, or gives only an example.

    >>> list(load_options_in('Pass kind="rates", or a zone such as timezone="UTC". See size=.'))
    [('kind', 'rates'), ('timezone', None), ('size', None)]
    """
    text = _CALL.sub(_call, text)
    for found in _ARGUMENT.finditer(text):
        if found["name"] in LOAD_LABELS and _is_argument(found):
            example = text.endswith(("such as ", "as in "), 0, found.start())
            value = _value(found)
            yield found["name"], None if example or value is ... else value


def _is_argument(found: re.Match[str]) -> bool:
    """A name without its sign counts if no English word looks like it, or if a rule is about it."""
    if found["bare"] is None or "_" in found["name"]:
        return True
    return found.start() == 0 and found.string.startswith(_RULES, found.end())


def _value(found: re.Match[str]) -> Any:
    try:
        return ast.literal_eval(found["value"] or "...")
    except (ValueError, SyntaxError):
        return found["value"]


def _unless_quoted(words: str, found: re.Match[str]) -> str:
    return found["own"] or found.expand(words)


def _call(found: re.Match[str]) -> str:
    if found["own"]:
        return found[0]
    for pattern, words in _CALLS.items():
        if re.match(pattern, found["call"]):
            return f"{found['lead'] or ''}{words}"
    return " in Python" if found["lead"] else "Python"
