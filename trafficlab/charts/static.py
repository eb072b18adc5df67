"""Draws charts with matplotlib, for saved notebooks, reports and figure files."""

from __future__ import annotations

import io
import math
import textwrap
import threading
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator
from PIL import Image

from trafficlab.charts.chart import Band, Chart, Grid, Line
from trafficlab.charts.prepare import (
    INK,
    SHADES,
    Drawn,
    axis_text,
    log_ticks,
    prepare,
    tick_text,
    ticks,
)
from trafficlab.core import checks
from trafficlab.core.atomic import PathLike, atomic_write
from trafficlab.core.checks import Floats

_DPI = 96
_CAPTION_INCHES = 0.35
_TITLE_INCHES = 0.25  # a line
_drawing = threading.Lock()  # matplotlib's font cache is not safe across threads


def draw(grid: Grid) -> Figure:
    """A figure that belongs to no pyplot window."""
    columns = max(1, min(grid.columns, len(grid.charts)))
    rows = max(1, math.ceil(len(grid.charts) / columns))
    width = 7.0 if columns == 1 else 10.0
    height = grid.height / _DPI + _CAPTION_INCHES * any(chart.caption for chart in grid.charts)
    title = textwrap.wrap(grid.title, int(10 * width))
    size = width, rows * height + _TITLE_INCHES * len(title)
    figure = Figure(figsize=size, dpi=_DPI, layout="constrained")
    if title:
        figure.suptitle(_plain("\n".join(title)), x=0.01, ha="left", fontsize=12)
    for place, chart in enumerate(grid.charts, start=1):
        _draw_chart(chart, figure.add_subplot(rows, columns, place), width / columns)
    return figure


def png(grid: Grid) -> bytes:
    """A PNG with a reduced palette, which keeps saved notebooks small."""
    with _drawing:
        canvas = FigureCanvasAgg(draw(grid))
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    buffer = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png")
    return buffer.getvalue()


def save(grid: Grid, path: PathLike) -> None:
    """Write a figure file in the format of its ending."""
    ending = checks.choice("figure ending", Path(path).suffix.lower(), (".png", ".svg", ".pdf"))
    content = figure_file(grid, ending[1:])
    with atomic_write(path) as file:
        file.write(content)


def figure_file(grid: Grid, format: str) -> bytes:
    """The content of a figure file, fine enough to print."""
    buffer = io.BytesIO()
    with _drawing:
        draw(grid).savefig(buffer, format=format, dpi=2 * _DPI)
    return buffer.getvalue()


def _plain(text: str) -> str:
    return text.replace("$", r"\$")  # a pair of them would start mathtext


def _draw_heat_map(drawn: Drawn, shades: Floats, axes: Axes) -> None:
    every = Normalize(-0.5, len(SHADES) - 0.5)
    axes.pcolormesh(drawn.x, drawn.y[0], shades, cmap=ListedColormap(SHADES), norm=every, zorder=2)
    key = ScalarMappable(Normalize(*drawn.extremes), ListedColormap(SHADES[1:]))
    bar = axes.figure.colorbar(key, ax=axes, pad=0.02)
    bar.set_label(_plain(drawn.mark.label), fontsize=9)
    bar.ax.tick_params(labelsize=8)


def _draw_chart(chart: Chart, axes: Axes, inches: float) -> None:
    prepared = prepare(chart)
    handles, labels = [], []
    for drawn in prepared.marks:
        mark, color = drawn.mark, "#222222" if drawn.color == INK else drawn.color
        if drawn.shades is not None:
            _draw_heat_map(drawn, drawn.shades, axes)
            continue
        handle: object
        if isinstance(mark, Band):
            handle = axes.fill_between(drawn.x, *drawn.y, color=color, alpha=0.25, linewidth=0)
        elif isinstance(mark, Line):
            width = 1.5 if drawn.x.size < 300 else 0.7
            (handle,) = axes.plot(drawn.x, drawn.y[0], color=color, ls=mark.style, lw=width)
        else:
            size = 4.5 if drawn.x.size < 100 else 2
            (handle,) = axes.plot(drawn.x, drawn.y[0], "o", color=color, markersize=size)
        if mark.label:
            handles.append(handle)
            labels.append(_plain(mark.label))
    axes.set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
    axes.set(xlim=prepared.x_span, ylim=prepared.y_span)
    for side, axis, span in (
        (axes.xaxis, chart.x, prepared.x_span),
        (axes.yaxis, chart.y, prepared.y_span),
    ):
        side.set_label_text(_plain(axis_text(axis)), fontsize=9)
        if axis.log:
            side.set_major_locator(FixedLocator(log_ticks(*span)))
            side.set_minor_locator(NullLocator())
        side.set_major_formatter(FuncFormatter(lambda value, _: tick_text(float(f"{value:.12g}"))))
        if axis.start is not None or axis.scale != 1 or axis.names is not None:
            labels_at = ticks(axis, *span)
            side.set_ticks(list(labels_at), list(map(_plain, labels_at.values())))
    title = textwrap.fill(chart.heading, int(10 * inches))
    axes.set_title(_plain(title), fontsize=10, fontweight="bold", loc="left")
    axes.tick_params(labelsize=8)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if handles:
        axes.legend(handles, labels, fontsize=8, framealpha=0.8, edgecolor="none")  # type: ignore[arg-type]
    if chart.caption:
        axes.annotate(
            _plain(textwrap.fill(chart.caption, int(14.5 * (inches - 0.6)))),
            (0, 0),
            xycoords=("axes fraction", axes.xaxis.label),
            xytext=(0, -4),
            textcoords="offset points",
            va="top",
            fontsize=8,
            color="#555555",
        )
