"""The trace as a line, and each ticked model as a band."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import ipywidgets as w

from trafficlab.charts import Grid
from trafficlab.charts.live import GridView
from trafficlab.core.code import Name, call
from trafficlab.core.display import html_table, html_text
from trafficlab.core.errors import TrafficLabError, refusal
from trafficlab.evaluation.diagnostics import OVERVIEW, VIEWS, Diagnostics
from trafficlab.evaluation.scorecard import NOTES, score
from trafficlab.study.study import SLIDER_LOADS, KeptFit, Study
from trafficlab.traces import Traffic, merged
from trafficlab.widgets.controls import (
    control,
    hint,
    on_choice,
    only_when_idle,
    row,
    set_options,
    set_visible,
)
from trafficlab.widgets.leaderboard import color_of
from trafficlab.widgets.messages import caveats, explained
from trafficlab.widgets.panel import Panel

MAIN = ("queue", "acf", "distribution", "variance-time")
_ALONE = ("series", "acf", "distribution", "queue")
_LONE = hint("Add a second trace to the study, and a fit can be judged on it too.")
_GROUPS = {
    "Overview": MAIN,
    "More": ("series", "qq", "xcf"),
    **{title: (view,) for view, title in VIEWS.items()},
}


class VerdictPanel(Panel):
    """The verdict on each ticked fit, above the four main plots. Before any, the trace alone."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.verdicts, self.charts = w.HTML(), GridView()
        self._drawn: tuple[object, object] = (None, None)
        self.follow(["trace", "entries", "ranking"], self._draw)
        return [self.verdicts, self.charts]

    def picture(self) -> Grid | None:
        """The plots as they stand."""
        return plots(self.study, *self._settings())

    def _settings(self) -> tuple[tuple[str, ...], str | None, float]:
        """The views, the stream and the load."""
        return MAIN if any(entry.evidence for entry in self.study.ticked) else _ALONE, None, 0.8

    def _draw(self) -> None:
        self._draw_verdicts()
        # A comparison changes the entries for every model that arrives, and the plots for none.
        shown = [
            (entry.variable, entry.twins, entry.color)
            for entry in self.study.ticked
            if entry.evidence
        ]
        trace, state = self.study.trace, (shown, self._settings())
        if trace is not self._drawn[0] or state != self._drawn[1]:
            self._drawn = trace, state
            self.charts.show(self.picture() or Grid([]))

    def _draw_verdicts(self) -> None:
        study = self.study
        empty = "Load a trace first." if study.trace is None else ""
        doubts = caveats(study.ranking.notices if study.ranking else ())
        doubts += "".join(caveats(entry.fit.notices, entry.fit.name) for entry in study.ticked)
        self.verdicts.value = explained("".join(map(_verdict, study.ticked))) + doubts + hint(empty)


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
        self._controls = row(self.view, self.stream, self.load)
        self.scorecard, self.holdout, self.elsewhere = w.HTML(), w.HTML(), w.HTML()
        self.judged_fit, self.other = control(w.Dropdown, "Judge"), control(w.Dropdown, "on")
        self.judge = self.button("Judge on that trace", self._judge)
        self._judging, self._lone = row(self.judged_fit, self.other, self.judge), w.HTML(_LONE)
        self._checks = row(self.unseen, self._judging, self._lone)
        only_when_idle(self.study.worker, self.watch, self.unseen, self.judge)
        for each in (self.view, self.stream, self.load):
            on_choice(self.watch, each, self._chosen)
        self.watch(self.study, ["trace"], lambda: setattr(self.holdout, "value", ""))
        self.follow(["traces", "current", "entries", "judged"], self._draw_judged)
        checks = [self._checks, self.holdout, self.elsewhere]
        return [self._controls, *checks, *super().build(), self.scorecard]

    def _settings(self) -> tuple[tuple[str, ...], str | None, float]:
        return _GROUPS[self.view.value], self._stream, self.load.value

    @property
    def _stream(self) -> str | None:
        diagnostics = diagnostics_of(self.study)
        known = diagnostics is not None and self.stream.value in diagnostics.streams
        return self.stream.value if known else None

    def _judge(self) -> None:
        self.study.judge_on(self.judged_fit.value, self.other.value)

    def _draw_judged(self) -> None:
        study, ticked = self.study, self.study.ticked
        others = [label for label in study.traces if label != study.current]
        fits = [(entry.label, entry.variable) for entry in study.entries]
        if ticked and self.judged_fit.value not in [entry.variable for entry in ticked]:
            self.judged_fit.value = None
        set_options(self.judged_fit, fits, ticked[0].variable if ticked else None)
        set_options(self.other, others)
        set_visible(self._checks, fits)
        set_visible(self._judging, others)
        set_visible(self._lone, not others)
        names = {variable: name for name, variable in fits}
        self.elsewhere.value = explained(
            "".join(
                f'<div class="tl-judged"><b>{html_text(f"{names[variable]} on {label}")}</b> · '
                f"{html_text(repr(error))}</div>"
                for (variable, label), error in study.judged.items()
                if variable in names
            )
        )

    def _chosen(self, _: object) -> None:
        self._draw()
        if source := plot_code(self.study, *self._settings()):
            self.study.record("plot", source)

    def _draw(self) -> None:
        diagnostics = diagnostics_of(self.study)
        set_visible(self._controls, diagnostics)
        if diagnostics is not None:
            offered = [name for name, views in _GROUPS.items() if {*views} & {*diagnostics.views}]
            set_options(self.view, offered)
            set_options(self.stream, diagnostics.streams)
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
        above = self.study.ranking.notices if self.study.ranking else ()
        drift = [doubt for doubt in diagnostics.drift if doubt not in above]
        return explained(table) + hint(NOTES) + caveats(drift)

    def _check_unseen(self) -> None:
        entries = self.study.ticked

        def show(results: list[Any]) -> None:
            lines = "".join(
                f"<div><b>{html_text(each.title)}</b> · {html_text(repr(each.error))} "
                f"The first half itself scores ×{each.baseline:.2f}.</div>"
                for each in results
            )
            how = hint("Fitted to the first half, and scored on the second:")
            self.holdout.value = explained(how + lines)
            for name in (entry.variable for entry in entries):
                self.study.record(f"{name} holdout", f"{name}.holdout(0.5, seed=0)")

        if not entries:
            raise refusal("no-models", "No model is ticked. Tick one in the Fit tab.")
        self.study.worker.compute(
            "Checking on unseen data",
            lambda progress: [entry.fit.holdout(0.5, progress=progress) for entry in entries],
            show,
        )


