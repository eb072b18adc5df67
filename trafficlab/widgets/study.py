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
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.evaluation.diagnostics import Diagnostics, Evidence
from trafficlab.evaluation.fitting import Fit, fit
from trafficlab.io.load import load
from trafficlab.traces import Arrivals, Series, Streams, Traffic, as_traffic
from trafficlab.widgets.code import Name, call
from trafficlab.widgets.worker import Job, Worker

SLIDER_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_GIVEN = "# `trace` is the trace that you gave the workbench."


@dataclass(frozen=True, eq=False)
class Entry:
    """A kept fit: its ``variable`` in the generated code, and its twins once they are measured."""

    fit: Fit
    variable: str
    color: int
    evidence: Evidence | None = None
    shown: bool = True


class Study(t.HasTraits):
    """A ``trace``, its ``fits``, and the ``code`` that reproduces them.

    ``source`` is a trace, a path, a dataset's name or anything else that ``tl.load`` takes.
    Actions run in the background; ``wait()`` returns when they are done.

    >>> study = Study("synthetic-poisson")
    >>> study.fit("poisson").wait().fits
    [<Fit: Poisson to synthetic-poisson · 100,000 packets · 5.58 min>]
    """

    trace = t.Any(None, allow_none=True)
    entries = t.Tuple()
    code = t.Tuple()
    model = t.Unicode("farima")
    options = t.Dict()

    def __init__(self, source: Any = None) -> None:
        super().__init__()
        self.worker = Worker()
        self.diagnostics: Diagnostics | None = None
        self._origin: tuple[str, ...] | None = None
        if isinstance(source, Arrivals | Series | Streams):
            self.trace = source
        elif isinstance(source, str) and source in datasets.names() and not os.path.exists(source):
            self.load_dataset(source).wait()
        elif isinstance(source, str | os.PathLike):
            self.load_file(source).wait()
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
        return "\n".join(["import trafficlab as tl", *self.code])

    @property
    def shown(self) -> list[Evidence]:
        """The twins of the fits that are ticked."""
        return [entry.evidence for entry in self.entries if entry.shown and entry.evidence]

    def load_dataset(self, name: str) -> Study:
        """Load a dataset of the catalogue."""
        line = f"trace = {call('tl.datasets.load', name)}"
        return self._load(name, lambda progress: datasets.load(name, progress=progress), line)

    def load_file(self, path: Any, content: bytes | None = None, **options: Any) -> Study:
        """Load a file with the options of ``tl.load``. ``content`` stands for an uploaded one."""
        line = f"trace = {call('tl.load', path, **options)}"
        if content is None:
            return self._load(path, lambda progress: load(path, progress=progress, **options), line)
        return self._load(
            path,
            lambda progress: load(io.BytesIO(content), name=path, progress=progress, **options),
            f"{line}  # first put the uploaded file beside the notebook",
        )

    def fit(self, model: str | None = None, **options: Any) -> Study:
        """Fit ``model``, or the one that the model panel shows, and then simulate its twins."""
        name, chosen = (self.model, dict(self.options)) if model is None else (model, options)
        trace = self._required_trace()

        def work(job: Job) -> None:
            result = fit(trace, name, progress=job.progress.part(0, 0.5), **chosen)
            with job.publishing():
                entry = self._keep(result)
            self._judge(entry, job, job.progress.part(0.5, 1))

        self.worker.start("Fitting", work)
        return self

    def show(self, variable: str, shown: bool) -> None:
        """Tick or untick the fit called ``variable``."""
        self._update(variable, shown=shown)

    def remove(self, variable: str) -> None:
        """Forget the fit called ``variable``."""
        self.entries = tuple(entry for entry in self.entries if entry.variable != variable)

    def record(self, *lines: str) -> None:
        """Add lines to the code."""
        self.code = (*self.code, *lines)

    def cancel(self) -> None:
        """Stop the running action."""
        self.worker.cancel()

    def wait(self, timeout: float | None = None) -> Study:
        """Return when the running action has ended."""
        self.worker.wait(timeout)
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
            self.diagnostics, self.entries = None, ()
            self.code = self._origin or (_GIVEN,)

    def _set_trace(self, trace: Traffic, code: tuple[str, ...]) -> None:
        self._origin = code
        try:
            self.trace = trace
        finally:
            self._origin = None

    def _required_trace(self) -> Traffic:
        if self.trace is None:
            raise TrafficLabError("There is no trace yet. Load one first.")
        return self.trace

    def _load(self, label: Any, read: Callable[[Progress], Traffic], line: str) -> Study:
        def work(job: Job) -> None:
            trace = read(job.progress)
            with job.publishing():
                self._set_trace(trace, (line,))

        self.worker.start(f"Loading {label}", work)
        return self

    def _keep(self, result: Fit) -> Entry:
        colors = {entry.color for entry in self.entries}
        variable = f"fit{1 + sum(line.startswith('fit') and ' = ' in line for line in self.code)}"
        entry = Entry(result, variable, next(color for color in count() if color not in colors))
        self.record(f"{variable} = {call('tl.fit', Name('trace'), result.name, **result.options)}")
        self.entries = (*self.entries, entry)
        return entry

    def _judge(self, entry: Entry, job: Job, progress: Progress) -> None:
        diagnostics = self.diagnostics or Diagnostics(entry.fit.trace, loads=SLIDER_LOADS)
        evidence = diagnostics.evidence(entry.fit.model, seed=0, progress=progress)
        with job.publishing():
            self.diagnostics = diagnostics
            if evidence.error is not None:
                self.record(f"{entry.variable}.queue_error(twins=8, seed=0)")
            self._update(entry.variable, evidence=replace(evidence, color=entry.color))

    def _update(self, variable: str, **changes: Any) -> None:
        self.entries = tuple(
            replace(entry, **changes) if entry.variable == variable else entry
            for entry in self.entries
        )
