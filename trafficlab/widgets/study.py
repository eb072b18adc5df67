"""The state that all panels share, and the actions that change it."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import traitlets as t

from trafficlab import datasets
from trafficlab.core.errors import TrafficLabError, quiet
from trafficlab.core.progress import Progress
from trafficlab.evaluation.comparing import compare
from trafficlab.evaluation.diagnostics import Diagnostics, Evidence
from trafficlab.evaluation.fitting import Fit, fit
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.evaluation.ranking import Ranking, Row
from trafficlab.io.load import load
from trafficlab.traces import Arrivals, Series, Streams, Traffic, as_traffic
from trafficlab.traces.dates import Date
from trafficlab.widgets.code import Name, call
from trafficlab.widgets.worker import Job, Worker

SLIDER_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_GIVEN = "# `trace` is the trace that you gave the workbench."
_TWINS = 8


@dataclass(frozen=True, eq=False)
class KeptFit:
    """A kept fit, which the generated code calls ``variable``. It has a ``color`` while ticked."""

    fit: Fit
    variable: str
    label: str
    color: int | None = None
    error: QueueError | None = None
    evidence: Evidence | None = None

    @property
    def twins(self) -> int:
        """How many twins judge it."""
        return self.error.twins if self.error else _TWINS


class Study(t.HasTraits):
    """The state that panels share: a trace, its fits, and the script that reproduces them.

    Actions run in the background, and ``wait()`` returns when they are done.

    Parameters
    ----------
    source : trace, path, str or array_like, optional
        A trace, a dataset's name, or anything that ``tl.load`` takes.

    Attributes
    ----------
    trace : Arrivals, Series or None
        The traffic that is studied. Assigning another clears the fits.
    whole : Arrivals, Series or None
        The trace as it was loaded, of which ``trace`` may be a part.

    Examples
    --------
    >>> import trafficlab as tl
    >>> study = tl.widgets.Study("synthetic-poisson")
    >>> study.fit("poisson").wait().fits
    [<Fit: Poisson to synthetic-poisson · 100,000 packets · 5.58 min>]
    """

    trace = t.Any(None, allow_none=True)
    whole = t.Any(None, allow_none=True)
    file = t.Any(None, allow_none=True)
    entries = t.Tuple()
    ranking = t.Any(None, allow_none=True)
    code = t.Dict()
    model = t.Unicode("farima")
    options = t.Dict()

    def __init__(self, source: Any = None) -> None:
        super().__init__()
        self.worker = Worker()
        self.worker.after_success = self.judge_ticked  # fits can be ticked while other work runs
        self.diagnostics: Diagnostics | None = None
        self.doubts: tuple[str, ...] = ()
        self._origin: dict[str, str] | None = None
        self._numbers = count(1)
        if isinstance(source, Arrivals | Series | Streams):
            self.trace = source
        elif isinstance(source, str) and source in datasets.names() and not os.path.exists(source):
            self.load_dataset(source).worker.wait()
        elif isinstance(source, str | os.PathLike):
            self.load_file(source).worker.wait()
        elif source is not None:
            several = isinstance(source, list | tuple) and source and hasattr(source[0], "notes")
            self.trace = source if several else load(source)

    @property
    def fits(self) -> list[Fit]:
        """The fits of the present trace, oldest first."""
        return [entry.fit for entry in self.entries]

    @property
    def script(self) -> str:
        """Python that reproduces the study."""
        return "\n".join(["import trafficlab as tl", *self.code.values()])

    @property
    def ticked(self) -> list[KeptFit]:
        """The fits that the diagnostics show."""
        return [entry for entry in self.entries if entry.color is not None]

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
        self.file = None
        return self._load(
            name,
            lambda progress: datasets.load(name, stand_in=stand_in, progress=progress),
            call("tl.datasets.load", name, stand_in=stand_in or None),
        )

    def load_file(self, path: Any, content: bytes | None = None, **options: Any) -> Study:
        """Load a file.

        Parameters
        ----------
        path : str or path
            The file, or the name of an uploaded one.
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
        source = call("tl.load", path, **options)
        if content is None:
            self._load(path, lambda progress: load(path, progress=progress, **options), source)
        else:
            self._load(
                path,
                lambda progress: load(io.BytesIO(content), name=path, progress=progress, **options),
                f"{source}  # first put the uploaded file beside the notebook",
            )
        self.file = (path, content)
        return self

    def choose_part(
        self, start: float | Date | None = None, stop: float | Date | None = None
    ) -> None:
        """Study only ``start <= time < stop`` of the whole trace, or all of it again.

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
        if not isinstance(self.whole, Arrivals | Series):
            raise TrafficLabError("A part is chosen from one trace. Load one first.")
        part, code = self.whole, {"load": self.code["load"]}
        if (start, stop) != (None, None):
            part = self.whole.between(start, stop)
            code["part"] = f"trace = {call('trace.between', start, stop)}"
        with self.worker.lock:
            self.worker.cancel("")
            self._set_trace(part, code)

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
        trace = self._required_trace()

        def work(job: Job) -> None:
            result = fit(trace, name, progress=job.progress.part(0, 0.5), **chosen)
            with job.publishing():
                self.show(self._keep(result, None), True)
            self._judge_ticked(job, job.progress.part(0.5, 1))

        self.worker.start("Fitting", work)
        return self

    def compare(self) -> Study:
        """Fit and rank every model that suits the trace, and then tick the best.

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
        trace = self._required_trace()

        def work(job: Job) -> None:
            rows: list[Row] = []
            variables: dict[str, str] = {}

            def arrived(row: Row) -> None:
                rows.append(row)
                with job.publishing():
                    if row.fit:
                        variables[row.name] = self._keep(row.fit, row.error)
                    self.ranking = Ranking.of(trace.headline, rows, ())

            ranking = compare(trace, on_result=arrived, progress=job.progress.part(0, 0.9))
            with job.publishing():
                self.ranking = ranking
                self.record("ranking", "ranking = tl.compare(trace, seed=0)")
                self.show(variables[ranking.best.name], True)
            self._judge_ticked(job, job.progress.part(0.9, 1))

        self.worker.start("Comparing models", work)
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
            taken = {entry.variable: entry.color for entry in self.ticked}
            if ticked != (variable in taken):
                free = next(color for color in count() if color not in taken.values())
                self._update(variable, color=free if ticked else None)
            self.judge_ticked()

    def judge_ticked(self) -> None:
        """Simulate the twins that ticked fits lack, unless other work is running."""
        if not self.worker.busy and any(entry.evidence is None for entry in self.ticked):
            self.worker.start("Simulating twins", lambda job: self._judge_ticked(job, job.progress))

    def record(self, key: str, source: str) -> None:
        """Add a line to the script.

        Parameters
        ----------
        key : str
            What the line does. An earlier line under the same key is removed.
        source : str
            The Python.
        """
        code = {other: text for other, text in self.code.items() if other != key}
        self.code = {}  # traitlets would take a change of order alone for no change
        self.code = {**code, key: source}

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
        """Return when the running action has ended.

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
        failure, self.worker.failure = self.worker.failure, None
        if failure:
            raise failure
        return self

    def __repr__(self) -> str:
        return f"<Study: {'no trace' if self.trace is None else self.trace.headline}>"

    @t.validate("trace")
    def _checked_trace(self, proposal: Any) -> Traffic | None:
        return None if proposal.value is None else as_traffic(proposal.value)

    @t.observe("trace")
    def _forget_fits(self, _: Any) -> None:
        with self.worker.lock:
            if self._origin is None:  # assigned from a cell, so any running job is outdated
                self.worker.cancel("The trace changed.")
                self.file, self.doubts = None, ()
            self.code = self._origin or {"load": _GIVEN}
            self.diagnostics, self.entries, self.ranking = None, (), None
            self._numbers = count(1)
            if "part" not in self.code:
                self.whole = self.trace

    def _set_trace(self, trace: Traffic, code: dict[str, str]) -> None:
        self._origin = code
        try:
            self.trace = trace
        finally:
            self._origin = None

    def _required_trace(self) -> Traffic:
        if self.trace is None:
            raise TrafficLabError("There is no trace yet. Load one first.")
        return self.trace

    def _load(self, label: Any, read: Callable[[Progress], Traffic], source: str) -> Study:
        def work(job: Job) -> None:
            with quiet() as doubts:
                trace = read(job.progress)
            with job.publishing():
                self.doubts = tuple(doubts)
                self._set_trace(trace, {"load": f"trace = {source}"})

        self.worker.start(f"Loading {os.path.basename(label)}", work)
        return self

    def _keep(self, result: Fit, error: QueueError | None) -> str:
        """The variable of ``result``. Fits are deterministic, so a repeated one is kept once."""
        for entry in self.entries:
            if entry.fit.name == result.name and entry.fit.model == result.model:
                if error and error.twins != entry.twins:
                    self._update(entry.variable, error=error, evidence=None)
                return entry.variable
        variable = f"fit{next(self._numbers)}"
        source = call("tl.fit", Name("trace"), result.name, **result.options)
        self.record(variable, f"{variable} = {source}")
        repeated = any(entry.fit.title == result.title for entry in self.entries)
        label = f"{result.title}, {variable}" if repeated else result.title
        self.entries = (*self.entries, KeptFit(result, variable, label, error=error))
        return variable

    def _judge_ticked(self, job: Job, progress: Progress) -> None:
        while entry := next((each for each in self.ticked if each.evidence is None), None):
            diagnostics = self.diagnostics or Diagnostics(entry.fit.trace, loads=SLIDER_LOADS)
            try:
                found = diagnostics.evidence(entry.fit.model, entry.twins, 0, progress, entry.label)
            except TrafficLabError:
                with job.publishing():  # left ticked, it would fail every later job too
                    self._update(entry.variable, color=None)
                raise
            with job.publishing():
                self.diagnostics = diagnostics
                self._update(entry.variable, evidence=found, error=found.error)
                if found.error:
                    scoring = f"{entry.variable}.queue_error(twins={entry.twins}, seed=0)"
                    self.record(f"{entry.variable} error", scoring)

    def _update(self, variable: str, **changes: Any) -> None:
        self.entries = tuple(
            replace(entry, **changes) if entry.variable == variable else entry
            for entry in self.entries
        )
