"""Draws charts with bqplot, and mends its defaults for logarithmic plots."""

from __future__ import annotations

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from trafficlab.charts.chart import Axis, Band, Chart, Grid, Line
from trafficlab.charts.prepare import INK, SHADES, Drawn, prepare, tick_text, ticks
from trafficlab.core.display import html_text

_THEME_INK = "var(--jp-content-font-color1, #222)"
_LABEL = "font-size:12px;line-height:1.15;text-align:center"
_TEXT_HEIGHT = 46  # pixels for the title and the x label


def close_tree(widget: w.Widget) -> None:
    """Close a widget with all that it holds; ``close`` alone leaves them in the kernel."""
    if widget.comm is None:
        return
    held = [getattr(widget, key) for key in widget.keys]
    w.Widget.close(widget)
    for value in held:
        group = value.values() if isinstance(value, dict) else value
        for part in group if isinstance(value, dict | list | tuple) else [value]:
            if isinstance(part, w.Widget):
                close_tree(part)


class ChartView(w.VBox):
    """One chart. All its words are HTML, so they wrap and never cover data."""

    def __init__(self, chart: Chart | None = None, height: int = 280) -> None:
        self.chart: Chart | None = None
        self.figure: Any = None
        self._height = height
        self._head, self._foot = w.HTML(), w.HTML()
        self._side = w.HTML(layout=w.Layout(flex="none", margin="0"))
        self._plot = w.HBox()
        parts = (self._head, self._plot, self._foot)
        super().__init__(parts, layout=w.Layout(min_width="0", overflow="hidden"))
        self.add_class("tl-chart")
        if chart is not None:
            self.show(chart)

    def show(self, chart: Chart, *, keep_x: bool = False) -> None:
        """Draw ``chart``, changing marks in place. ``keep_x`` leaves a zoomed x scale alone."""
        prepared = prepare(chart)
        old = self.chart
        if old is None or (old.x.log, old.y.log) != (chart.x.log, chart.y.log):
            self._new_figure(chart)
        self.chart = chart
        x_axis, y_axis = self.figure.axes
        for view, axis, span in (
            (x_axis, chart.x, prepared.x_span),
            (y_axis, chart.y, prepared.y_span),
        ):
            _set_ticks(view, axis, span)
            if view is y_axis or not keep_x:
                with view.scale.hold_sync():
                    view.scale.min, view.scale.max = span
        self._set_marks(prepared.marks, {"x": x_axis.scale, "y": y_axis.scale})
        keys = " ".join(_legend_key(drawn) for drawn in prepared.marks if drawn.mark.label)
        self._head.value = (
            f'<div style="line-height:1.35"><b style="margin-right:10px">'
            f"{html_text(chart.heading)}</b> {keys}</div>"
        )
        self._side.value = (
            f'<div style="{_LABEL};writing-mode:vertical-rl;transform:rotate(180deg);'
            f'height:{self._height - _TEXT_HEIGHT - 16}px">{html_text(chart.y.label)}</div>'
        )
        self._foot.value = (
            f'<div style="{_LABEL};margin-left:56px">{html_text(chart.x.label)}</div>'
            '<div style="line-height:1.3;font-size:11.5px;color:var(--jp-ui-font-color2, #555)">'
            f"{html_text(chart.caption)}</div>"
        )

    def _new_figure(self, chart: Chart) -> None:
        x_scale, y_scale = (
            (bq.LogScale if axis.log else bq.LinearScale)(allow_padding=False)
            for axis in (chart.x, chart.y)
        )
        shared = {
            "tick_style": {"font-size": 11, "fill": _THEME_INK},
            "grid_color": "rgba(128,128,128,0.2)",
        }
        old, self.figure = (
            self.figure,
            bq.Figure(
                axes=[
                    bq.Axis(scale=x_scale, **shared),
                    bq.Axis(scale=y_scale, orientation="vertical", **shared),
                ],
                fig_margin={"top": 8, "bottom": 18, "left": 44, "right": 18},
                padding_y=0,
                min_aspect_ratio=0.01,
                max_aspect_ratio=100,
                layout=w.Layout(
                    flex="1 1 0",
                    width="auto",
                    min_width="0",
                    height=f"{self._height - _TEXT_HEIGHT}px",
                ),
            ),
        )
        self._plot.children = (self._side, self.figure)
        if old is not None:
            close_tree(old)

    def _set_marks(self, wanted: list[Drawn], scales: dict[str, Any]) -> None:
        spare, marks = list(self.figure.marks), []
        for drawn in wanted:
            kind, traits = _bqplot_mark(drawn)
            mark = next(
                (m for m in spare if type(m) is kind and m.y.ndim == traits["y"].ndim), None
            )
            if mark is None and kind is bq.HeatMap:
                shades = bq.ColorScale(colors=list(SHADES), min=0, max=len(SHADES) - 1)
                mark = kind(scales={**scales, "color": shades}, **traits)
            elif mark is None:
                mark = kind(scales=scales, **traits)
            else:
                spare.remove(mark)
                with mark.hold_sync():
                    for name, value in traits.items():
                        setattr(mark, name, value)
            marks.append(mark)
        self.figure.marks = marks
        for mark in spare:
            if "color" in mark.scales:
                mark.scales["color"].close()
            mark.close()


