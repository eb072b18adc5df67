"""The trace as a line, and each ticked model as a band."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets as w

from trafficlab.charts import Grid
from trafficlab.charts.live import GridView
from trafficlab.charts.prepare import PALETTE
from trafficlab.core.display import html_table, html_text
from trafficlab.evaluation.diagnostics import OVERVIEW, VIEWS
from trafficlab.evaluation.scorecard import NOTES, score
from trafficlab.widgets.code import Name, call
from trafficlab.widgets.controls import caveat, control, hint, row, set_options, set_visible
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.study import SLIDER_LOADS, KeptFit, Study
from trafficlab.widgets.worker import Job

_GROUPS = {
    "Overview": OVERVIEW,
    "More": ("series", "qq", "xcf"),
    **{title: (view,) for view, title in VIEWS.items()},
}


class VerdictPanel(Panel):
    """The verdict on each ticked fit, above the four main plots."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.verdicts, self.charts = w.HTML(), GridView()
        self.follow(["trace", "entries"], self._draw)
        return [self.verdicts, self.charts]

    def picture(self) -> Grid | None:
        """The plots as they stand."""
        return plots(self.study, OVERVIEW, None, 0.8)

    def _draw(self) -> None:
        first = (
            "Load a trace first." if self.study.trace is None else "Choose a model and press Fit."
        )
        self.verdicts.value = "".join(map(_verdict, self.study.ticked)) or hint(first)
        grid = self.picture()
        set_visible(self.charts, grid)
        if grid is not None:
            self.charts.show(grid)


class DiagnosticsPanel(VerdictPanel):
    """Every plot for a ``stream`` and ``load``, the scorecard, and a check on unseen data.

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
    >>> tl.widgets.DiagnosticsPanel(tl.widgets.Study())
    <DiagnosticsPanel: no trace>
    """

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.view = control(w.Dropdown, "Plots", options=["Overview"])
        self.stream = control(w.Dropdown, "Stream")
        loads = [(f"{load:.0%}", load) for load in SLIDER_LOADS]
        self.load = control(w.SelectionSlider, "Load", options=loads, value=0.8, width="240px")
        self.unseen = self.button(
            "Check on unseen data", self._check_unseen, tooltip="Fit the first half, score the rest"
        )
        self._controls = row(self.view, self.stream, self.load, self.unseen)
        self.scorecard, self.holdout = w.HTML(), w.HTML()
        self._drawing = False
        for each in (self.view, self.stream, self.load):
            self.watch(each, ["value"], self._chosen)
        self.watch(self.study, ["trace"], lambda: setattr(self.holdout, "value", ""))
        return [self._controls, self.holdout, *super().build(), self.scorecard]

    def picture(self) -> Grid | None:
        """The plots as they stand."""
        return plots(self.study, _GROUPS[self.view.value], self._stream, self.load.value)

    @property
    def _stream(self) -> str | None:
        diagnostics = self.study.diagnostics
        known = diagnostics is not None and self.stream.value in diagnostics.streams
        return self.stream.value if known else None

    def _chosen(self) -> None:
        if not self._drawing:
            self._draw()
            if source := plot_code(
                self.study, _GROUPS[self.view.value], self._stream, self.load.value
            ):
                self.study.record("plot", source)

    def _draw(self) -> None:
        diagnostics = self.study.diagnostics
        set_visible(self._controls, diagnostics)
        if diagnostics is not None:
            self._drawing = True
            offered = [name for name, views in _GROUPS.items() if {*views} & {*diagnostics.views}]
            set_options(self.view, offered)
            set_options(self.stream, diagnostics.streams)
            self._drawing = False
        super()._draw()
        self.scorecard.value = self._scorecards()

    def _scorecards(self) -> str:
        diagnostics = self.study.diagnostics
        judged = [(entry, entry.evidence) for entry in self.study.ticked if entry.evidence]
        if diagnostics is None or not judged:
            return ""
        cards = [score(diagnostics, found, self._stream, e.fit.seconds) for e, found in judged]
        columns = [card.rows() | {"seconds to fit": f"{card.seconds:.2g}"} for card in cards]
        rows = [[name, *(column.get(name) for column in columns)] for name in columns[0]]
        table = html_table(rows, ["Scorecard", *(card.title for card in cards)])
        return table + hint(NOTES) + "".join(map(caveat, diagnostics.drift))

    def _check_unseen(self) -> None:
        entries = self.study.ticked

        def work(job: Job) -> None:
            results = [entry.fit.holdout(0.5, progress=job.progress) for entry in entries]
            with job.publishing():
                lines = [hint("Fitted to the first half, and scored on the second:")]
                lines += [
                    f"<div><b>{html_text(each.title)}</b> · {html_text(repr(each.error))} "
                    f"The first half itself scores ×{each.baseline:.2f}.</div>"
                    for each in results
                ]
                self.holdout.value = "".join(lines)
                for entry in entries:
                    self.study.record(
                        f"{entry.variable} holdout", f"{entry.variable}.holdout(0.5, seed=0)"
                    )

        if entries:
            self.study.worker.start("Checking on unseen data", work)


def plots(study: Study, views: tuple[str, ...], stream: str | None, load: float) -> Grid | None:
    """Those of ``views`` that the trace has, with the twins of the ticked fits."""
    if (diagnostics := study.diagnostics) is None:
        return None
    models = [replace(e.evidence, color=e.color) for e in study.ticked if e.evidence]
    present = [view for view in views if view in diagnostics.views] or OVERVIEW
    grid = diagnostics.grid(models, present, stream, load)
    return replace(grid, height=200 if len(grid.charts) > 2 else 340)


def plot_code(study: Study, views: tuple[str, ...], stream: str | None, load: float) -> str:
    """The Python for ``plots``; empty before there are any."""
    diagnostics, entries = study.diagnostics, [e for e in study.ticked if e.evidence]
    if diagnostics is None or not entries:
        return ""
    return call(
        f"{entries[0].variable}.plot",
        [view for view in views if view in diagnostics.views],
        beside=[Name(entry.variable) for entry in entries[1:]] or None,
        stream=diagnostics.checked_stream(stream),
        bin=diagnostics.bin,
        load=load,
        twins=entries[0].twins,
        seed=0,
    )


def _verdict(entry: KeptFit) -> str:
    color = PALETTE[(entry.color or 0) % len(PALETTE)]
    head = f'<span class="tl-swatch" style="background:{color}"></span>'
    head += f"<b>{html_text(entry.label)}</b>"
    if entry.evidence is None:
        return f"<div>{head} · its twins are not simulated yet</div>"
    words = repr(entry.error) if entry.error else "no queue error: negative values cannot queue"
    return f'<div class="tl-verdict">{head} · {html_text(words)}</div>'
