"""Looks at the trace before any model: over time, across time scales, and its Hurst parameter."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets as w

from trafficlab.charts import Chart, Grid
from trafficlab.charts.live import GridView
from trafficlab.stats import time_scales
from trafficlab.traces import merged
from trafficlab.widgets.controls import hint, set_visible, tabs
from trafficlab.widgets.hurst_view import HurstView
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.series_view import SeriesView


class ScalesView(Panel):
    """The same traffic at five time scales, beside Poisson traffic of the same rate."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.charts = GridView()
        self.follow(["trace"], self._draw)
        return [self.charts]

    def picture(self) -> Grid | None:
        """The plots."""
        return None if self.study.trace is None else time_scales(merged(self.study.trace))

    def _draw(self) -> None:
        self.charts.show(Grid([]))  # a trace too short for them must not keep the last one's
        if grid := self.picture():
            self.charts.show(replace(grid, height=150))
            self.study.record("scales", "tl.stats.time_scales(trace)")


class ExplorePanel(Panel):
    """Three ``views`` of the study's trace.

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
        self._pages = {"Over time": self.series, "Time scales": self.scales, "Hurst": self.hurst}
        self._offstage += self._pages.values()
        self.views, self._page = tabs(self._pages), w.VBox()
        self._empty = w.HTML(hint("Load a trace first."))
        self.watch(self.views, ["value"], self._turn_page)
        self.watch(self, ["active"], self._turn_page)
        self.watch(self.study, ["trace"], self._turn_page)
        self._turn_page()
        return [self._empty, self.views, self._page]

    def picture(self) -> Chart | Grid | None:
        """The plots of the view that is open."""
        return self._pages[self.views.value].picture()

    def _turn_page(self) -> None:
        loaded = self.study.trace is not None
        set_visible(self._empty, not loaded)
        set_visible(self.views, loaded)
        for name, page in self._pages.items():
            page.active = self.active and name == self.views.value
        self._page.children = [self._pages[self.views.value]] if loaded else []
