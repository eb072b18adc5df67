"""The state that all panels share, and the actions that fit, judge and plan."""

from __future__ import annotations

import os
from dataclasses import replace
from itertools import count
from typing import Any

import traitlets as t

from trafficlab import datasets
from trafficlab.core.atomic import PathLike
from trafficlab.core.errors import TrafficLabError, unknown
from trafficlab.core.progress import Progress
from trafficlab.evaluation.comparing import compare
from trafficlab.evaluation.diagnostics import Diagnostics
from trafficlab.evaluation.fitting import Fit, fit
from trafficlab.evaluation.judging import queue_error
from trafficlab.evaluation.planning import plan
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.evaluation.ranking import Ranking, Row
from trafficlab.io.load import load
from trafficlab.traces import Arrivals, Series, Streams
from trafficlab.widgets.code import Name, call
from trafficlab.widgets.state.kept import KeptFit, KeptPlan, KeptTrace, free_variable
from trafficlab.widgets.state.saving import SavedShelf
from trafficlab.widgets.state.shelf import same_trace, stamp_of
from trafficlab.widgets.worker import Job

__all__ = ["SLIDER_LOADS", "KeptFit", "KeptPlan", "Study"]

SLIDER_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


class Study(SavedShelf):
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

    model = t.Unicode("farima")
    options = t.Dict()

    def __init__(self, source: Any = None, *, path: PathLike | None = None) -> None:
        super().__init__()
        if path is not None:
            self._resume(path)
        if self._kept:
            self._take_if_new(source)
        else:
            self._take(source)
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
        trace = self._required().trace

        def work(job: Job) -> None:
            result = fit(trace, name, progress=job.progress.part(0, 0.5), **chosen)
            with job.publishing():
                self.show(self._keep(result, None), True)
            self._judge_ticked(job, job.progress.part(0.5, 1))

        self.worker.start("Fitting", work)
        return self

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
        kept = self._required()
        trace, arguments = kept.trace, _seeded(target)

        def work(job: Job) -> None:
            rows: list[Row] = []
            variables: dict[str, str] = {}

            def arrived(row: Row) -> None:
                rows.append(row)
                with job.publishing():
                    if row.fit:
                        variables[row.name] = self._keep(row.fit, row.error)
                    if "ranking" not in kept.code:  # a finished one stays until the next ends
                        self._change(kept.label, ranking=Ranking.of(trace.headline, rows, ()))

            progress = job.progress.part(0, 0.9)
            ranking = compare(trace, on_result=arrived, progress=progress, **arguments)
            with job.publishing():
                self._change(kept.label, ranking=ranking)
                source = call("tl.compare", Name("trace"), **arguments)
                self.record("ranking", f"ranking = {source}")
                self.show(variables[ranking.best.name], True)
            self._judge_ticked(job, job.progress.part(0.9, 1))

        self.worker.start("Comparing models", work)
        return self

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
        (owner, entry), other = self._fit_named(variable), self._named(label)

        def work(job: Job) -> None:
            error = queue_error(other.trace, entry.fit, entry.twins, seed=0, progress=job.progress)
            name = Name("trace" if other.label == owner.label else other.variable)
            source = call("tl.queue_error", name, Name(variable), twins=entry.twins, seed=0)
            with job.publishing():
                self._record(owner.label, f"{variable} on {other.variable}", source)
                self._change(label, judged={**self._kept[label].judged, variable: error})

        self.worker.start(f"Judging {entry.label} on {label}", work)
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
        kept = self._required()
        fits = {entry.variable: entry.fit for entry in kept.entries}
        if variable is not None and variable not in fits:
            raise unknown("fit of this trace:", variable, fits)
        given = {key: value for key, value in arguments.items() if value is not None}
        source = call("tl.plan", Name(variable or "trace"), **_seeded(given))

        def work(job: Job) -> None:
            planned = kept.trace if variable is None else fits[variable]
            result = plan(planned, progress=job.progress, **_seeded(given))
            with job.publishing():
                asked = (variable, given)
                same = [old.variable for old in self.plans if (old.source, old.arguments) == asked]
                name = same[0] if same else self._free_variable("plan")
                others = [old for old in self.plans if old.variable != name]
                self.record(name, f"{name} = {source}")
                self._change(kept.label, plans=(*others, KeptPlan(result, name, variable, given)))

        self.worker.start("Planning", work)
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
        if self._keeper and timeout is None:
            self._keeper.flush()
        failure, self.worker.failure = self.worker.failure, None
        if failure:
            raise failure
        return self

    def __repr__(self) -> str:
        return f"<Study: {'no trace' if self.trace is None else self.trace.headline}>"

    def _turn_to(self, label: str | None) -> None:
        super()._turn_to(label)
        self.judge_ticked()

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
        saved = self._contents()
        readings = [kept.reading for kept in saved.traces]
        named = isinstance(source, str | os.PathLike)
        earlier = [r for r in readings if named and (str(r.path), r.content) == (str(source), None)]
        if source is None or (earlier and stamp_of(source) in [None, *(r.stamp for r in earlier)]):
            return
        self._take(source, **(earlier[-1].options if earlier else {}))
        if not self.worker.failure and any(same_trace(self.whole, r.whole) for r in readings):
            self._restore(saved)

    def _required(self) -> KeptTrace:
        if (kept := self._here) is None:
            raise TrafficLabError("There is no trace yet. Load one first.")
        return kept

    def _fit_named(self, variable: str) -> tuple[KeptTrace, KeptFit]:
        found = {e.variable: (kept, e) for kept in self._kept.values() for e in kept.entries}
        if variable not in found:
            raise unknown("fit", variable, found)
        return found[variable]

    def _free_variable(self, stem: str) -> str:
        """Fits and plans are numbered through all traces. Each has a line under its variable."""
        return free_variable(stem, (key for kept in self._kept.values() for key in kept.code))

    def _keep(self, result: Fit, error: QueueError | None) -> str:
        """The variable of ``result``. Fits are deterministic, so a repeated one is kept once."""
        kept = self._required()
        for entry in kept.entries:
            if entry.fit.name == result.name and entry.fit.model == result.model:
                if error and not error.dropped and error.twins != entry.twins:
                    self._update(entry.variable, error=error, evidence=None)
                elif error and not entry.error:
                    self._update(entry.variable, error=error)
                return entry.variable
        variable = self._free_variable("fit")
        source = call("tl.fit", Name("trace"), result.name, **result.options)
        self.record(variable, f"{variable} = {source}")
        repeated = any(entry.fit.title == result.title for entry in kept.entries)
        label = f"{result.title}, {variable}" if repeated else result.title
        entry = KeptFit(result, variable, label, error=error)
        self._change(kept.label, entries=(*kept.entries, entry))
        return variable

    def _judge_ticked(self, job: Job, progress: Progress) -> None:
        while True:
            with job.publishing():
                kept = self._required()
                ticked = (each for each in kept.entries if each.color is not None)
                entry = next((each for each in ticked if each.evidence is None), None)
            if entry is None:
                return
            diagnostics = kept.diagnostics or Diagnostics(kept.trace, loads=SLIDER_LOADS)
            try:
                found = diagnostics.evidence(entry.fit.model, entry.twins, 0, progress, entry.label)
            except TrafficLabError:
                with job.publishing():  # left ticked, it would fail every later job too
                    self._update(entry.variable, color=None)
                raise
            with job.publishing():
                self._change(kept.label, diagnostics=diagnostics)
                known = None if entry.error and entry.error.dropped else entry.error
                self._update(entry.variable, evidence=found, error=known or found.error)
                key = f"{entry.variable} error"
                scoring = f"{entry.variable}.queue_error(twins={entry.twins}, seed=0)"
                if found.error and self.code.get(key) != scoring:
                    self.record(key, scoring)

    def _update(self, variable: str, **changes: Any) -> None:
        kept = self._required()
        entries = [replace(e, **changes) if e.variable == variable else e for e in kept.entries]
        self._change(kept.label, entries=tuple(entries))


def _seeded(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments with a seed, without which the script could not repeat the result."""
    return {**arguments, "seed": arguments.get("seed") or 0}
