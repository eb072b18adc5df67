"""``tl.load``: from a file, an array or a table to a trace."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import Any

from trafficlab.core.errors import TrafficLabError, warn
from trafficlab.core.progress import Progress, ProgressArg, reporting
from trafficlab.io.captures.magic import capture_format
from trafficlab.io.notes import Notes
from trafficlab.io.options import FILTERS, FOR_TABLES, Column, Options
from trafficlab.io.sources import Source, name_of, sources_of
from trafficlab.traces import Arrivals, Series, Trace


def load(
    source: Any,
    *,
    kind: str | None = None,
    time: Column | None = None,
    size: Column | Sequence[Column] | None = None,
    unit: str | None = None,
    size_unit: str | None = None,
    step: float | None = None,
    missing: str | None = None,
    name: str | None = None,
    bin: float | None = None,
    of: str | None = None,
    protocol: str | int | None = None,
    address: str | None = None,
    port: int | None = None,
    direction: str | None = None,
    sender: str | int | None = None,
    receiver: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
    variable: str | None = None,
    member: str | None = None,
    progress: ProgressArg = None,
    executor: Executor | None = None,
) -> Trace:
    """Read a capture, a log, a table or an array. Whatever was assumed goes to ``notes``.

    ``source`` is a path, a list or pattern of paths, an open file, an array or a pandas object.
    The format is told from the content, so every option is an override.

    - ``kind``: the rows hold ``"times"``, ``"gaps"`` or ``"counts"`` (values at regular steps).
    - ``time``, ``size``: a column's name, or its position from 0. ``time`` also names the gaps,
      and ``size`` the counts. A list of sizes is added up, and ``size=False`` takes none.
    - ``unit``: of times or gaps, from ``tl.io.UNITS``. ``size_unit``: ``"bits"``, ``"kB"``, ...
    - ``step``: seconds between counts. ``missing``: ``"interpolate"`` or ``"zero"`` fills holes.
    - ``bin``, ``of``: count ``"packets"`` or ``"bytes"`` in bins of so many seconds while reading.
    - ``protocol``, ``address``, ``port``: keep only these packets of a capture. ``direction``,
      ``"in"`` or ``"out"``, refers to the address, else to the port, else to the interface.
      ``sender`` and ``receiver`` each fix one end, as ``"192.0.2.1:443"``.
    - ``separator``, ``decimal``, ``day_first``, ``encoding``: how text is written.
    - ``sheet``, ``variable``, ``member``: the part of a workbook, array file or zip file.
    - ``executor``: reads several captures side by side.

    >>> load([0.0, 0.5, 2.0])
    <Arrivals: 3 packets · 2 s>
    >>> load([[0, 60], [20, 1500], [50, 60]], unit="ms").gaps.round(3).tolist()
    [0.02, 0.03]
    """
    given = locals()
    options = Options(**{key: given[key] for key in Options.__annotations__ if key in given})
    notes = Notes()
    if isinstance(source, Iterator) and not hasattr(source, "read"):
        source = list(source)
    with reporting(progress) as report:
        if isinstance(source, Arrivals | Series):
            options.forbid(("kind", *FOR_TABLES, *FILTERS), "a trace")
            if bin is None and name is None:
                return source
            trace = _rebinned(source, options)
        else:
            sources = sources_of(source)
            trace = _read(source, sources, options, notes, report, executor)
            if name is None and sources and trace.name in ("", "synthetic"):
                name = name_of(sources)
        report(1.0, "Read")
    remarks = [(text, doubt) for text, doubt in notes if text not in trace.notes]
    for text, doubt in remarks:
        if doubt:
            warn(text)
    return trace.labelled(name, notes=[text for text, _ in remarks])


def _read(
    data: Any,
    sources: list[Source],
    options: Options,
    notes: Notes,
    progress: Progress,
    executor: Executor | None,
) -> Trace:
    if sources:
        with sources[0].open(options) as stream:
            is_capture = capture_format(stream.head)
        if is_capture:
            from trafficlab.io.captures.read import read_captures

            return read_captures(sources, options, notes, progress, executor)
    from trafficlab.io.formats import read_tables

    trace, was_binned = read_tables(data, sources, options, notes, progress)
    return trace if was_binned else _rebinned(trace, options)


def _rebinned(trace: Trace, options: Options) -> Trace:
    if options.bin is None:
        return trace
    if isinstance(trace, Arrivals):
        return trace.bin(options.bin, options.of or "packets")
    if options.of not in (None, trace.unit):
        raise TrafficLabError("The data is a series already, so of= has no choice. Leave it out.")
    factor = options.bin / (trace.step or 1.0)
    if not 0.5 < factor < 2**62 or abs(factor - round(factor)) > 1e-6 * factor:
        raise TrafficLabError(
            f"The data is a series with steps of {trace.step or 1:g} s. Give bin= as a whole "
            "multiple of that."
        )
    return trace.aggregate(round(factor))
