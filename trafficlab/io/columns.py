"""Reads one or two bare columns of numbers."""

from __future__ import annotations

import io

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.traces import Arrivals, Series, Trace


def parse(content: bytes | str) -> Floats:
    """The numbers of a text file, whose columns are set apart by spaces or commas."""
    try:
        text = content if isinstance(content, str) else content.decode("utf-8-sig")
        if not text.strip():
            raise ValueError("it is empty")
        return np.loadtxt(io.StringIO(text.replace(",", " ")), ndmin=2)
    except ValueError as error:
        raise TrafficLabError(
            f"The file is neither a capture nor columns of numbers: {error}. Correct or convert it."
        ) from None


def interpret(table: Floats, kind: str | None) -> Trace:
    """The plausible reading of a table, stated in a note."""
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or table.shape[1] > 2:
        raise TrafficLabError("Expected one or two columns. Keep only the time and the size.")
    first, sizes = table[:, 0], table[:, 1] if table.shape[1] == 2 else None
    if kind is None:
        rising = np.all(np.diff(first) >= 0)
        kind = "times" if rising else "counts" if np.all(first % 1 == 0) else "gaps"
    notes = [f"The first column was read as {kind}; kind= overrides this."]
    if checks.choice("kind", kind, ("times", "gaps", "counts")) == "times":
        return Arrivals(first, sizes, notes=notes)
    if sizes is not None:
        raise TrafficLabError('Two columns are read as time and size. Pass kind="times".')
    return (
        Series(first, notes=notes) if kind == "counts" else Arrivals.from_gaps(first, notes=notes)
    )
