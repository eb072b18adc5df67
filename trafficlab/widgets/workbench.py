"""Every panel, in tabs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as w

from trafficlab.charts import Chart, Grid
from trafficlab.study import Study
from trafficlab.widgets.controls import heading, row, tabs, with_sidebar
from trafficlab.widgets.diagnostics_panel import DiagnosticsPanel, VerdictPanel
from trafficlab.widgets.explore_panel import ExplorePanel
from trafficlab.widgets.fit_panel import FitPanel, conclusion
from trafficlab.widgets.model_panel import ModelPanel
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.playground import PlaygroundPanel
from trafficlab.widgets.top_line import TopLine
from trafficlab.widgets.trace_panel import TracePanel
from trafficlab.widgets.use_panel import UsePanel
from trafficlab.widgets.warm_up import warm_up


class Workbench(Panel):
    """Load a trace, fit models and judge them, in tabs.

    Parameters
    ----------
    trace : trace, path, str or Study, optional
        A trace, a dataset's name, a saved study, or anything that ``tl.load`` takes. If left out,
        the workbench opens on its Load tab.

    Attributes
    ----------
    study : Study
        Its ``trace`` and ``fits`` let the next cell carry on in code.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.Workbench("synthetic-lan")
    <Workbench: synthetic-lan · 100,000 packets · 5.56 min>
    """

    def __init__(self, trace: Any = None) -> None:
        super().__init__(trace if isinstance(trace, Study) else Study(trace))
        self.add_class("tl-workbench")

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        study, hidden = self.study, {"alone": False, "active": False}
        self.loading = TracePanel(study, **hidden)
        self.exploring = ExplorePanel(study, **hidden)
        self.models = ModelPanel(study, alone=False)
        self.fitting = FitPanel(study, alone=False)
        self.verdicts = VerdictPanel(study, **hidden)
        self.diagnostics = DiagnosticsPanel(study, **hidden)
        self.using = UsePanel(study, **hidden)
        self.playground = PlaygroundPanel(study, **hidden)
        self._drawn: dict[str, Panel] = {
            "Load": self.loading,
            "Explore": self.exploring,
            "Fit": self.verdicts,
            "Diagnose": self.diagnostics,
            "Use": self.using,
            "Play": self.playground,
        }
        self._pages = {**self._drawn, "Fit": self._fit_page()}
        self._offstage += [self.models, self.fitting, *self._drawn.values(), self._pages["Fit"]]
        # Doubts about how a file was read are worth a look before anything is fitted to it.
        first = "Load" if study.trace is None or study.doubts else "Fit"
        self.tabs = tabs(self._pages, self._tab_of_result() or first)
        self.top, self._page = TopLine(self, self._opener("Load")), w.VBox()
        self.loading.offer_next("Next: fit a model", self._opener("Fit"))
        self.watch(self.tabs, ["value"], self._turn_page)
        self.watch(study, ["traces"], lambda: study.traces or self._opener("Load")())
        self._turn_page()
        return [self._page]

    def arrange(self, body: list[w.Widget]) -> list[w.Widget]:
        """The status goes on top, where it is seen whatever the page's height.

        Parameters
        ----------
        body : list of Widget
            What ``build`` made.
        """
        self.tabs.layout.flex = "1 0 auto"
        bar = w.HBox([self.tabs, self.status.progress]).add_class("tl-bar")
        return [self.top, bar, self.status.error, *body, self.code]

    def picture(self) -> Chart | Grid | None:
        """The result that is open, or else the fits or the plan. Without any, the open plots."""
        study, tab = self.study, self.tabs.value
        if tab not in ("Diagnose", "Use") and not (tab == "Fit" and study.entries):
            tab = self._tab_of_result() or tab
        if tab not in ("Load", "Fit") and (own := self._drawn[tab].picture()):
            return own
        verdicts = (f"{entry.label}: {entry.error!r}" for entry in study.ticked if entry.error)
        grid = self.verdicts.picture()
        return grid and replace(grid, title=conclusion(study) or " ".join(verdicts))

    def close(self) -> None:
        """Stop any running job, and free every widget."""
        if getattr(self, "comm", None) is not None:
            self.study.cancel()
        super().close()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = super()._repr_mimebundle_(**options)
        warm_up(self.study.worker)
        return bundle

    def _tab_of_result(self) -> str | None:
        """The tab of the newest fit, ranking or plan."""
        study = self.study
        homes = {"ranking": "Fit"} | {entry.variable: "Fit" for entry in study.entries}
        homes |= {kept.variable: "Use" for kept in study.plans}
        return next((homes[key] for key in reversed(study.code) if key in homes), None)

    def _opener(self, tab: str) -> Callable[[], None]:
        return lambda: setattr(self.tabs, "value", tab)

    def _fit_page(self) -> w.Widget:
        """The parts of three panels, with the answer above them all."""
        fitting, onward = self.fitting, self.button("Next: plan capacity", self._plan)
        self.models.line.children += (fitting.fit,)
        fitting.conclusion.layout.flex = "1 1 300px"
        side = [fitting.ranking, heading("Or choose a model"), self.models]
        main = [self.verdicts, fitting.details]
        return w.VBox([row(fitting.conclusion, onward), with_sidebar(side, main)])

    def _plan(self) -> None:
        self.using.views.value, self.tabs.value = "Capacity", "Use"

    def _turn_page(self) -> None:
        for name, panel in self._drawn.items():
            panel.active = name == self.tabs.value
        self._page.children = [self._pages[self.tabs.value]]
