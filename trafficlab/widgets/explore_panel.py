"""Looks at the trace before any model: over time, its cycles, across time scales, and its H."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets as w

from trafficlab.charts import Chart, Grid
from trafficlab.charts.live import GridView
from trafficlab.io.options import FILTERS
from trafficlab.stats import time_scales
from trafficlab.study import Study
from trafficlab.traces import merged
from trafficlab.widgets.computed_view import ComputedView
from trafficlab.widgets.controls import hint, row, set_visible, tabs
from trafficlab.widgets.cycles_view import CyclesView
from trafficlab.widgets.hurst_view import HurstView
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.series_view import SeriesView, part_text
from trafficlab.widgets.wording import setting


class ScalesView(ComputedView):
    """The same traffic at five time scales, beside Poisson traffic of the same rate."""

    def content(self) -> list[w.Widget]:
        """Make the view's widgets."""
        self.charts = GridView()
        self._grid: Grid | None = None
        return [self.charts]

    def picture(self) -> Grid | None:
        """The plots."""
        return self._grid

    def compute(self) -> None:
        """Bin the study's trace at each scale."""
        self._grid = None
        self.charts.show(Grid([]))  # a trace too short for them must not keep the last one's
        if (trace := self.study.trace) is None:
            return

        def show(grid: Grid) -> None:
            self._grid = grid
            self.charts.show(replace(grid, height=150))
            self.study.record("scales", "tl.stats.time_scales(trace)")

        self.worker.compute("Binning", lambda _: time_scales(merged(trace)), show)


class ExplorePanel(Panel):
    """Four ``views`` of the study's trace.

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
    >>> tl.widgets.ExplorePanel(tl.widgets.Study())
    <ExplorePanel: no trace>
    """

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.series = SeriesView(self.study, alone=False, active=False)
        self.scales = ScalesView(self.study, alone=False, active=False)
        self.hurst = HurstView(self.study, alone=False, active=False)
        self.cycles = CyclesView(self.study, alone=False, active=False)
        self._pages: dict[str, Panel] = {
            "Over time": self.series,
            "Cycles": self.cycles,
            "Time scales": self.scales,
            "Hurst": self.hurst,
        }
        self._offstage += self._pages.values()
        self.views, self._page = tabs(self._pages), w.VBox()
        self.views.layout.flex = "1 0 auto"
        self.scope = w.HTML()
        self.watch(self.views, ["value"], self._turn_page)
        self.watch(self, ["active"], self._turn_page)
        self.watch(self.study, ["trace"], self._turn_page)
        self._turn_page()
        return [row(self.views, self.scope), self._page]

    def picture(self) -> Chart | Grid | None:
        """The plots of the view that is open."""
        return self._pages[self.views.value].picture()

    def _turn_page(self) -> None:
        loaded = self.study.trace is not None
        self.scope.value = hint(scope_of(self.study) if loaded else "Load a trace first.")
        set_visible(self.views, loaded)
        for name, page in self._pages.items():
            page.active = self.active and name == self.views.value
        self._page.children = [self._pages[self.views.value]] if loaded else []


def scope_of(study: Study) -> str:
    """Which part of the trace every view shows, and through which filter."""
    kept = [(k, v) for k, v in study.load_options.items() if k in (*FILTERS, "where")]
    return " · ".join([part_text(study), *(setting(name, value) for name, value in kept)])
