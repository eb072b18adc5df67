"""The traffic over time: a brush chooses a part, and a zoom bins it anew."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import bqplot.interacts as interacts
import ipywidgets as w

from trafficlab.charts import Band, Chart
from trafficlab.charts.live import ChartView
from trafficlab.charts.prepare import prepare
from trafficlab.charts.traffic import has_bits, traffic_chart
from trafficlab.core.errors import TrafficLabError, refusal
from trafficlab.study import Study
from trafficlab.traces import Arrivals, Trace, merged
from trafficlab.traces.dates import later, seconds_after
from trafficlab.widgets.brush import BRUSH_COLOR, add_brush
from trafficlab.widgets.controls import (
    caveat,
    control,
    drawing,
    number_or_text,
    on_choice,
    on_enter,
    row,
    set_options,
    set_visible,
    show_options,
    typed_number,
)
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.wording import for_panel

_LEAST_DATED = 100  # seconds; dates to the second are too coarse for a shorter part


class SeriesView(Panel):
    """The whole trace with a brush and the chosen part, above a view that zooms."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.overview, self.zoom = ChartView(height=190), ChartView(height=230)
        self.start, self.stop = (control(w.Text, name, width="200px") for name in ("From", "To"))
        self.use = self.button("Use this part", self._use_part, button_style="primary")
        self.reset = self.button("Use the whole trace", self.study.choose_part)
        for box in (self.start, self.stop):
            on_enter(box, self.use)
        self.measure = control(w.Dropdown, "Show", options=[("", False)])
        self.overlay = control(w.Dropdown, "Compare with", options=[("nothing", "")])
        self.problem = w.HTML()
        self.follow(["trace", "traces", "overlay"], self._draw)
        on_choice(self.watch, self.measure, lambda _: self._draw_charts())
        on_choice(self.watch, self.overlay, lambda to: setattr(self.study, "overlay", to or None))
        part = row(self.start, self.stop, self.use, self.reset)
        return [row(self.measure, self.overlay), self.problem, self.overview, part, self.zoom]

    def picture(self) -> Chart | None:
        """The whole trace, with the chosen part shaded."""
        if self.study.whole is None:
            return None
        chart = self._chart(0, None)
        if self.study.part is None:
            return chart
        low, high = prepare(chart).y_span
        part = Band(_span_of(self.study), [low, low], [high, high], "chosen part", BRUSH_COLOR)
        return replace(chart, y=replace(chart.y, limits=(low, high)), marks=[part, *chart.marks])

    def _chart(self, start: float, stop: float | None) -> Chart:
        study, trace = self.study, merged(self.study.whole)
        bits = bool(self.measure.value) and has_bits(trace)
        self.problem.value = ""
        if study.overlay is not None:
            beside = study.overlay, merged(study.trace_of(study.overlay))
            try:
                return traffic_chart(trace, start, stop, bits=bits, beside=beside)
            except TrafficLabError as error:
                self.problem.value = caveat(for_panel(error.notice.text))
        return traffic_chart(trace, start, stop, bits=bits)

    def _draw(self) -> None:
        study = self.study
        if study.whole is None:
            return
        self._trace = trace = merged(study.whole)
        others = [(label, label) for label in study.traces if label != study.current]
        set_options(self.measure, [(_own_measure(trace), False), ("bits a second", True)])
        show_options(self.overlay, [("nothing", ""), *others], study.overlay or "")
        set_visible(self.measure, has_bits(trace))
        set_visible(self.overlay, others)
        self.reset.disabled = study.part is None
        for box, end in zip((self.start, self.stop), study.part or (None, None), strict=True):
            box.value = "" if end is None else str(end)
            box.placeholder = _clock_of(trace) if trace.start is None else "a date, or seconds"
        self._window = _span_of(study)
        self._draw_charts()
        self.brush.selected = None

    def _draw_charts(self) -> None:
        first, chart = self.overview.figure is None, self.picture()
        assert chart is not None
        caption = "Drag across this plot to choose a part."
        if self.study.overlay and not self.problem.value:
            caption += f" {self.study.overlay} is moved in time, so that both begin together."
        self.overview.show(replace(chart, caption=caption))
        self._show_zoom(*self._window)
        set_visible(self.problem, self.problem.value)
        if first:
            self.brush = add_brush(self, self.overview, self._brushed)
            scale = self.zoom.figure.axes[0].scale
            self.zoom.figure.interaction = interacts.PanZoom(scales={"x": [scale]})
            on_choice(self.watch, scale, lambda _: self._zoomed(scale), "min", "max")

    def _show_zoom(self, start: float, stop: float, *, keep_x: bool = False) -> None:
        chart, self._window = self._chart(start, stop), (start, stop)
        chart = replace(
            chart,
            title="Close-up",
            x=replace(chart.x, limits=(start, stop)),
            caption="Scroll to zoom and drag to pan. The bins narrow as you zoom in.",
        )
        with drawing():
            self.zoom.show(chart, keep_x=keep_x)

    def _zoomed(self, scale: Any) -> None:
        if scale.min < scale.max:
            self._show_zoom(scale.min, scale.max, keep_x=True)

    def _brushed(self, start: float, stop: float) -> None:
        start, stop = max(start, 0.0), min(stop, self._trace.duration)
        if start < stop:
            for box, seconds in ((self.start, start), (self.stop, stop)):
                date = later(self._trace.start, seconds) if stop - start > _LEAST_DATED else None
                rounded = round(seconds, 3 - math.floor(math.log10(stop - start)))
                box.value = f"{rounded:.15g}" if date is None else f"{date:%Y-%m-%d %H:%M:%S}"
            self._show_zoom(start, stop)

    def _use_part(self) -> None:
        dated = self._trace.start is not None
        ends = [
            number_or_text(b.value) if dated else typed_number(b) for b in (self.start, self.stop)
        ]
        if ends == [None, None]:
            raise refusal("field-empty", "Drag across the upper plot, or fill in “From” and “To”.")
        self.study.choose_part(*ends)


def part_text(study: Study) -> str:
    """The chosen part in words, such as ``Part: 20 s to 80 s, 18% of the trace``."""
    if study.part is None:
        return "The whole trace"
    whole, (first, last) = merged(study.whole), _span_of(study)
    unit = {"seconds": " s"}.get(_clock_of(whole), " steps")
    start, stop = (
        other if end is None else f"{end:,.15g}{unit}" if isinstance(end, int | float) else end
        for end, other in zip(study.part, ("the start", "the end"), strict=True)
    )
    return f"Part: {start} to {stop}, {100 * (last - first) / whole.duration:.3g}% of the trace"


def _span_of(study: Study) -> tuple[float, float]:
    """The chosen part's ends, in seconds of the whole trace."""
    whole = merged(study.whole)

    def seconds(end: Any, otherwise: float) -> float:
        if end is None:
            return otherwise
        found = end if isinstance(end, int | float) else seconds_after(whole.start, "", end)
        return min(max(found, 0.0), whole.duration)

    start, stop = study.part or (None, None)
    return seconds(start, 0.0), seconds(stop, whole.duration)


def _clock_of(trace: Trace) -> str:
    return "seconds" if isinstance(trace, Arrivals) or trace.step else "steps"


def _own_measure(trace: Trace) -> str:
    if isinstance(trace, Arrivals):
        return f"{trace.unit} a second"
    return f"{trace.unit or 'values'}, as loaded"
