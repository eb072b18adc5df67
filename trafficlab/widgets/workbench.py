"""Every panel, in tabs."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from trafficlab.charts import Chart, Grid
from trafficlab.core.display import html_text
from trafficlab.widgets.controls import set_visible, tabs
from trafficlab.widgets.diagnostics_panel import DiagnosticsPanel, VerdictPanel
from trafficlab.widgets.explore_panel import ExplorePanel
from trafficlab.widgets.fit_panel import FitPanel
from trafficlab.widgets.model_panel import ModelPanel
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.playground import PlaygroundPanel
from trafficlab.widgets.study import Study
from trafficlab.widgets.trace_panel import TracePanel
from trafficlab.widgets.use_panel import UsePanel


class Workbench(Panel):
    """Load a trace, fit models and judge them, in tabs.

    Parameters
    ----------
    trace : trace, path, str or Study, optional
        A trace, a dataset's name, or anything that ``tl.load`` takes. If left out, the workbench
        opens on its Load tab.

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
        # A file's notes are worth a look before anything is fitted to it.
        self.tabs = tabs(self._pages, "Load" if study.trace is None or study.file else "Fit")
        self._headline, self._page = w.HTML(), w.VBox()
        self.loading.offer_next("Next: fit a model", lambda: setattr(self.tabs, "value", "Fit"))
        self.watch(self.tabs, ["value"], self._turn_page)
        self.watch(study.worker, ["busy"], self._draw)
        self.follow(["trace"], self._draw)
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
        top = w.HBox([self.tabs, self.status.progress, self._headline]).add_class("tl-top")
        return [top, self.status.error, *body, self.code]

    def picture(self) -> Chart | Grid | None:
        """The diagnostics, or the trace before any fit."""
        return self.verdicts.picture() or self.loading.picture()

    def close(self) -> None:
        """Stop any running job, and free every widget."""
        if getattr(self, "comm", None) is not None:
            self.study.cancel()
        super().close()

    def _fit_page(self) -> w.Widget:
        table = self.fitting.table
        self.fitting.children = [child for child in self.fitting.children if child is not table]
        side = w.VBox([self.models, self.fitting], layout=w.Layout(flex="0 0 300px", min_width="0"))
        main = w.VBox([self.verdicts, table], layout=w.Layout(flex="1 1 0", min_width="0"))
        return w.HBox([side, main], layout=w.Layout(grid_gap="12px"))

    def _turn_page(self) -> None:
        for name, panel in self._drawn.items():
            panel.active = name == self.tabs.value
        self._page.children = [self._pages[self.tabs.value]]

    def _draw(self) -> None:
        trace = self.study.trace
        set_visible(self._headline, not self.study.worker.busy)
        self._headline.value = "" if trace is None else html_text(trace.headline)
