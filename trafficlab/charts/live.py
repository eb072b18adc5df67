"""Draws charts with bqplot, and mends its defaults for logarithmic plots."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from trafficlab.charts import static
from trafficlab.charts.chart import Axis, Band, Chart, Grid, Line
from trafficlab.charts.download import Download
from trafficlab.charts.prepare import (
    INK,
    SHADES,
    Drawn,
    Prepared,
    axis_text,
    prepare,
    tick_text,
    ticks,
)
from trafficlab.charts.readout import Readout
from trafficlab.charts.snapshot import Snapshot
from trafficlab.core.display import html_text
from trafficlab.core.errors import refusal

_THEME_INK = "var(--jp-content-font-color1, #222)"
_LABEL = "font-size:12px;line-height:1.15;text-align:center"
_TEXT_HEIGHT = 46  # pixels for the title and the x label
_TICK_ROOM = {"top": 8, "right": 18, "bottom": 18, "left": 44}  # pixels around the plot area
_MOST_LEFT = 150  # pixels, for long names on the y axis
_LEAST_WIDTH = 280  # pixels; columns stack rather than go below this
_GAP = 12  # pixels between columns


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
    """One chart. All its words are HTML, so they wrap and never cover data.

    The values under the pointer come from ``readout``, and ``save`` downloads the full figure.
    """

    def __init__(self, chart: Chart | None = None, height: int = 280) -> None:
        _require_new_libraries()
        self.chart: Chart | None = None
        self.figure: Any = None
        self._height = height
        self._head, self._foot = w.HTML(), w.HTML()
        self._side = w.HTML(layout=w.Layout(flex="none", margin="0"))
        self._plot = w.HBox(layout=w.Layout(overflow="visible"))
        self.readout = Readout()
        self.save = Download(self, self._file, label="↓ PNG", about="Download this chart")
        self.save.add_class("tl-save")
        self.save.layout.display = "none"  # until there is a chart
        parts = (self._head, self._plot, self._foot, self.save)
        super().__init__(parts, layout=w.Layout(min_width="0", overflow="hidden"))
        self.add_class("tl-chart")
        if chart is not None:
            self.show(chart)

    def show(self, chart: Chart, *, keep_x: bool = False) -> None:
        """Draw ``chart``, changing marks in place. ``keep_x`` leaves a zoomed x scale alone."""
        prepared = prepare(chart)
        old = self.chart
        if old is None or (old.x.log, old.y.log) != (chart.x.log, chart.y.log):
            self._new_figure(chart, prepared)
        self.chart, self.save.layout.display = chart, None
        x_axis, y_axis = self.figure.axes
        for view, axis, span in (
            (x_axis, chart.x, prepared.x_span),
            (y_axis, chart.y, prepared.y_span),
        ):
            if view is y_axis or not keep_x:
                with view.scale.hold_sync(), view.scale.hold_trait_notifications():
                    view.scale.min, view.scale.max = span
            _set_ticks(view, axis)
        longest = max(map(len, y_axis.tick_labels.values()), default=0)
        left = min(max(_TICK_ROOM["left"], round(6.5 * longest) + 4), _MOST_LEFT)
        room = _TICK_ROOM | {"left": left}
        self.figure.layout.margin = " ".join(f"{pixels}px" for pixels in room.values())
        self.readout.show(chart, prepared.marks, x_axis.scale, y_axis.scale)
        self._set_marks(prepared.marks, {"x": x_axis.scale, "y": y_axis.scale})
        keys = " ".join(_legend_key(drawn) for drawn in prepared.marks if drawn.mark.label)
        self._head.value = (
            f'<div style="line-height:1.35;margin-right:42px"><b style="margin-right:10px">'
            f"{html_text(chart.heading)}</b> {keys}</div>"
        )
        self._side.value = (
            f'<div style="{_LABEL};writing-mode:vertical-rl;transform:rotate(180deg);'
            f'height:{self._height - _TEXT_HEIGHT - 16}px">{html_text(axis_text(chart.y))}</div>'
        )
        self._foot.value = (
            f'<div style="{_LABEL};margin-left:{left + 12}px">'
            f"{html_text(axis_text(chart.x))}</div>"
            '<div style="line-height:1.3;font-size:11.5px;color:var(--jp-ui-font-color2, #555)">'
            f"{html_text(chart.caption)}</div>"
        )

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        """Put an error under the chart; a notebook would never show it."""
        try:
            yield
        except Exception as error:
            self._foot.value += f'<div role="alert">Not saved: {html_text(str(error))}</div>'

    def _as_seen(self) -> Chart:
        """The chart, with the ends that a zoom has given its axes."""
        assert self.chart is not None
        x, y = (
            replace(axis, limits=(view.scale.min, view.scale.max))
            if None not in (view.scale.min, view.scale.max) and view.scale.min < view.scale.max
            else axis
            for view, axis in zip(self.figure.axes, (self.chart.x, self.chart.y), strict=True)
        )
        return replace(self.chart, x=x, y=y)

    def _file(self) -> tuple[str, io.BytesIO]:
        chart = self._as_seen()
        name = "-".join(re.findall(r"\w+", chart.heading.lower()))[:60] or "chart"
        return f"{name}.png", io.BytesIO(static.figure_file(chart.grid(), "png"))

    def _zoomed(self, change: Any) -> None:
        seen = self._as_seen()
        for view, axis in zip(self.figure.axes, (seen.x, seen.y), strict=True):
            if view.scale is change.owner:
                _set_ticks(view, axis)

    def _new_figure(self, chart: Chart, prepared: Prepared) -> None:
        # The ends are given at once: a logarithmic scale without them puts its ticks at NaN.
        x_scale, y_scale = (
            (bq.LogScale if axis.log else bq.LinearScale)(min=low, max=high, allow_padding=False)
            for axis, (low, high) in ((chart.x, prepared.x_span), (chart.y, prepared.y_span))
        )
        for scale in (x_scale, y_scale):
            scale.observe(self._zoomed, ["min", "max"])
        shared = {
            "tick_style": {"font-size": 11, "fill": _THEME_INK},
            "grid_color": "rgba(128,128,128,0.2)",
        }
        around = _TICK_ROOM["top"] + _TICK_ROOM["bottom"]
        old, self.figure = (
            self.figure,
            bq.Figure(
                axes=[
                    bq.Axis(scale=x_scale, **shared),
                    bq.Axis(scale=y_scale, orientation="vertical", **shared),
                ],
                # bqplot takes its margins from the figure's size, which is zero while it is hidden,
                # and then draws rectangles of negative size. So the ticks go in a CSS margin.
                fig_margin=dict.fromkeys(_TICK_ROOM, 0),
                padding_y=0,
                min_aspect_ratio=0.01,
                max_aspect_ratio=100,
                layout=w.Layout(
                    flex="1 1 0",
                    width="auto",
                    min_width="0",
                    height=f"{max(self._height - _TEXT_HEIGHT - around, 1)}px",
                    overflow="visible",
                ),
            ),
        )
        self._plot.children = (self._side, self.figure, self.readout)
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
        super().__init__(layout=w.Layout(width="100%", grid_gap=f"0 {_GAP}px"))
        self.add_class("tl-grid")
        self._grid: Grid | None = None
        self._snapshot = Snapshot(self, lambda: self._grid)
        if grid is not None:
            self.show(grid)

    def show(self, grid: Grid) -> None:
        """Draw ``grid`` on the views that exist, adding or closing views as needed."""
        views, count = list(self.children), len(grid.charts)
        views += [ChartView(height=grid.height) for _ in range(count - len(views))]
        for view, chart in zip(views, grid.charts, strict=False):
            view.show(chart)
        columns = max(1, min(grid.columns, count))
        share = f"(100% - {_GAP * (columns - 1)}px) / {columns} - 1px"
        least = f"max(min({_LEAST_WIDTH}px, 100%), {share})"
        self.layout.grid_template_columns = f"repeat(auto-fill, minmax({least}, 1fr))"
        self.layout.max_width = "760px" if columns == 1 else None
        self.children = views[:count]
        for view in views[count:]:
            close_tree(view)
        self._grid = grid
        self._snapshot.changed()

    def __repr__(self) -> str:
        return "<Charts>" if self._grid is None else repr(self._grid)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return self._snapshot.output()


def can_draw() -> bool:
    """Whether the widget libraries are new enough. Some hosts, such as Colab, hold them back."""
    return all(
        tuple(map(int, re.findall(r"\d+", library.__version__)[:2])) >= least
        for library, least in ((bq, (0, 13)), (w, (8, 0)))
    )


def _require_new_libraries() -> None:
    if not can_draw():
        raise refusal(
            "old-widgets",
            "Live charts need ipywidgets 8 and bqplot 0.13, and this host has {ipywidgets} and "
            "{bqplot}. Upgrade them, or use plot(), which shows a picture.",
            ipywidgets=w.__version__,
            bqplot=bq.__version__,
        )


def _set_ticks(view: Any, axis: Axis) -> None:
    low, high = view.scale.min, view.scale.max
    if None not in (low, high) and low < high:
        labels = ticks(axis, low, high)
        # In this order and apart: bqplot draws new places a frame later, with the labels it had.
        view.tick_labels = {_as_in_javascript(tick): text for tick, text in labels.items()}
        view.tick_values = list(labels)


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
