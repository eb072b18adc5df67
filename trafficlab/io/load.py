"""``tl.load``: from a file, an array or a table to a trace."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import ProgressArg
from trafficlab.io import columns, pcap
from trafficlab.traces import Arrivals, Series, Trace


def load(
    source: Any, *, kind: str | None = None, name: str | None = None, progress: ProgressArg = None
) -> Trace:
    """Read a pcap file, text columns, an array or a pandas table. Assumptions go to ``notes``.

    ``kind`` says whether the first column holds ``"times"``, ``"gaps"`` or ``"counts"``.

    >>> load([0.0, 0.5, 2.0])
    <Arrivals: 3 packets · 2 s>
    """
    if isinstance(source, Arrivals | Series):
        return source
    if isinstance(source, str | os.PathLike):
        try:
            content = Path(source).expanduser().read_bytes()
        except OSError as error:
            raise TrafficLabError(
                f"Cannot open {source}: {error.strerror}. Check the path."
            ) from None
        name = name or Path(source).name
    elif hasattr(source, "read"):
        content = source.read()
    else:
        return columns.interpret(np.asarray(source, dtype=float), kind).labelled(name)
    if content[:4] in pcap.MAGICS:
        return pcap.read(content).labelled(name)
    return columns.interpret(columns.parse(content), kind).labelled(name)
