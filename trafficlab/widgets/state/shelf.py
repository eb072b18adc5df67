"""The traces of a study: loading them, choosing parts, and turning from one to another."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, count
from typing import Any, Self

import traitlets as t

from trafficlab import datasets
from trafficlab.core.errors import Cancelled, TrafficLabError, quiet, unknown
from trafficlab.core.progress import Progress
from trafficlab.evaluation.diagnostics import Diagnostics
from trafficlab.io.load import load
from trafficlab.traces import Arrivals, Series, Traffic, as_traffic, merged
from trafficlab.traces.dates import Date
from trafficlab.traces.streams import same_numbers
from trafficlab.widgets.code import call
from trafficlab.widgets.state.archive import is_study
from trafficlab.widgets.state.kept import KeptTrace, Reading, Refusal, free_variable
from trafficlab.widgets.state.script import GIVEN, script_of
from trafficlab.widgets.worker import Job, Worker, plain_words

_LONGEST_NAME = 40  # display: characters of a trace's name in its label
_CHANGED = "this has changed since, so only the study has the earlier numbers"


class Shelf(t.HasTraits):
    """Several traces, each with its work. The traits show the ``current`` one."""

    traces = t.Tuple()
    current = t.Unicode(None, allow_none=True)
    overlay = t.Unicode(None, allow_none=True)
    trace = t.Any(None, allow_none=True)
    whole = t.Any(None, allow_none=True)
    part = t.Any(None, allow_none=True)
    loading = t.Bool(False)
    file = t.Any(None, allow_none=True)
    load_options = t.Dict()
    refusal = t.Any(None, allow_none=True)
    entries = t.Tuple()
    ranking = t.Any(None, allow_none=True)
    plans = t.Tuple()
    judged: t.Dict[Any, Any] = t.Dict()
    code = t.Dict()

    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker()
        self._kept: dict[str, KeptTrace] = {}
        self._label: str | None = None
        self._loose: dict[str, str] = {}  # lines that were recorded before there was a trace
        self._loading: tuple[Job, Any] | None = None
        self.worker.observe(lambda _: self._publish(), "busy")

    @property
    def script(self) -> str:
        """Python that reproduces the study."""
        with self.worker.lock:
            lines = script_of(list(self._kept.values()), self._label)
            return "\n".join(["import trafficlab as tl", *self._loose.values(), *lines])

    @property
    def writes(self) -> set[str]:
        """The lines of the script that write a file."""
        codes = [kept.code for kept in self._kept.values()]
        return {line for code in codes for key, line in code.items() if key.startswith("write ")}

    @property
    def doubts(self) -> tuple[str, ...]:
        """The warnings that loading the current trace gave."""
        return kept.reading.doubts if (kept := self._here) else ()

    @property
    def diagnostics(self) -> Diagnostics | None:
        """What draws the current trace beside twins, once some were simulated."""
        return kept.diagnostics if (kept := self._here) else None

    def load_dataset(self, name: str, stand_in: bool = False) -> Self:
        """Load a dataset of the catalogue.

        Parameters
        ----------
        name : str
            One of ``tl.datasets.names()``.
        stand_in : bool, default False
            Whether to take a synthetic stand-in if the real trace cannot be had.

        Returns
        -------
        Study
            This study, while the work goes on in the background.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.widgets.Study().load_dataset("synthetic-video").wait().trace)
        30000
        """

        def read(progress: Progress) -> Reading:
            return Reading(datasets.load(name, stand_in=stand_in, progress=progress))

        return self._load(name, read, call("tl.datasets.load", name, stand_in=stand_in or None))

    def load_file(self, path: Any, content: bytes | None = None, **options: Any) -> Self:
        """Load a file as a further trace.

        It replaces an earlier reading of the same file that has no fits or plans.

        Parameters
        ----------
        path : str or path
            The file, or the name of an uploaded one. A saved study opens here if there is no work.
        content : bytes, optional
            What an uploaded file holds.
        **options
            The options of ``tl.load``.

        Returns
        -------
        Study
            This study, while the work goes on in the background.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.widgets.Study().load_file("mine.csv", b"time,size\\n0,60\\n1.5,90\\n").wait()
        <Study: mine.csv · 2 packets · 1.5 s>
        """
        if is_study(path):
            self._open(path, content)
            return self

        def read(progress: Progress) -> Reading:
            if content is not None:
                trace = load(io.BytesIO(content), name=path, progress=progress, **options)
                return Reading(trace, path, content, options)
            stamp = stamp_of(path)
            return Reading(load(path, progress=progress, **options), path, None, options, (), stamp)

        source = call("tl.load", path, **options)
        if content is not None:
            source += "  # first put the uploaded file beside the notebook"
        return self._load(path, read, source, (path, content), options)

    def choose_part(
        self, start: float | Date | None = None, stop: float | Date | None = None
    ) -> None:
        """Study only ``start <= time < stop`` of the whole trace, or all of it again.

        If the current trace has fits or plans, it stays, and the part is a further trace.

        Parameters
        ----------
        start : float, str or date, optional
            The first time to keep, in seconds or as a date. If left out, the beginning.
        stop : float, str or date, optional
            The first time to leave out, in the same way. If left out, the end.

        Examples
        --------
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study("synthetic-video")
        >>> study.choose_part(0, 60)
        >>> len(study.trace)
        1500
        """
        with self.worker.lock:
            kept = self._here
            if kept is None or not isinstance(whole := kept.reading.whole, Arrivals | Series):
                raise TrafficLabError("A part is chosen from one trace. Load one first.")
            part, code, span = whole, {"load": kept.code["load"]}, None
            if (start, stop) != (None, None):
                part, span = whole.between(start, stop), (start, stop)
                code["part"] = f"trace = {call('trace.between', start, stop)}"
            self.worker.cancel("")
            self._add(kept.reading, part, code, kept, span)

    def select(self, label: str) -> None:
        """Turn to another trace, with its fits and plans. A running action is stopped.

        Parameters
        ----------
        label : str
            One of ``traces``.

        Examples
        --------
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study("synthetic-video").load_dataset("synthetic-counts").wait()
        >>> study.select("synthetic-video")
        >>> len(study.trace)
        30000
        """
        with self.worker.lock:
            if self._named(label).label != self._label:
                self.worker.cancel("")
            self.worker.error = ""
            self._turn_to(label)

    def remove(self, label: str) -> None:
        """Drop a trace with its fits and plans. A running action is stopped.

        Parameters
        ----------
        label : str
            One of ``traces``.

        Examples
        --------
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study("synthetic-video").load_dataset("synthetic-counts").wait()
        >>> study.remove("synthetic-counts")
        >>> study.traces
        ('synthetic-video',)
        """
        with self.worker.lock:
            gone = self._named(label)
            self.worker.cancel("")
            fits = {entry.variable for entry in gone.entries}
            lines = {f"{variable} on {gone.variable}" for variable in gone.judged}
            self._kept = {
                kept.label: replace(
                    kept,
                    judged={key: error for key, error in kept.judged.items() if key not in fits},
                    code={key: line for key, line in kept.code.items() if key not in lines},
                )
                for kept in self._kept.values()
                if kept is not gone
            }
            self._turn_to(next(reversed(self._kept), None) if label == self._label else self._label)

    def trace_of(self, label: str) -> Traffic:
        """One of the study's traces, whether or not it is the current one.

        Parameters
        ----------
        label : str
            One of ``traces``.

        Returns
        -------
        Arrivals or Series
            The trace, or the part of it that was chosen.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.widgets.Study("synthetic-video").trace_of("synthetic-video"))
        30000
        """
        return self._named(label).trace

    def record(self, key: str, source: str) -> None:
        """Add a line to the script.

        Parameters
        ----------
        key : str
            What the line does. An earlier line under the same key is removed.
        source : str
            The Python.
        """
        with self.worker.lock:
            if self._label is None:
                self._loose = {**self._loose, key: source}
                self._changed()
            else:
                self._record(self._label, key, source)

    @property
    def _here(self) -> KeptTrace | None:
        return None if self._label is None else self._kept.get(self._label)

    def _open(self, path: Any, content: bytes | None = None) -> None:
        raise NotImplementedError

    def _named(self, label: str) -> KeptTrace:
        if label not in self._kept:
            raise unknown("trace", label, self._kept)
        return self._kept[label]

    def _record(self, label: str, key: str, source: str) -> None:
        code = dict(self._kept[label].code)
        if key != "load":  # which must stay first
            code.pop(key, None)
        self._change(label, code={**code, key: source})

    def _change(self, label: str, **changes: Any) -> None:
        self._kept = {**self._kept, label: replace(self._kept[label], **changes)}
        self._changed()

    def _changed(self) -> None:
        """Called after every change of what a study's file holds."""
        self._publish()

    def _publish(self) -> None:
        """Set the traits all at once, so that no observer sees one trace with another's fits."""
        kept = self._here
        file = kept.reading.file if kept else None
        loading = self._loading if self._loading and self._loading[0] is self.worker.job else None
        if self.refusal:
            file = (self.refusal.path, self.refusal.content)
        elif loading:
            file = loading[1]
        code = dict(kept.code if kept else self._loose)
        with self.hold_trait_notifications():
            self.traces, self.current = tuple(self._kept), self._label
            if self.overlay == self._label or self.overlay not in self._kept:
                self.overlay = None
            self.trace = kept.trace if kept else None
            self.whole = kept.reading.whole if kept else None
            self.part, self.loading = kept.span if kept else None, loading is not None
            self.load_options, self.file = dict(kept.reading.options) if kept else {}, file
            self.entries, self.plans = (kept.entries, kept.plans) if kept else ((), ())
            self.ranking = kept.ranking if kept else None
            self.judged = {
                (variable, each.label): error
                for each in self._kept.values()
                for variable, error in each.judged.items()
            }
            if list(code) != list(self.code):
                self.code = {}  # traitlets would take a change of order alone for no change
            self.code = code

    def _turn_to(self, label: str | None) -> None:
        self._label, self._loading = label, None
        with self.hold_trait_notifications():
            self.refusal = None
            self._changed()

    def _add(
        self,
        reading: Reading,
        trace: Traffic,
        code: dict[str, str],
        old: KeptTrace | None = None,
        span: tuple[Any, Any] | None = None,
    ) -> None:
        """Turn to a trace, which takes the place of ``old`` unless that has work."""
        sharing = (kept for kept in self._kept.values() if kept.reading is reading)
        new = next((kept for kept in sharing if kept.code.get("part") == code.get("part")), None)
        held = list(self._kept.values())
        place = len(held)
        if old and old is not new and not old.has_work:
            held.pop(place := held.index(old))
        if new is None:
            ends = f", {_end(span[0], 'start')} to {_end(span[1], 'end')}" if span else ""
            label = free_label(_name_of(reading) + ends, [kept.label for kept in held])
            variable = free_variable("trace", (kept.variable for kept in held))
            held.insert(place, new := KeptTrace(label, variable, reading, trace, code, span=span))
        self._kept, self._loose = {kept.label: kept for kept in held}, {}
        self._turn_to(new.label)

    def _load(
        self,
        name: Any,
        read: Callable[[Progress], Reading],
        source: str,
        file: tuple[Any, bytes | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> Self:
        def work(job: Job) -> None:
            try:
                with quiet() as doubts:
                    reading = read(job.progress)
            except Exception as error:
                if file and not isinstance(error, Cancelled):
                    with job.publishing():
                        self.refusal = Refusal(*file, options or {}, plain_words(error))
                raise
            with job.publishing():
                self._add_reading(replace(reading, doubts=tuple(doubts)), f"trace = {source}")

        with self.worker.lock, self.hold_trait_notifications():
            self._loading = self.worker.start(f"Loading {os.path.basename(name)}", work), file
            self.refusal = None
            self._publish()
        return self

    def _add_reading(self, reading: Reading, line: str) -> None:
        nearest = list(filter(None, [self._here, *reversed(self._kept.values())]))
        for kept in nearest:
            if kept.code["load"] == line and same_trace(kept.reading.whole, reading.whole):
                return self._add(kept.reading, kept.reading.whole, {"load": line})
        for kept in nearest:
            if kept.code["load"] == line:
                self._record(kept.label, "load", f"{line}  # {_CHANGED}")
        unused = (k for k in nearest if _same_file(k.reading, reading) and not k.has_work)
        return self._add(reading, reading.whole, {"load": line}, next(unused, None))

    @t.validate("trace")
    def _checked_trace(self, proposal: Any) -> Traffic | None:
        return None if proposal.value is None else as_traffic(proposal.value)

    @t.observe("trace")
    def _trace_assigned(self, _: Any) -> None:
        with self.worker.lock:
            trace = self.trace
            if trace is (self._here.trace if self._here else None):
                return
            with self.hold_trait_notifications():
                self.worker.cancel("The trace changed.")
                held = (kept.label for kept in self._kept.values() if kept.trace is trace)
                if (label := next(held, None)) or trace is None:
                    self._turn_to(label)
                else:
                    self._add(Reading(trace), trace, {"load": GIVEN})

    @t.validate("current", "overlay")
    def _checked_label(self, proposal: Any) -> str | None:
        return None if proposal.value is None else self._named(proposal.value).label

    @t.observe("current")
    def _current_assigned(self, _: Any) -> None:
        if self.current is not None and self.current != self._label:
            self.select(self.current)

    @t.observe("overlay")
    def _overlay_assigned(self, _: Any) -> None:
        with self.worker.lock:
            self._changed()


def stamp_of(path: Any) -> tuple[int, ...] | None:
    """A file's size and time of change, which tell cheaply that it is as it was."""
    try:
        found = os.stat(os.path.expanduser(path))
    except (OSError, TypeError, ValueError):
        return None
    return found.st_size, found.st_mtime_ns


def free_label(name: str, taken: list[str]) -> str:
    """``name``, with a number if it is taken."""
    labels = chain([name], (f"{name} ({number})" for number in count(2)))
    return next(label for label in labels if label not in taken)


def _name_of(reading: Reading) -> str:
    name = reading.whole.name if reading.path is None else os.path.basename(reading.path)
    name = " ".join(str(name).split()) or "trace"
    if isinstance(where := reading.options.get("where"), dict):
        name = " ".join([name, *map(str, where.values())])
    if isinstance(reading.whole, Series) and isinstance(column := reading.options.get("size"), str):
        name = f"{name} {column}"
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _end(end: float | Date | None, otherwise: str) -> str:
    if isinstance(end, int | float):
        return f"{end:g}"
    return otherwise if end is None else str(end)


def same_trace(one: Traffic, other: Traffic) -> bool:
    """Whether two traces have the same numbers and the same date."""
    return same_numbers(one, other) and merged(one).start == merged(other).start


def _same_file(one: Reading, other: Reading) -> bool:
    """Whether both read the same content, and not two different series out of it."""
    for option in ("where", "size")[: 1 + isinstance(other.whole, Series)]:
        first, second = (each.options.get(option) for each in (one, other))
        if first and second and first != second:
            return False
    if one.path is None or other.path is None or str(one.path) != str(other.path):
        return False
    return (one.content, one.stamp) == (other.content, other.stamp)