_alone: WeakKeyDictionary[Study, tuple[Traffic, Diagnostics | None]] = WeakKeyDictionary()


def diagnostics_of(study: Study) -> Diagnostics | None:
    """The study's diagnostics, or those of its trace alone; None if that is too short for any."""
    if study.diagnostics or study.trace is None:
        return study.diagnostics
    if study not in _alone or _alone[study][0] is not study.trace:
        _alone[study] = study.trace, None
        with suppress(TrafficLabError):
            _alone[study] = study.trace, Diagnostics(study.trace, loads=SLIDER_LOADS)
    return _alone[study][1]


def plots(study: Study, views: tuple[str, ...], stream: str | None, load: float) -> Grid | None:
    """Those of ``views`` that the trace has, with the twins of the ticked fits."""
    if (diagnostics := diagnostics_of(study)) is None:
        return None if study.trace is None else merged(study.trace).plot().grid()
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
    head = f'<span class="tl-swatch" style="background:{color_of(entry)}"></span>'
    head += f"<b>{html_text(entry.label)}</b>"
    if entry.evidence is None:
        return f"<div>{head} · its twins are not simulated yet</div>"
    words = repr(entry.error) if entry.error else "no queue error: negative values cannot queue"
    return f'<div class="tl-verdict">{head} · {html_text(words)}</div>'
