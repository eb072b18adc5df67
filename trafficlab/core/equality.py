"""Equality of results by value. Arrays compare entry by entry, which gives ``==`` no bool."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np


def equal_fields(first: Any, second: Any) -> bool:
    """``==`` for a dataclass or a named tuple that holds arrays."""
    if isinstance(first, tuple):
        return isinstance(second, tuple) and _equal(tuple(first), tuple(second))
    names = [field.name for field in dataclasses.fields(first) if field.compare]
    same_type = type(first) is type(second)
    return same_type and all(_equal(getattr(first, name), getattr(second, name)) for name in names)


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return bool(np.array_equal(first, second))
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return _equal(tuple(first.items()), tuple(second.items()))
    if isinstance(first, tuple | list) and isinstance(second, tuple | list):
        return len(first) == len(second) and all(map(_equal, first, second))
    return bool(first == second)
