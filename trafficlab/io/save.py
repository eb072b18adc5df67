"""``trace.save``: chooses the writer, and writes all or nothing."""

from __future__ import annotations

import inspect
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from trafficlab.core import checks
from trafficlab.core.atomic import PathLike, atomic_write
from trafficlab.core.errors import refusal, unknown, warn
from trafficlab.io.notes import Notes
from trafficlab.traces import Trace

SAVE_FORMATS = {
    "csv": ".csv",
    "parquet": ".parquet",
    "pcap": ".pcap",
    "ns3": ".ns3",
    "ns2": ".ns2",
    "mahimahi": ".mahimahi",
    "k6": ".js",
    "locust": ".py",
}
_ENDINGS = {ending: name for name, ending in SAVE_FORMATS.items()}
_ENDINGS |= {".pq": "parquet", ".cap": "pcap", ".up": "mahimahi", ".down": "mahimahi"}


def save(trace: Trace, path: PathLike, format: str | None = None, **options: Any) -> None:
    """Write ``trace`` in one of ``SAVE_FORMATS``, which the file's ending names by default.

    The packet formats take ``size=``, the bytes of a packet where the trace has no sizes, and
    ``of=``, which says whether a Series holds ``"packets"`` or ``"bytes"``. pcap also takes
    ``host=``, ``port=``, ``min_frame=``, ``max_frame=``, ``nanoseconds=`` and ``headers_only=``.
    ns2 and ns3 take ``max_frame=``, and ns3 ``headers=``. The load tests take their settings when
    they are run.
    """
    if format is None and (format := _ENDINGS.get(Path(path).suffix.lower())) is None:
        raise refusal(
            "unknown-ending",
            "The ending of {name!r} names no format. Use `format=`, or end it with one of "
            "{endings}.",
            name=Path(path).name,
            endings=", ".join(SAVE_FORMATS.values()),
        )
    name = checks.choice("format", str(format).lower().replace("-", ""), SAVE_FORMATS)
    write = import_module(f"trafficlab.io.writers.{name}").write
    known = list(inspect.signature(write).parameters)[3:]
    for option in options:
        if option not in known:
            raise unknown(f"{name} option", option, known)
    notes = Notes()
    with atomic_write(path) as file:
        write(trace, file, notes, **options)
        for notice in notes:
            warn(replace(notice, kind="doubt"))  # a file has no notes, so only a warning can tell
