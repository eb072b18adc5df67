"""Writes a trace."""

from __future__ import annotations

from pathlib import Path

from trafficlab.core import checks
from trafficlab.core.atomic import PathLike, atomic_write
from trafficlab.traces import Series, Trace


def save(trace: Trace, path: PathLike, format: str | None = None) -> None:
    """Write ``trace`` as CSV."""
    checks.choice("format", format or Path(path).suffix.lstrip("."), ("csv",))
    with atomic_write(path) as file:
        trace.to_pandas().to_csv(file, index=isinstance(trace, Series))
