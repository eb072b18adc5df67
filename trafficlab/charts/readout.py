"""The values under the pointer. The browser finds them itself, from the numbers sent here."""

from __future__ import annotations

from importlib import resources
from typing import Any

import anywidget
import ipywidgets as w
import numpy as np
import traitlets as t
from numpy.typing import ArrayLike

from trafficlab.charts.chart import Axis, Chart, HeatMap, legible
from trafficlab.charts.prepare import Drawn


def _source(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


class Readout(anywidget.AnyWidget):
    """Follows the pointer over the figure beside it.

    As a chart's only script, it also brings the style sheet and thins crowded ticks.
    """

    _esm = _source("thin_ticks.js") + _source("readout.js")
    _css = _source("live.css")
    chart = t.Dict().tag(sync=True)

    def show(self, chart: Chart, marks: list[Drawn], x_scale: w.Widget, y_scale: w.Widget) -> None:
        """Describe ``marks``. The scales are read in the browser, where a zoom changes them."""
        self.chart = {
            "x": _axis(chart.x, x_scale),
            "y": _axis(chart.y, y_scale),
            "marks": [_mark(drawn) for drawn in marks],
        }


def _axis(axis: Axis, scale: w.Widget) -> dict[str, Any]:
    described: dict[str, Any] = {
        "model": scale.model_id,
        "label": axis.label,
        "log": bool(axis.log),
        "scale": float(axis.scale),
        "bin": axis.bin and float(axis.bin),
        "names": sorted([float(at), legible(name)] for at, name in (axis.names or {}).items()),
    }
    if (start := axis.start) is not None:
        offset = start.utcoffset()
        # A named zone may change its offset within the trace.
        zone = getattr(start.tz, "key", None) or getattr(start.tz, "zone", None)
        shift = offset.total_seconds() if offset and not zone else 0.0
        described |= {"origin": start.timestamp() + shift, "zone": zone or "UTC"}
    return described


def _mark(drawn: Drawn) -> dict[str, Any]:
    mark = drawn.mark
    described = {"kind": type(mark).__name__, "label": mark.label, "color": drawn.color}
    rows = drawn.y if drawn.uncut is None else drawn.uncut
    numbers = {"x": _packed(drawn.x), "low": _packed(rows[0])}
    if len(rows) > 1:
        numbers["high"] = _packed(rows[1])
    if isinstance(mark, HeatMap):
        numbers["cells"] = _packed(mark.values)
    return {**described, "numbers": numbers}


def _packed(values: ArrayLike) -> bytes:
    return np.asarray(values, dtype="<f8").tobytes()
