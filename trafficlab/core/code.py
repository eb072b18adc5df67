"""Values and calls as Python source. Values appear only as literals, so text stays text."""

from __future__ import annotations

import datetime
import os
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Name:
    """A variable of the generated code."""

    text: str


def duration_text(span: datetime.timedelta | np.timedelta64) -> str:
    """The text that stands for a timedelta in any argument."""
    return f"{float(span / np.timedelta64(1, 's'))!r}".removesuffix(".0") + " s"


def literal(value: object) -> str:
    """Python source for a number, text, path, variable, or a list or dict of them."""
    if isinstance(value, Name):
        return value.text
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{literal(k)}: {literal(v)}' for k, v in value.items())}}}"
    if isinstance(value, datetime.date | np.datetime64):
        value = str(value)
    if isinstance(value, datetime.timedelta | np.timedelta64):
        value = duration_text(value)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return f'float("{value}")'
    source = repr(value)
    simple = isinstance(value, str) and '"' not in value and "'" not in value
    return f'"{source[1:-1]}"' if simple else source


def call(function: str, /, *arguments: object, **keywords: object) -> str:
    """Source for a call, without the keywords that are None.

    >>> call("tl.fit", Name("trace"), "farima", p=1, q=None)
    'tl.fit(trace, "farima", p=1)'
    """
    named = [f"{key}={literal(value)}" for key, value in keywords.items() if value is not None]
    return f"{function}({', '.join([*map(literal, arguments), *named])})"
