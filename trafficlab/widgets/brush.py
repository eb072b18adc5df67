"""A range that is dragged along a chart's x axis."""

from __future__ import annotations

from collections.abc import Callable

from bqplot.interacts import BrushIntervalSelector

from trafficlab.charts.live import ChartView
from trafficlab.charts.prepare import PALETTE
from trafficlab.widgets.panel import Panel

BRUSH_COLOR = 4


def add_brush(
    panel: Panel, view: ChartView, chosen: Callable[[float, float], object]
) -> BrushIntervalSelector:
    """Call ``chosen(low, high)`` when a drag ends; one drag fires some twenty events."""
    brush = BrushIntervalSelector(scale=view.figure.axes[0].scale, color=PALETTE[BRUSH_COLOR])

    def ended() -> None:
        if not brush.brushing and brush.selected is not None and len(brush.selected) == 2:
            chosen(float(min(brush.selected)), float(max(brush.selected)))

    view.figure.interaction = brush
    panel.watch(brush, ["brushing"], ended)
    return brush
