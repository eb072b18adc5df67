"""The trace as a line, and each ticked model as a band."""

from __future__ import annotations

import ipywidgets as w

from trafficlab.charts import Grid
from trafficlab.charts.live import GridView
from trafficlab.evaluation.diagnostics import OVERVIEW
from trafficlab.widgets.fit_panel import verdict_html
from trafficlab.widgets.panel import Panel, hint, set_visible


class DiagnosticsPanel(Panel):
    """The verdict on each ticked fit, and the plots behind it."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.verdicts, self.charts = w.HTML(), GridView()
        self.follow(["trace", "entries"], self._draw)
        return [self.verdicts, self.charts]

    def picture(self) -> Grid | None:
        """The plots as they stand."""
        diagnostics = self.study.diagnostics
        if diagnostics is None:
            return None
        views = [view for view in (*OVERVIEW, "series") if view in diagnostics.views]
        return Grid(diagnostics.grid(self.study.shown, views).charts, height=210)

    def _draw(self) -> None:
        verdicts = [verdict_html(entry) for entry in self.study.entries if entry.shown]
        self.verdicts.value = "".join(verdicts) or hint("Fit a model to see it beside the trace.")
        grid = self.picture()
        set_visible(self.charts, grid)
        if grid is not None:
            self.charts.show(grid)
