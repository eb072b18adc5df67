"""Sentences that know which of their parts are Python, so that a panel can show its controls.

A template is plain text with two kinds of field.

``{rows:,}`` is a value, formatted as by ``str.format`` or by one of ``_FORMS``. A value is never
read as a template, so a user's text stays text.

Backticks hold Python. ```kind="gaps"``` and ```kind={other}``` offer a remedy, ```kind=``` and
```kind``` only name the argument, and ```timezone="UTC"?``` gives an example of its values.
Anything else, such as ```trace.between(a, b)```, is a call.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator, Mapping
from string import Formatter
from typing import Any, NamedTuple

from trafficlab.core.code import literal
from trafficlab.core.display import duration, listed, number_text, quoted

_FORMS: dict[str, Any] = {
    "duration": duration,
    "number": number_text,
    "quoted": quoted,
    "listed": listed,
}
_ARGUMENT = re.compile(r"([\w{}]+)=(\{(\w+)(:.*)?\}|.*?)(\?)?")


class Mention(NamedTuple):
    """The ``python`` in a sentence, and the ``name`` of its argument or of what it calls.

    An argument may have a ``value``, which is a ``remedy`` unless it is only an example.
    """

    python: str
    name: str
    value: Any = None
    remedy: bool = False


class Words(str):
    """Text as Python's users read it, with the ``parts`` that it was made of."""

    parts: tuple[str | Mention, ...] = ()

    @classmethod
    def of(cls, parts: Iterable[str | Mention]) -> Words:
        """The parts, end to end. Those that are ``Words`` keep their own mentions."""
        flat = tuple(each for part in parts for each in getattr(part, "parts", [part]) if each)
        joined = cls("".join(getattr(part, "python", part) for part in flat))  # type: ignore[misc]
        joined.parts = flat
        return joined


def words(template: str, /, **values: Any) -> Words:
    """A template with its fields filled in.

    >>> said = words("{rows:,} rows repeat. Use `repeats={how}`.", rows=1200, how="sum")
    >>> said, mentions(said)[0].value
    ('1,200 rows repeat. Use repeats="sum".', 'sum')
    """
    parts: list[str | Mention] = []
    for place, piece in enumerate(template.split("`")):
        parts += [_mention(piece, values)] if place % 2 else _filled(piece, values)
    return Words.of(parts)


def joined(texts: Iterable[str], between: str = " ") -> Words:
    """As ``between.join`` of the texts that are not empty, but keeping their mentions."""
    return Words.of([part for text in texts if text for part in (between, text)][1:])


def mentions(text: str) -> list[Mention]:
    """The Python that a text names. Plain text names none."""
    return [part for part in getattr(text, "parts", ()) if isinstance(part, Mention)]


def _filled(template: str, values: Mapping[str, Any]) -> Iterator[str]:
    for text, name, form, conversion in Formatter().parse(template):
        yield text
        if name:
            value = repr(values[name]) if conversion else values[name]
            if form in _FORMS:
                yield _FORMS[form](value)
            else:
                yield value if isinstance(value, Words) else format(value, form or "")


def _mention(template: str, values: Mapping[str, Any]) -> Mention:
    if not (argument := _ARGUMENT.fullmatch(template)):
        python = "".join(_filled(template, values))
        return Mention(python, python.partition("(")[0])
    field, written, key, form, example = argument.groups()
    value = values[key] if key else ast.literal_eval(written or "None")
    shown = literal(value) if key and not form else "".join(_filled(written, values))
    name = "".join(_filled(field, values))
    return Mention(f"{name}={shown}", name, value, bool(written) and not example)
