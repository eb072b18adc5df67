"""Every panel, in tabs."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from trafficlab.charts import Chart, Grid
from trafficlab.core.display import html_text
from trafficlab.widgets.diagnostics_panel import DiagnosticsPanel
from trafficlab.widgets.fit_panel import FitPanel
from trafficlab.widgets.model_panel import ModelPanel
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.study import Study
from trafficlab.widgets.trace_panel import TracePanel


class Workbench(Panel):
    """Load a trace, fit models and judge them. ``trace`` may also be a path or a dataset's name.

    ``study.trace`` and ``study.fits`` let the next cell carry on in code.

    >>> Workbench("synthetic-lan")
    <Workbench: synthetic-lan · 100,000 packets · 5.56 min>
    """

    def __init__(self, trace: Any = None) -> None:
        super().__init__(trace if isinstance(trace, Study) else Study(trace))
        self.add_class("tl-workbench")

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        study = self.study
        self.loading, self.models = TracePanel(study, alone=False), ModelPanel(study, alone=False)
        self.fitting = FitPanel(study, alone=False)
        self.diagnostics = DiagnosticsPanel(study, alone=False)
        side = w.VBox([self.models, self.fitting], layout=w.Layout(flex="0 0 280px"))
        self._pages = {"Load": self.loading, "Fit": w.HBox([side, self.diagnostics])}
        self.diagnostics.layout.flex = "1 1 0"
        self._offstage += [self.loading, self.models, self.fitting, self.diagnostics]
        self._offstage += self._pages.values()
        first = "Load" if study.trace is None else "Fit"
        self.tabs = w.ToggleButtons(options=list(self._pages), value=first).add_class("tl-tabs")
        self._headline, self._page = w.HTML(), w.VBox([self._pages[first]])
        self.watch(self.tabs, ["value"], self._turn_page)
        self.follow(["trace"], self._draw)
        top = w.HBox([self.tabs, self._headline], layout=w.Layout(justify_content="space-between"))
        return [top.add_class("tl-top"), self._page]

    def picture(self) -> Chart | Grid | None:
        """The diagnostics, or the trace before any fit."""
        return self.diagnostics.picture() or self.loading.picture()

    def close(self) -> None:
        """Stop any running job, and free every widget."""
        if hasattr(self, "study"):
            self.study.cancel()
        super().close()

    def _turn_page(self) -> None:
        self._page.children = [self._pages[self.tabs.value]]

    def _draw(self) -> None:
        trace = self.study.trace
        self._headline.value = "" if trace is None else html_text(trace.headline)
