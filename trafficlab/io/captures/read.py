"""From one capture, or the files of a rotated one, to a trace."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from trafficlab.core.checks import Ints
from trafficlab.core.errors import TrafficLabError, note, refusal
from trafficlab.core.parallel import run_parts
from trafficlab.core.progress import SILENT, Progress
from trafficlab.core.words import Words, joined, words
from trafficlab.io.captures import magic, pcap, pcapng
from trafficlab.io.captures.artefacts import Artefacts
from trafficlab.io.captures.filters import chosen
from trafficlab.io.captures.headers import headers_of
from trafficlab.io.captures.packets import SIZE, STAMP, START, Packets
from trafficlab.io.events import Bins, Events, Window, binned
from trafficlab.io.notes import Notes
from trafficlab.io.options import FILTERS, FOR_TABLES, Options
from trafficlab.io.sources import Source
from trafficlab.traces import Trace
from trafficlab.traces.binning import sums_sizes

SYNTHETIC = note(
    "synthetic", "The packets bear the address that TrafficLab gives to synthetic traffic."
)
_MARK = magic.RECEIVER_MAC + magic.SYNTHETIC_MAC


def runs(
    source: Source, options: Options, notes: Notes, progress: Progress, *, dissect: bool = False
) -> Iterator[tuple[Ints, Any, Any]]:
    """Nanoseconds, wire lengths and headers of the chosen packets, good until the next run."""
    filtered, artefacts = bool(options.given(FILTERS)), Artefacts()
    with source.open(options) as stream:
        form = magic.capture_format(stream.head)
        if not form:
            raise refusal(
                "not-a-capture", "This is not a pcap or pcapng capture. Give only captures."
            )
        for packets in (pcap if form == "pcap" else pcapng).read(stream, notes):
            progress(stream.fraction, f"Reading {source.name}")
            start = packets.fields[START, 0]
            if packets.data[start : start + len(_MARK)].tobytes() == _MARK:
                notes.add(SYNTHETIC)
            found: Any = headers_of(packets) if filtered or dissect else None
            if filtered and not (keep := chosen(found, options, notes)).all():
                notes.count(
                    note("filtered-out", "Packets that the filter left out"), keep.size - keep.sum()
                )
                packets = Packets(packets.data, packets.fields.compress(keep, axis=1))
                found = found[keep]
            if packets.fields.size:
                artefacts.add(packets)
                yield packets.fields[STAMP], packets.fields[SIZE].astype(np.uint32), found
    artefacts.report(notes)


def read_captures(
    sources: list[Source],
    options: Options,
    notes: Notes,
    progress: Progress,
    executor: Executor | None,
) -> Trace:
    """Arrivals, or a Series where ``options.bin`` is set."""
    options.forbid([name for name in FOR_TABLES if name != "kind"], "a capture")
    if options.kind not in (None, "times"):
        raise refusal(
            "does-not-apply", "A capture holds times. Leave `kind=` out; `bin=` gives counts."
        )
    notes.note(
        "meaning-of-sizes",
        "Sizes are whole lengths on the wire, however much of each packet was kept.",
    )
    if filters := options.given(FILTERS):
        notes.note(
            "filter",
            "Filter: {filters}.",
            filters=joined(
                (words("`{name}={value}?`", name=f, value=getattr(options, f)) for f in filters),
                ", ",
            ),
        )
    window = None
    if len(sources) > 1:
        notes.note(
            "files-joined",
            "{count:,} captures were joined in the order of their first packets.",
            count=len(sources),
        )
        sources, window = in_order(sources, options, progress.part(0, 0))

    def gather(window: Window | None, notes: Notes) -> Any:
        read = partial(_gather, options=options, window=window)
        parts: Any
        if executor is not None and len(sources) > 1 and all(s.portable for s in sources):
            parts = run_parts(read, sources, executor, progress, "Reading captures")
        else:
            n = len(sources)
            parts = (
                read(source, progress=progress.part(at / n, (at + 1) / n))
                for at, source in enumerate(sources)
            )
        whole = _container(options, window)
        for part, remarks in parts:
            whole.merge(part)
            notes.merge(remarks)
        return whole

    def again(window: Window) -> Bins:
        sources[0].require_second_pass("Binning times that are out of order takes two passes")
        return gather(window, Notes())

    gathered = gather(window, notes)
    if not gathered.count:
        raise nothing_left(options, notes)
    synthetic = SYNTHETIC in notes
    if isinstance(gathered, Events):
        return gathered.arrivals(notes, synthetic=synthetic)
    unit = "bytes" if gathered.by_size else "packets"
    return binned(gathered, again, notes, unit=unit, synthetic=synthetic)


def in_order(
    sources: list[Source], options: Options, progress: Progress
) -> tuple[list[Source], Window | None]:
    """The files by their first packets, since names may wrap round, and the first stamp."""
    firsts = []
    for source in sources:
        first = next(runs(source, options, Notes(), progress), None)
        source.require_second_pass("Joining captures takes two passes")
        firsts.append(np.inf if first is None else int(first[0].min()))
    order = sorted(range(len(sources)), key=firsts.__getitem__)
    return [sources[at] for at in order], None if min(firsts) == np.inf else (min(firsts), None)


def nothing_left(options: Options, notes: Notes) -> TrafficLabError:
    """The refusal for a capture that gives no packet."""
    reasons = Words.of(words(" {text}", text=each.text) for each in notes if each.kind == "doubt")
    if options.given(FILTERS):
        return refusal(
            "filter-matches-nothing",
            "No packet passes the filter.{reasons} `tl.io.flows(path)` lists what the capture "
            "holds.",
            reasons=reasons,
        )
    return refusal(
        "empty",
        "The capture holds no whole packet with a time.{reasons} Capture again.",
        reasons=reasons,
    )


def _container(options: Options, window: Window | None) -> Any:
    if options.bin is None:
        return Events()
    return Bins(options.bin, sums_sizes(options.of, "packets"), window)


def _gather(
    source: Source, options: Options, window: Window | None, progress: Progress = SILENT
) -> tuple[Any, Notes]:
    gathered, notes = _container(options, window), Notes()
    for stamps, sizes, _ in runs(source, options, notes, progress):
        gathered.add(stamps, sizes)
    return gathered, notes
