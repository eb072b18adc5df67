"""Any value as what ``json.dumps`` takes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def as_data(value: Any) -> Any:
    """Numbers, text, lists and dicts. NaN and infinity, which JSON lacks, become None.

    A trace stands as its headline, a table as a list of its rows, and anything unknown as its text.
    """
    if hasattr(value, "headline") and hasattr(value, "__len__"):
        return value.headline
    if hasattr(value, "iloc"):
        return as_data(value.reset_index().to_dict("records"))
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind not in "mM":
        value = value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
        return {name: as_data(getattr(value, name)) for name in names}
    if isinstance(value := value._asdict() if hasattr(value, "_fields") else value, Mapping):
        return {k if isinstance(k, str | int) else str(k): as_data(v) for k, v in value.items()}
    listed = isinstance(value, list | tuple) or np.ndim(value) == 1
    return list(map(as_data, value)) if listed else str(value)
