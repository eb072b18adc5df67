"""``tl.load``: from a file, an array or a table to a trace."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from trafficlab.core.errors import TrafficLabError, warn
from trafficlab.core.progress import Progress, ProgressArg, reporting
from trafficlab.io.captures.magic import capture_format
from trafficlab.io.notes import Notes
from trafficlab.io.options import FILTERS, FOR_TABLES, Column, Options
from trafficlab.io.sources import Source, name_of, sources_of
from trafficlab.io.zones import in_zone, zone_of
from trafficlab.traces import Arrivals, Series, Trace


def load(
    source: Any,
    *,
    kind: str | None = None,
    time: Column | Sequence[Column] | None = None,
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
    where: Mapping[Column, Any] | None = None,
    skip: int | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    bad_rows: str | None = None,
    repeats: str | None = None,
    service: Column | Sequence[Column] | None = None,
    service_unit: str | None = None,
    stamp: str | None = None,
    progress: ProgressArg = None,
    executor: Executor | None = None,
) -> Trace:
    """Read a capture, a log, a table or an array as a trace.

    The format is told from the content, so every option is an override. Whatever was assumed goes
    to the trace's ``notes``, and a guess that could change the answer is also a warning.

    Parameters
    ----------
    source : path, list of paths, open file, bytes, array_like or pandas object
        A path may be a pattern, such as ``"day-*.pcap"``. Several files are joined.
    kind : {"times", "gaps", "counts", "rates", "counter"}, optional
        What the rows hold: times of arrival, gaps between arrivals, the amount in each step, a
        rate per second at each step, or a running total, which becomes the amount in each step.
    time : str, int, list or False, optional
        The column of times or gaps, by name or by its position from 0. A list, such as
        ``["Date", "Time"]``, joins a date and a time of day. False reads none.
    size : str, int, list or False, optional
        The column of sizes or of values. A list of columns is added up, and False reads none.
    unit : {"s", "ms", "us", "ns", "min", "h", "days", "100ns"}, optional
        The unit of times or gaps that are written as numbers.
    size_unit : {"bytes", "bits", "kbit", "kB", "KiB", "MB", "MiB"}, optional
        The unit of the sizes in the file. They are converted to bytes.
    step : float, optional
        Seconds between the values of a series.
    missing : {"interpolate", "zero"}, optional
        How to fill steps that have no value. ``"zero"`` also keeps arrivals with no size or no
        service time.
    name : str, optional
        The trace's name. If left out, the file's.
    bin : float, optional
        Count arrivals in bins of so many seconds while reading, which needs little memory.
    of : {"packets", "bytes"}, optional
        What the bins hold. If left out, packets.
    protocol : str or int, optional
        Keep only this IP protocol of a capture, such as ``"tcp"`` or 17.
    address : str, optional
        Keep only packets to or from this address or network, such as ``"192.0.2.0/24"``.
    port : int, optional
        Keep only packets to or from this port.
    direction : {"in", "out"}, optional
        Keep one direction. It refers to the address, else to the port, else to the interface.
    sender : str or int, optional
        Keep only packets from this end, such as ``"192.0.2.1:443"``, or a node of an ns trace.
    receiver : str or int, optional
        The same for the other end.
    separator : str, optional
        The character between columns of text; ``" "`` stands for any blanks.
    decimal : {".", ","}, optional
        The decimal mark.
    day_first : bool, optional
        Whether 01/02/2024 is the first of February.
    encoding : str, optional
        The encoding of text, such as ``"cp1252"``.
    sheet : str or int, optional
        The sheet of a workbook, by name or by its position from 0.
    variable : str, optional
        The array to read from a ``.mat`` or ``.npz`` file, or the list in a JSON file, such as
        ``"log.entries"``.
    member : str, optional
        The file to read inside a zip archive.
    where : dict, optional
        Keep only the rows in which each column has this value, or one of a list of values, as in
        ``{"interface": "eth0"}``. A column is a name or a position from 0.
    skip : int, optional
        Lines or rows to pass over at the top of each file. 0 reads only the first of several
        tables in one file.
    date_format : str, optional
        How dates are written, in the codes of ``strptime``, such as ``"%y%m%d %H%M%S"``.
    timezone : str, optional
        The zone of dates that name none, such as ``"Europe/Berlin"``. Other dates are shown in it.
    bad_rows : {"refuse", "skip"}, optional
        What to do with a row that cannot be read. Skipped rows are counted in a warning.
    repeats : {"sum"}, optional
        Add up the rows of each step, where a table holds several series.
    service : str, int, pair or bool, optional
        The column of service times, for which each arrival keeps a server busy, or the columns of
        a start and an end, as in ``("start", "end")``. True takes the durations of a known layout,
        or the one column that is named as a duration. If left out, only a saved trace has any.
    service_unit : {"s", "ms", "us", "ns", "min", "h", "days", "100ns"}, optional
        The unit of service times that are written as numbers. They are converted to seconds.
    stamp : {"start", "end"}, optional
        The end of a request that its time marks. With ``"end"``, its service time is taken off.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.
    executor : concurrent.futures.Executor, optional
        Reads several captures side by side.

    Returns
    -------
    Arrivals or Series
        Arrivals for times and gaps, and a Series for the other kinds or with ``bin``.

    Raises
    ------
    TrafficLabError
        If the source cannot be read without doubt. The message names the cause and the remedy.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.load([0.0, 0.5, 2.0])
    <Arrivals: 3 packets · 2 s>
    >>> tl.load([[0, 60], [20, 1500], [50, 60]], unit="ms").gaps.round(3).tolist()
    [0.02, 0.03]
    >>> tl.load(b"time,exec_ms\\n0.5,120\\n2.5,80\\n", service="exec_ms").service.tolist()
    [0.12, 0.08]
    """
    given = locals()
    options = Options(**{key: given[key] for key in Options.__annotations__ if key in given})
    notes = Notes()
    if isinstance(source, Iterator) and not hasattr(source, "read"):
        source = list(source)
    with reporting(progress) as report:
        if isinstance(source, Arrivals | Series):
            options.forbid(("kind", *FOR_TABLES, *FILTERS), "a trace")
            if bin is None and name is None and timezone is None:
                return source
            trace = _rebinned(source, options)
        else:
            sources = sources_of(source)
            if (own := zone_of(source)) is not None:
                options, timezone = replace(options, timezone="UTC"), timezone or own
            trace = _read(source, sources, options, notes, report, executor)
            if name is None and sources and trace.name in ("", "synthetic"):
                name = name_of(sources)
        report(1.0, "Read")
    trace = in_zone(trace, timezone, notes)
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
