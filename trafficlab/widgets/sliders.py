"""A chart that follows its controls."""

from __future__ import annotations

from collections.abc import Callable
from inspect import signature
from typing import Any

import ipywidgets as w

from trafficlab.charts import Chart, Grid
from trafficlab.charts.live import GridView
from trafficlab.study import Study
from trafficlab.widgets.controls import control, row
from trafficlab.widgets.panel import Panel


class Sliders(Panel):
    """A chart that is drawn again whenever one of its controls moves.

    Parameters
    ----------
    draw : callable
        Takes each control's value by keyword, and returns a Chart or a Grid. Its defaults are where
        the controls start.
    **ranges
        A control for each keyword: a slider as ``(low, high, step)``, a menu as a list, or a switch
        as a bool.

    Examples
    --------
    >>> import trafficlab as tl
    >>> def draw(H=0.8):
    ...     return tl.models.FGN(H).sample(500, seed=1).plot()
    >>> tl.widgets.Sliders(draw, H=(0.5, 0.95, 0.05))
    <Sliders: H=0.8>
    """

    def __init__(self, draw: Callable[..., Chart | Grid], /, **ranges: Any) -> None:
        self._draw = draw
        defaults = {
            n: p.default for n, p in signature(draw).parameters.items() if p.default is not p.empty
        }
        self.controls = {
            name: _control(name, each, defaults.get(name)) for name, each in ranges.items()
        }
        self._picture = draw(**self.values).grid()
        super().__init__(Study())

    @property
    def values(self) -> dict[str, Any]:
        """Where the controls stand."""
        return {name: widget.value for name, widget in self.controls.items()}

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.charts = GridView(self._picture)
        for widget in self.controls.values():
            self.watch(widget, ["value"], self._redraw)
        return [row(*self.controls.values()), self.charts]

    def picture(self) -> Grid:
        """The charts as they stand."""
        return self._picture

    def __repr__(self) -> str:
        return f"<Sliders: {', '.join(f'{name}={value}' for name, value in self.values.items())}>"

    def _redraw(self) -> None:
        self._picture = self._draw(**self.values).grid()
        self.study.worker.error = ""
        self.charts.show(self._picture)


def _control(name: str, given: Any, start: Any) -> Any:
    label = name.replace("_", " ")
    if isinstance(given, bool):
        return control(w.Checkbox, label, value=given, indent=False)
    if isinstance(given, list):
        return control(w.Dropdown, label, options=given, value=given[0] if start is None else start)
    low, high, step = given
    whole = all(isinstance(number, int) for number in given)
    traits = {"min": low, "max": high, "step": step, "value": low if start is None else start}
    kind, digits = (w.IntSlider, "d") if whole else (w.FloatSlider, ".3g")
    return control(
        kind, label, width="280px", readout_format=digits, continuous_update=False, **traits
    )