class GridView(w.GridBox):
    """Charts in rows."""

    children: Any

    def __init__(self, grid: Grid | None = None) -> None:
        super().__init__(layout=w.Layout(width="100%", grid_gap="4px 12px"))
        if grid is not None:
            self.show(grid)

    def show(self, grid: Grid) -> None:
        """Draw ``grid`` on the views that exist, adding or closing views as needed."""
        views, count = list(self.children), len(grid.charts)
        views += [ChartView(height=grid.height) for _ in range(count - len(views))]
        for view, chart in zip(views, grid.charts, strict=False):
            view.show(chart)
        columns = max(1, min(grid.columns, count))
        self.layout.grid_template_columns = f"repeat({columns}, minmax(0, 1fr))"
        self.layout.max_width = "760px" if columns == 1 else None
        self.children = views[:count]
        for view in views[count:]:
            close_tree(view)


def _set_ticks(view: Any, axis: Axis, span: tuple[float, float]) -> None:
    labels = ticks(axis, *span)
    with view.hold_sync():
        view.tick_values = list(labels)
        view.tick_labels = {_as_in_javascript(tick): text for tick, text in labels.items()}


def _as_in_javascript(value: float) -> str:
    """The key under which the browser looks up a tick's label."""
    if value == 0 or 1e-6 <= abs(value) < 1e21:
        return np.format_float_positional(value + 0.0, trim="-")
    return np.format_float_scientific(value, trim="-", exp_digits=1)


def _css_color(drawn: Drawn) -> str:
    return _THEME_INK if drawn.color == INK else drawn.color


def _bqplot_mark(drawn: Drawn) -> tuple[Any, dict[str, Any]]:
    mark, color = drawn.mark, _css_color(drawn)
    if drawn.shades is not None:
        # bqplot's null_color is for JSON's null, which no array holds; so grey is a shade too.
        x, y = ((edges[1:] + edges[:-1]) / 2 for edges in (drawn.x, drawn.y[0]))
        return bq.HeatMap, {"x": x, "y": y, "color": drawn.shades}
    traits: dict[str, Any] = {"x": drawn.x, "y": drawn.y[0], "colors": [color]}
    traits["labels"] = [mark.label]
    if isinstance(mark, Band):
        fill = {"fill": "between", "fill_colors": [color], "fill_opacities": [0.25]}
        return bq.Lines, {**traits, **fill, "y": drawn.y, "stroke_width": 0}
    if isinstance(mark, Line):
        width = 2 if drawn.x.size < 300 else 1
        return bq.Lines, {**traits, "line_style": mark.style, "stroke_width": width}
    return bq.Scatter, {**traits, "default_size": 28 if drawn.x.size < 100 else 6}


def _legend_key(drawn: Drawn) -> str:
    mark, color = drawn.mark, _css_color(drawn)
    label = mark.label
    if drawn.shades is not None:
        swatch = f"width:48px;height:9px;background:linear-gradient(90deg,{','.join(SHADES[1:])})"
        low, high = (tick_text(float(f"{end:.3g}")) for end in drawn.extremes)
        label = f"{low} to {high} {label}"
    elif isinstance(mark, Band):
        swatch = f"width:16px;height:9px;opacity:.4;background:{color}"
    elif isinstance(mark, Line):
        swatch = f"width:16px;border-top:2px {mark.style} {color}"
    else:
        swatch = f"width:7px;height:7px;border-radius:50%;background:{color}"
    return (
        '<span style="display:inline-block;margin-right:8px;font-size:11.5px">'
        f'<span style="display:inline-block;vertical-align:middle;{swatch}"></span> '
        f"{html_text(label)}</span>"
    )
