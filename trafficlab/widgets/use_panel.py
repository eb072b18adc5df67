"""Puts a fit to work: traffic, a model file, a capacity, a figure or a report."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from trafficlab.core.display import html_text
from trafficlab.core.errors import TrafficLabError, quiet
from trafficlab.core.progress import Progress
from trafficlab.evaluation.diagnostics import OVERVIEW
from trafficlab.evaluation.fitting import Fit
from trafficlab.evaluation.reporting import report
from trafficlab.io import SAVE_FORMATS
from trafficlab.models import Model, load_model
from trafficlab.traces import merged
from trafficlab.widgets.code import Name, call
from trafficlab.widgets.controls import (
    caveat,
    columns,
    control,
    heading,
    row,
    set_options,
    typed_number,
)
from trafficlab.widgets.diagnostics_panel import plot_code, plots
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.plan_form import PlanForm
from trafficlab.widgets.worker import Job


class UsePanel(Panel):
    """Acts on ``source``: a kept fit, a loaded model, or for planning the trace itself.

    Parameters
    ----------
    study : Study
        The state that the panel shows and changes. Several panels may share one.
    alone : bool, default True
        Whether the panel also shows progress, errors and the Python for each action.
    active : bool, default True
        Whether the panel is in sight. A hidden one puts off drawing.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.widgets.UsePanel(tl.widgets.Study())
    <UsePanel: no trace>
    """

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""

        def file(label: str, name: str) -> w.Text:
            return control(w.Text, label, value=name, flex="1 1 150px", label_width="80px")

        self._loaded: tuple[Model, str] | None = None
        self.source = control(w.Dropdown, "Use")
        self.replace = control(w.Checkbox, "Replace files that exist", indent=False)
        self.length = control(w.Text, "Length", placeholder="as the trace", width="150px")
        self.seed = control(w.BoundedIntText, "Seed", value=1, max=2**31, width="110px")
        self.format = control(w.Dropdown, "Format", options=list(SAVE_FORMATS), value="csv")
        self.traffic_file = file("Traffic file", "synthetic.csv")
        self.model_file = file("Model file", "model.json")
        self.figure_file = file("Figure file", "diagnostics.png")
        self.report_file = file("Report file", "report.html")
        self.generate = self.button("Generate and save", self._generate)
        self.save_model = self.button("Save model", self._save_model)
        self.load_model = self.button("Load model", self._load_model)
        self.save_figure = self.button("Save figure", self._save_figure)
        self.write_report = self.button("Write report", self._write_report)
        self.done, self.planning = w.HTML(), PlanForm(self, self._chosen)
        self.watch(self.format, ["value"], self._set_ending)
        self.watch(self.study, ["trace"], lambda: setattr(self.done, "value", ""))
        self.follow(["trace", "entries"], self._list_sources)
        files = [
            heading("Synthetic traffic"),
            row(self.length, self.seed, self.format),
            row(self.traffic_file, self.generate),
            heading("The model"),
            row(self.model_file, self.save_model, self.load_model),
            heading("The ticked fits beside the trace"),
            row(self.figure_file, self.save_figure),
            row(self.report_file, self.write_report),
            self.replace,
            self.done,
        ]
        return [row(self.source), columns(files, [heading("Capacity"), self.planning])]

    def _list_sources(self) -> None:
        entries = self.study.entries
        options = [(f"{e.variable}: {e.fit.title}", e.variable) for e in entries]
        options += [(f"model: {self._loaded[0].title}, loaded", "model")] if self._loaded else []
        options += [("the trace itself", "trace")] * (self.study.trace is not None)
        if self.source.value == "trace":  # it was only the fallback, before there was a fit
            self.source.value = None
        ticked = self.study.ticked
        set_options(self.source, options, ticked[-1].variable if ticked else None)

    def _chosen(self) -> tuple[Any, Name]:
        """What the menu names, and its variable in the code."""
        name = self.source.value
        if name is None:
            raise TrafficLabError("There is nothing to use yet. Fit a model, or load one here.")
        if name == "model" and self._loaded:
            if self._loaded[1] not in self.study.code:  # a new trace starts a new script
                self.study.record(self._loaded[1], self._loaded[1])
            return self._loaded[0], Name(name)
        fits = {entry.variable: entry.fit for entry in self.study.entries}
        return fits.get(name, self.study.trace), Name(name)

    def _chosen_model(self) -> tuple[Fit | Model, str]:
        source, name = self._chosen()
        if not isinstance(source, Fit | Model):
            raise TrafficLabError("This needs a model. Fit one or load one, and choose it above.")
        return source, name.text

    def _set_ending(self) -> None:
        stem = os.path.splitext(self.traffic_file.value)[0]
        self.traffic_file.value = f"{stem}.{SAVE_FORMATS[self.format.value].lstrip('.')}"

    def _target(self, box: w.Text) -> str:
        path = str(box.value.strip())
        if not path:
            raise TrafficLabError(f"Type a name under {box.description}.")
        if os.path.lexists(os.path.expanduser(path)) and not self.replace.value:
            raise TrafficLabError(
                f"{path} exists. Type another name, or tick “Replace files that exist”."
            )
        return path

    def _write(self, path: str, source: str, write: Callable[[Progress], object]) -> None:
        def work(job: Job) -> None:
            with quiet() as doubts:
                write(job.progress)
            with job.publishing():
                self.study.record(f"write {path}", source)
                done = html_text(f"Wrote {path}. Download it from the file browser.")
                self.done.value = done + "".join(map(caveat, doubts))

        self.done.value = ""
        self.study.worker.start(f"Writing {os.path.basename(path)}", work)

    def _generate(self) -> None:
        (source, name), path = self._chosen_model(), self._target(self.traffic_file)
        n: Any = typed_number(self.length)
        seed, form = self.seed.value, self.format.value
        if isinstance(source, Model) and n is None:
            raise TrafficLabError("A loaded model has no trace to take a length from. Type one.")
        method = "simulate" if isinstance(source, Fit) else "sample"

        def write(progress: Progress) -> None:
            traffic = getattr(source, method)(n=n, seed=seed)
            progress(0.5)
            merged(traffic).save(path, form)

        made = call(f"{name}.{method}", n=n, seed=seed)
        several = isinstance(getattr(source, method)(n=2, seed=seed), tuple)
        self._write(path, call(f"{made}{'.merged()' * several}.save", path, format=form), write)

    def _save_model(self) -> None:
        (source, name), path = self._chosen_model(), self._target(self.model_file)
        model, name = (source.model, f"{name}.model") if isinstance(source, Fit) else (source, name)
        self._write(path, call(f"{name}.save", path), lambda _: model.save(path))

    def _load_model(self) -> None:
        path = self.model_file.value.strip()
        self._loaded = load_model(path), f"model = {call('tl.load_model', path)}"
        self._list_sources()
        self.source.value = "model"
        self.study.record(self._loaded[1], self._loaded[1])
        self.done.value = self._loaded[0].summary().html

    def _save_figure(self) -> None:
        grid, source = (
            plots(self.study, OVERVIEW, None, 0.8),
            plot_code(self.study, OVERVIEW, None, 0.8),
        )
        if grid is None or not source:
            raise TrafficLabError("There is no figure yet. Fit a model, and tick it.")
        path = self._target(self.figure_file)
        self._write(path, call(f"{source}.save", path), lambda _: grid.save(path))

    def _write_report(self) -> None:
        entries, script, path = self.study.ticked, self.study.script, self._target(self.report_file)
        if not entries:
            raise TrafficLabError("There is nothing to report yet. Fit a model, and tick it.")
        fits, twins = [entry.fit for entry in entries], entries[0].twins
        source = call("tl.report", [Name(e.variable) for e in entries], path, twins=twins, seed=0)
        self._write(
            path, source, lambda tell: report(fits, path, code=script, twins=twins, progress=tell)
        )
