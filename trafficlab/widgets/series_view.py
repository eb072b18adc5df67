"""The traffic over time: a brush chooses a part, and a zoom bins it anew."""

from __future__ import annotations

from dataclasses import replace

import bqplot.interacts as interacts
import ipywidgets as w

from trafficlab.charts import Chart
from trafficlab.charts.live import ChartView
from trafficlab.charts.traffic import traffic_chart
from trafficlab.traces import merged
from trafficlab.traces.dates import later, seconds_after
from trafficlab.widgets.brush import add_brush
from trafficlab.widgets.controls import control, number_or_text, row, typed_number
from trafficlab.widgets.panel import Panel

_LEAST_DATED = 100  # seconds; dates to the second are too coarse for a shorter part


class SeriesView(Panel):
    """The whole trace with a brush, above a view that zooms."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.overview, self.zoom = ChartView(height=190), ChartView(height=240)
        self.start, self.stop = (control(w.Text, name, width="215px") for name in ("From", "To"))
        self.use = self.button("Use this part", self._use_part, button_style="primary")
        self.reset = self.button("Use the whole trace", self._use_whole)
        self._setting_zoom = False
        self.follow(["whole"], self._draw)
        return [self.overview, row(self.start, self.stop, self.use, self.reset), self.zoom]

    def picture(self) -> Chart | None:
        """The whole trace."""
        return None if self.study.whole is None else merged(self.study.whole).plot()

    def _draw(self) -> None:
        if (chart := self.picture()) is None:
            return
        self._trace, first = merged(self.study.whole), self.overview.figure is None
        self.overview.show(replace(chart, caption="Drag across this plot to choose a part."))
        self._show_zoom(0, self._trace.duration)
        for box in (self.start, self.stop):
            box.value = ""
            box.placeholder = "seconds" if self._trace.start is None else "a date, or seconds"
        if first:
            self.brush = add_brush(self, self.overview, self._brushed)
            scale = self.zoom.figure.axes[0].scale
            self.zoom.figure.interaction = interacts.PanZoom(scales={"x": [scale]})
            self.watch(scale, ["min", "max"], self._zoomed)
        self.brush.selected = None

    def _show_zoom(self, start: float, stop: float, *, keep_x: bool = False) -> None:
        chart = traffic_chart(self._trace, start, stop)
        chart = replace(
            chart,
            title="Close-up",
            x=replace(chart.x, limits=(start, stop)),
            caption="Scroll to zoom and drag to pan. The bins narrow as you zoom in.",
        )
        self._setting_zoom = True
        try:
            self.zoom.show(chart, keep_x=keep_x)
        finally:
            self._setting_zoom = False

    def _zoomed(self) -> None:
        scale = self.zoom.figure.axes[0].scale
        if not self._setting_zoom and scale.min < scale.max:
            self._show_zoom(scale.min, scale.max, keep_x=True)

    def _brushed(self, start: float, stop: float) -> None:
        start, stop = max(start, 0.0), min(stop, self._trace.duration)
        if start < stop:
            for box, seconds in ((self.start, start), (self.stop, stop)):
                date = later(self._trace.start, seconds) if stop - start > _LEAST_DATED else None
                box.value = f"{seconds:.5g}" if date is None else f"{date:%Y-%m-%d %H:%M:%S}"
            self._show_zoom(start, stop)

    def _use_part(self) -> None:
        dated = self._trace.start is not None
        ends = [
            number_or_text(b.value) if dated else typed_number(b) for b in (self.start, self.stop)
        ]
        self.study.choose_part(*ends)
        start, stop = (
            seconds_after(self._trace.start, "", end) if isinstance(end, str) else end
            for end in ends
        )
        self._show_zoom(start or 0, stop or self._trace.duration)

    def _use_whole(self) -> None:
        self.study.choose_part()
        self._draw()
