"""pandas, imported on first use, since it takes longer to import than TrafficLab itself."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Pandas:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # such as doctest's look for __wrapped__
            raise AttributeError(name)
        return getattr(import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _Pandas()

__all__ = ["pd"]
