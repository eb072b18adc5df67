"""``Study``: the actions on a store of traces and results, and the traits that show it."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import traitlets as t

from trafficlab import datasets
from trafficlab.core.atomic import PathLike
from trafficlab.core.code import Name, call
from trafficlab.core.errors import Cancelled, Notice, TrafficLabError, quiet, refusal, unknown, warn
from trafficlab.core.progress import Progress
from trafficlab.evaluation.comparing import compare
from trafficlab.evaluation.diagnostics import Diagnostics
from trafficlab.evaluation.fitting import Fit, fit
from trafficlab.evaluation.judging import queue_error
from trafficlab.evaluation.ranking import Ranking, Row
from trafficlab.io.load import load
from trafficlab.planning import plan
from trafficlab.study.archive import is_study, opened, write_archive
from trafficlab.study.document import Packed, unpacked
from trafficlab.study.file import StudyFile, checked_path, files_at, make_way
from trafficlab.study.jobs import Job, Worker, notice_of
from trafficlab.study.kept import KeptFit, KeptPlan, Reading, Refusal, stamp_of
from trafficlab.study.script import GIVEN, script_of
from trafficlab.study.store import Store, same_trace
from trafficlab.traces import Arrivals, Series, Streams, Traffic, as_traffic
from trafficlab.traces.dates import Date

__all__ = ["SLIDER_LOADS", "KeptFit", "KeptPlan", "Study"]

SLIDER_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


class Study(t.HasTraits):
    """The state that panels share: traces, their fits and plans, and the script for them all.

    Actions run in the background, and ``wait()`` returns when they are done.

    Parameters
    ----------
    source : trace, path, str or array_like, optional
        A trace, a dataset's name, anything that ``tl.load`` takes, or a saved study, whose file is
        then kept up to date.
    path : str or path, optional
        A ``.trafficlab`` file to keep up to date. If it exists, the study resumes from it, and
        ``source`` is added only if it is new or has changed.

    Attributes
    ----------
    traces : tuple of str
        A label for each trace, oldest first.
    current : str or None
        The label of the trace that actions and panels work on.
    overlay : str or None
        The label of another trace to draw beside it.
    trace : Arrivals, Series or None
        The current trace. Assigning another adds it, and the earlier ones keep their fits.
    whole : Arrivals, Series or None
        The trace as it was loaded, of which ``trace`` may be a part.
    plans : tuple
        The current trace's plans, oldest first, each with its ``plan`` and ``arguments``.
    judged : dict
        The queue errors that ``judge_on`` found, by ``(variable, label)``.
    path : pathlib.Path or None
        The file that is kept up to date.
    unsaved : bool
        Whether there is work that no file holds yet.
    saved_at : datetime or None
        When the file was last written.
    file_notice : str
        Why the file is not saved, is saved elsewhere or is not shown whole; otherwise empty.

    Examples
    --------
    >>> import trafficlab as tl
    >>> study = tl.widgets.Study("synthetic-poisson")
    >>> study.fit("poisson").wait().fits
    [<Fit: Poisson to synthetic-poisson · 100,000 packets · 5.58 min>]
    """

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
    path = t.Any(None, allow_none=True)
    unsaved = t.Bool(False)
    saved_at = t.Any(None, allow_none=True)
    file_notice = t.Unicode("")
    model = t.Unicode("farima")
    options = t.Dict()

    def __init__(self, source: Any = None, *, path: PathLike | None = None) -> None:
        self._store, self.worker = Store(), Worker()
        self._file: StudyFile | None = None
        self._unkept = ""  # why there is no file, though one was asked for
        self._loading: tuple[Job, Any] | None = None
        super().__init__()
        self.worker.observe(lambda _: self._publish(), "busy")
        if path is not None:
            self._resume(path)
        (self._take_if_new if self._store.kept else self._take)(source)
        self.worker.after_success = self.judge_ticked  # fits can be ticked while other work runs
        error = self.worker.error or self.file_notice
        if not self.worker.failure:
            self.judge_ticked()
        self.worker.error = error

    @property
    def fits(self) -> list[Fit]:
        """The fits of the current trace, oldest first."""
        return [entry.fit for entry in self.entries]

    @property
    def ticked(self) -> list[KeptFit]:
        """The fits that the diagnostics show."""
        return [entry for entry in self.entries if entry.color is not None]

    @property
    def script(self) -> str:
        """Python that reproduces the study."""
        return script_of(self._store)

    @property
    def writes(self) -> set[str]:
        """The lines of the script that write a file."""
        codes = [kept.code for kept in self._store.kept.values()]
        return {line for code in codes for key, line in code.items() if key.startswith("write ")}

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The doubts that loading the current trace gave, with their codes and remedies."""
        return kept.reading.doubts if (kept := self._store.here) else ()

    @property
    def doubts(self) -> tuple[str, ...]:
        """The warnings that loading the current trace gave."""
        return tuple(map(str, self.notices))

    @property
    def diagnostics(self) -> Diagnostics | None:
        """What draws the current trace beside twins, once some were simulated."""
        return kept.diagnostics if (kept := self._store.here) else None

    def load_dataset(self, name: str, stand_in: bool = False) -> Study:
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

    def load_file(self, path: Any, content: bytes | None = None, **options: Any) -> Study:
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
            return self._open(path, content)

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
            narrowed = self._store.with_part(start, stop)
            self.worker.cancel("")
            self._turn(narrowed)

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
            if self._store.named(label) is not self._store.here:
                self.worker.cancel("")
            self.worker.error = ""
            self._turn(replace(self._store, current=label))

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
            rest = self._store.without(label)
            self.worker.cancel("")
            self._turn(rest)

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
        return self._store.named(label).trace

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
            self._commit(self._store.with_line(key, source))

    def fit(self, model: str | None = None, **options: Any) -> Study:
        """Fit a model, and then simulate its twins for the diagnostics.

        Parameters
        ----------
        model : str, optional
            A family's name. If left out, the one that the model panel shows, with its options.
        **options
            The family's options, as for ``tl.fit``.

        Returns
        -------
        Study
            This study, while the work goes on in the background.

        Examples
        --------
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study(tl.datasets.load("synthetic-lan")[:2000])
        >>> study.fit("poisson").wait().fits[0].title
        'Poisson'
        """
        name, chosen = (self.model, dict(self.options)) if model is None else (model, options)
        trace = self._store.required.trace

        def work(job: Job) -> None:
            result = fit(trace, name, progress=job.progress.part(0, 0.5), **chosen)
            with job.publishing():
                store, variable = self._store.with_fit(result, None)
                self._commit(store.ticked(variable, True))
            self._judge_ticked(job, job.progress.part(0.5, 1))

        return self._start("Fitting", work)

    def compare(self, **target: Any) -> Study:
        """Fit and rank every model that suits the trace, and then tick the best.

        Parameters
        ----------
        **target
            A target of ``tl.plan``, such as ``delay="50 ms"``, by which to rank the models.

        Returns
        -------
        Study
            This study, while the work goes on in the background.

        Examples
        --------
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study(tl.datasets.load("synthetic-counts")[:500])
        >>> len(study.compare().wait().fits) > 10
        True
        """
        kept, arguments = self._store.required, _seeded(target)

        def work(job: Job) -> None:
            rows: list[Row] = []

            def arrived(row: Row) -> None:
                rows.append(row)
                with job.publishing():
                    store = self._store.with_fit(row.fit, row.error)[0] if row.fit else self._store
                    if "ranking" not in kept.code:  # a finished one stays until the next ends
                        store = store.changed(ranking=Ranking.of(kept.trace.headline, rows, ()))
                    self._commit(store)

            progress = job.progress.part(0, 0.9)
            ranking = compare(kept.trace, on_result=arrived, progress=progress, **arguments)
            line = f"ranking = {call('tl.compare', Name('trace'), **arguments)}"
            with job.publishing():
                self._commit(self._store.changed(ranking=ranking).with_line("ranking", line))
                store, best = self._store.with_fit(ranking.best, None)
                self._commit(store.ticked(best, True))
            self._judge_ticked(job, job.progress.part(0.9, 1))

        return self._start("Comparing models", work)

    def judge_on(self, variable: str, label: str) -> Study:
        """Score a fit on another trace, and put its queue error in ``judged``.

        Parameters
        ----------
        variable : str
            The fit's name in the script, such as ``"fit1"``. It may belong to any trace.
        label : str
            One of ``traces``.

        Returns
        -------
        Study
            This study, while the work goes on in the background.

        Examples
        --------
        >>> import trafficlab as tl
        >>> lan = tl.datasets.load("synthetic-lan")
        >>> study = tl.widgets.Study(lan[:2000]).fit("poisson").wait()
        >>> study.trace = lan[2000:4000]
        >>> list(study.judge_on("fit1", study.current).wait().judged)
        [('fit1', 'synthetic-lan (2)')]
        """
        (owner, entry), other = self._store.fit_named(variable), self._store.named(label)

        name = Name("trace" if other.label == owner.label else other.variable)
        source = call("tl.queue_error", name, Name(variable), twins=entry.twins, seed=0)

        def keep(error: float) -> None:
            store = self._store.with_line(f"{variable} on {other.variable}", source, owner.label)
            self._commit(store.changed(label, judged={**store.kept[label].judged, variable: error}))

        self.worker.compute(
            f"Judging {entry.label} on {label}",
            lambda step: queue_error(other.trace, entry.fit, entry.twins, seed=0, progress=step),
            keep,
        )
        return self

    def plan(self, variable: str | None = None, **arguments: Any) -> Study:
        """Plan for the current trace or one of its fits, and add the result to ``plans``.

        Parameters
        ----------
        variable : str, optional
            The fit's name in the script, such as ``"fit1"``. If left out, the trace itself.
        **arguments
            Those of ``tl.plan``. A plan with the same ones is replaced.

        Returns
        -------
        Study
            This study, while the work goes on in the background.

        Examples
        --------
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study(tl.datasets.load("synthetic-lan")[:5000])
        >>> study.plan(delay="50 ms").wait().plans[0].variable
        'plan1'
        """
        kept = self._store.required
        fits = {entry.variable: entry.fit for entry in kept.entries}
        if variable is not None and variable not in fits:
            raise unknown("fit of this trace:", variable, fits)
        given = {key: value for key, value in arguments.items() if value is not None}
        source = call("tl.plan", Name(variable or "trace"), **_seeded(given))

        planned = kept.trace if variable is None else fits[variable]
        self.worker.compute(
            "Planning",
            lambda progress: plan(planned, progress=progress, **_seeded(given)),
            lambda new: self._commit(
                self._store.with_plan(KeptPlan(new, "", variable, given), source)
            ),
        )
        return self

    def show(self, variable: str, ticked: bool) -> None:
        """Tick or untick a fit. The diagnostics show those that are ticked.

        Parameters
        ----------
        variable : str
            The fit's name in the script, such as ``"fit1"``.
        ticked : bool
            Whether to show it.
        """
        with self.worker.lock:
            self._commit(self._store.ticked(variable, ticked))
            self.judge_ticked()

    def judge_ticked(self) -> None:
        """Simulate the twins that ticked fits lack, unless other work is running."""
        if not self.worker.busy and any(entry.evidence is None for entry in self.ticked):
            self.worker.start("Simulating twins", lambda job: self._judge_ticked(job, job.progress))

    def cancel(self) -> None:
        """Stop the running action. What it has not yet finished is dropped.

        Examples
        --------
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study(tl.datasets.load("synthetic-lan")[:2000])
        >>> study.fit("regimes").cancel()
        """
        self.worker.cancel()

    def wait(self, timeout: float | None = None) -> Study:
        """Return when the running action has ended, and the study's file is up to date.

        Parameters
        ----------
        timeout : float, optional
            The most seconds to wait. If left out, there is no limit.

        Returns
        -------
        Study
            This study.

        Raises
        ------
        TrafficLabError
            The error that ended the action, if one did. It is raised once.

        Examples
        --------
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study(tl.datasets.load("synthetic-lan")[:2000])
        >>> len(study.fit("poisson").wait().fits)
        1
        """
        self.worker.wait(timeout)
        if self._file and timeout is None:
            self._file.flush()
        failure, self.worker.failure = self.worker.failure, None
        if failure:
            raise failure
        return self

    def save(self, path: PathLike | None = None) -> None:
        """Write the whole study to one file, and from now on keep that file up to date.

        Parameters
        ----------
        path : str or path, optional
            A name that ends in ``.trafficlab``. If left out, the study's own file. A study that is
            already there is replaced, after it is copied if it has results that this one lacks. A
            file that cannot be opened as a study is never replaced.

        Examples
        --------
        >>> import tempfile
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study("synthetic-counts").fit("poisson").wait()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study.save(f"{folder}/office.trafficlab")
        ...     tl.widgets.Study(f"{folder}/office.trafficlab").wait().fits[0].title
        'Poisson'
        """
        target, file = checked_path(self.path if path is None else path), self._file
        if file is None or file.path != target:
            if file:
                file.flush()
            file = self._file_at(target, make_way(target, self._store))
        file.write(written := self._store)
        with self.worker.lock:
            self._file, self._unkept = file, ""
            if self._store is not written:
                file.offer(self._store)
            self._show_saving()
        for problem in file.problems:
            warn(problem)

    def to_bytes(self) -> bytes:
        """What ``save`` would write, for a download.

        Returns
        -------
        bytes
            The content of a ``.trafficlab`` file.

        Examples
        --------
        >>> import trafficlab as tl
        >>> content = tl.widgets.Study("synthetic-counts").to_bytes()
        >>> tl.widgets.Study().load_file("office.trafficlab", content).wait().traces
        ('synthetic-counts',)
        """
        packed, file = Packed(self._store), io.BytesIO()
        write_archive(file, packed.document, packed.members)
        for reason in packed.left_out:
            warn(reason)
        return file.getvalue()

    def __setattr__(self, name: str, value: Any) -> None:
        # Without the lock, a job that is publishing would put the old value back.
        with self.worker.lock if name in ("trace", "current", "overlay") else nullcontext():
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Study: {'no trace' if self.trace is None else self.trace.headline}>"

    def _start(self, label: str, work: Callable[[Job], None]) -> Study:
        self.worker.start(label, work)
        return self

    def _commit(self, store: Store) -> None:
        """Every change of what the study holds passes here, under the worker's lock."""
        if store.overlay == store.current or store.overlay not in store.kept:
            store = replace(store, overlay=None)
        self._store = store
        if self._file:
            self._file.offer(store)
        self._publish()
        self._show_saving()

    def _turn(self, store: Store) -> None:
        """A change after which another trace may be the current one."""
        self._loading = None
        with self.worker.lock, self.hold_trait_notifications():
            self.refusal = None
            self._commit(store)
        self.judge_ticked()

    def _publish(self) -> None:
        """Set the traits all at once, so that no observer sees one trace with another's fits."""
        store, kept = self._store, self._store.here
        file = kept.reading.file if kept else None
        loading = self._loading if self._loading and self._loading[0] is self.worker.job else None
        if self.refusal:
            file = (self.refusal.path, self.refusal.content)
        elif loading:
            file = loading[1]
        code = dict(kept.code if kept else store.loose)
        with self.hold_trait_notifications():
            self.traces, self.current, self.overlay = (
                tuple(store.kept),
                store.current,
                store.overlay,
            )
            self.trace, self.whole = (kept.trace, kept.reading.whole) if kept else (None, None)
            self.part, self.loading = kept.span if kept else None, loading is not None
            self.load_options, self.file = dict(kept.reading.options) if kept else {}, file
            self.entries, self.plans = (kept.entries, kept.plans) if kept else ((), ())
            self.ranking, self.judged = kept.ranking if kept else None, store.judged
            if list(code) != list(self.code):
                self.code = {}  # traitlets would take a change of order alone for no change
            self.code = code

    def _show_saving(self) -> None:
        with self.worker.lock, self.hold_trait_notifications():
            file, held = self._file, self._store.kept.values()
            if file:
                self.path, self.saved_at, self.unsaved = file.path, file.saved_at, file.unsaved
            else:
                self.unsaved = any(kept.has_work or kept.reading.content for kept in held)
            unread = [each.notice for kept in held for each in kept.aside.fits]
            said = [*(file.problems if file else [self._unkept]), *unread]
            self.file_notice = " ".join(filter(None, map(str, said)))

    def _load(
        self,
        name: Any,
        read: Callable[[Progress], Reading],
        source: str,
        file: tuple[Any, bytes | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> Study:
        def work(job: Job) -> None:
            try:
                with quiet() as doubts:
                    reading = read(job.progress)
            except Exception as error:
                if file and not isinstance(error, Cancelled):
                    with job.publishing():
                        self.refusal = Refusal(*file, options or {}, notice_of(error))
                raise
            with job.publishing():
                doubted = replace(reading, doubts=tuple(doubts))
                self._turn(self._store.with_reading(doubted, f"trace = {source}"))

        with self.worker.lock, self.hold_trait_notifications():
            self._loading = self.worker.start(f"Loading {os.path.basename(name)}", work), file
            self.refusal = None
            self._publish()
        return self

    def _take(self, source: Any, **options: Any) -> None:
        if isinstance(source, Arrivals | Series | Streams):
            self.trace = source
        elif isinstance(source, str) and source in datasets.names() and not os.path.exists(source):
            self.load_dataset(source).worker.wait()
        elif isinstance(source, str | os.PathLike):
            self.load_file(source, **options).worker.wait()
        elif source is not None:
            several = isinstance(source, list | tuple) and source and hasattr(source[0], "notes")
            self.trace = source if several else load(source)

    def _take_if_new(self, source: Any) -> None:
        """A resumed study stays as it was left, unless its source now holds other traffic."""
        saved = self._store
        readings = [kept.reading for kept in saved.kept.values()]
        named = isinstance(source, str | os.PathLike)
        earlier = [r for r in readings if named and (str(r.path), r.content) == (str(source), None)]
        if source is None or (earlier and stamp_of(source) in [None, *(r.stamp for r in earlier)]):
            return
        self._take(source, **(earlier[-1].options if earlier else {}))
        if not self.worker.failure and any(same_trace(self.whole, r.whole) for r in readings):
            self._turn(saved)

    def _file_at(self, path: Any, document: dict[str, Any] | None) -> StudyFile:
        return StudyFile(path, self._store, document, self._show_saving, self.worker.cancel)

    def _open(self, path: Any, content: bytes | None = None) -> Study:
        """Start to open a study's file here. Traces that are here already stay."""

        def work(job: Job) -> None:
            for file in files_at(path) if content is None else ():
                file.flush()
            with opened(path, content) as archive:
                saved = unpacked(archive)
            with job.publishing():
                own = self._store
                if any(kept.has_work for kept in own.kept.values()):
                    raise refusal(
                        "study-has-work",
                        "{path} is a whole study, and this workbench has work of its own. Open the "
                        "file in a new workbench.",
                        path=os.path.basename(path),
                    )
                self._turn(saved.with_traces_of(own))
                if content is None and self._file is None:
                    self._file = self._file_at(checked_path(path), archive.document)
                    self._commit(self._store) if own.kept else self._show_saving()

        return self._start(f"Opening {os.path.basename(path)}", work)

    def _resume(self, path: PathLike) -> None:
        """Open the file if it is there, and keep it up to date unless it cannot be opened."""
        for file in files_at(target := checked_path(path)):
            file.stop()  # a rerun cell leaves its old study alive, but out of sight
            file.flush()
        if not os.path.exists(target):
            self._file = self._file_at(target, None)
        else:
            self._open(path).worker.wait()
            if self.worker.failure:
                self._unkept = f"{self.worker.error} Until then, new work is not saved."
        self._show_saving()

    def _judge_ticked(self, job: Job, progress: Progress) -> None:
        while True:
            with job.publishing():
                kept = self._store.required
            waiting = (e for e in kept.entries if e.color is not None and e.evidence is None)
            if (entry := next(waiting, None)) is None:
                return
            diagnostics = kept.diagnostics or Diagnostics(kept.trace, loads=SLIDER_LOADS)
            try:
                found = diagnostics.evidence(entry.fit.model, entry.twins, 0, progress, entry.label)
            except TrafficLabError:
                with job.publishing():  # left ticked, it would fail every later job too
                    self._commit(self._store.ticked(entry.variable, False))
                raise
            with job.publishing():
                self._commit(
                    self._store.changed(diagnostics=diagnostics).with_evidence(entry, found)
                )

    @t.validate("trace")
    def _checked_trace(self, proposal: Any) -> Traffic | None:
        return None if proposal.value is None else as_traffic(proposal.value)

    @t.observe("trace")
    def _trace_assigned(self, _: Any) -> None:
        with self.worker.lock:
            store, trace = self._store, self.trace
            if trace is not (store.here.trace if store.here else None):
                with self.hold_trait_notifications():
                    self.worker.cancel("The trace changed.")
                    held = (kept.label for kept in store.kept.values() if kept.trace is trace)
                    if (label := next(held, None)) or trace is None:
                        self._turn(replace(store, current=label))
                    else:
                        self._turn(store.with_trace(Reading(trace), trace, {"load": GIVEN}))

    @t.validate("current", "overlay")
    def _checked_label(self, proposal: Any) -> str | None:
        return None if proposal.value is None else self._store.named(proposal.value).label

    @t.observe("current")
    def _current_assigned(self, _: Any) -> None:
        if self.current is not None and self.current != self._store.current:
            self.select(self.current)

    @t.observe("overlay")
    def _overlay_assigned(self, _: Any) -> None:
        with self.worker.lock:
            if self.overlay != self._store.overlay:
                self._commit(replace(self._store, overlay=self.overlay))

    @t.observe("file_notice")
    def _show_notice(self, change: Any) -> None:
        if change.new or self.worker.error == change.old:
            self.worker.error = change.new


def _seeded(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments with a seed, without which the script could not repeat the result."""
    return {**arguments, "seed": arguments.get("seed") or 0}
