"""Drag the memory or the load, and watch the queue."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from trafficlab.charts import Grid
from trafficlab.charts.live import GridView
from trafficlab.core.code import call
from trafficlab.evaluation.memory_demo import playground
from trafficlab.study import Study
from trafficlab.widgets.controls import control, hint, row
from trafficlab.widgets.panel import Panel

_ABOUT = (
    "Synthetic FARIMA traffic with a fixed mean and variance. H and d are two scales for its long "
    "memory, and move together; at H = 0.5 there is none. φ is its short memory, and the load is "
    "the share of time for which the server is busy. Raise H, and watch the queue."
)


class PlaygroundPanel(Panel):
    """Sliders for ``H``, ``d``, ``phi`` and ``load`` on synthetic traffic. It needs no trace.

    Parameters
    ----------
    study : Study, optional
        Where the Python for each move is recorded. If left out, a new one.
    **options
        ``alone`` and ``active``, as for any other panel.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.widgets.PlaygroundPanel().H.value
    0.8
    """

    def __init__(self, study: Study | None = None, **options: bool) -> None:
        super().__init__(Study() if study is None else study, **options)

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""

        def slider(label: str, value: float, low: float, high: float) -> w.FloatSlider:
            bounds = {"min": low, "max": high, "step": 0.01}
            return control(w.FloatSlider, label, value=value, flex="1 1 190px", **bounds)

        self.H, self.d = slider("H", 0.8, 0.3, 0.99), slider("d", 0.3, -0.2, 0.49)
        self.phi, self.load = slider("φ", 0, -0.9, 0.95), slider("Load", 0.8, 0.5, 0.98)
        self.charts = GridView()
        self.watch(
            self.H, ["value"], lambda: setattr(self.d, "value", round(self.H.value - 0.5, 2))
        )
        for each in (self.d, self.phi, self.load):
            self.watch(each, ["value"], self._moved)
        self.follow([], self._draw)
        return [w.HTML(hint(_ABOUT)), row(self.H, self.d, self.phi, self.load), self.charts]

    def picture(self) -> Grid:
        """The plots as they stand."""
        return playground(**self._settings())

    def _settings(self) -> dict[str, Any]:
        return {name: round(getattr(self, name).value, 2) for name in ("d", "phi", "load")}

    def _draw(self) -> None:
        self.charts.show(self.picture())

    def _moved(self) -> None:
        self.H.value = round(self.d.value + 0.5, 2)
        self._draw()
        self.study.record("playground", call("tl.playground", **self._settings(), seed=1))
