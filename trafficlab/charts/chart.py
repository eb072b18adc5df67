"""What a chart shows, with no word on how it is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from trafficlab.core.atomic import PathLike
from trafficlab.core.display import Summarised

if TYPE_CHECKING:
    from ipywidgets import Widget
    from matplotlib.figure import Figure

Color: TypeAlias = int | Literal["ink"] | None
"""A place in the palette, ``"ink"`` for the measured trace, or None for the next free one."""


@dataclass(frozen=True)
class Axis:
    """An axis, whose ``label`` includes the unit."""

    label: str
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True, eq=False)
class Line:
    """A curve. Marks with no ``label`` stay out of the legend."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    color: Color = None
    style: Literal["solid", "dashed", "dotted"] = "solid"


@dataclass(frozen=True, eq=False)
class Points:
    """Separate dots."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    color: Color = None


@dataclass(frozen=True, eq=False)
class Band:
    """The shaded area between two curves."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    color: Color = None


Mark: TypeAlias = Line | Points | Band


class Picture:
    """Something that shows as a widget with a kernel, and as a PNG without one."""

    def figure(self) -> Figure:
        """A matplotlib figure, to restyle at will."""
        from trafficlab.charts import static

        return static.draw(self.grid())

    def png(self) -> bytes:
        """The picture as a PNG file's bytes."""
        from trafficlab.charts import static

        return static.png(self.grid())

    def save(self, path: PathLike) -> None:
        """Write a ``.png``, ``.svg`` or ``.pdf`` file."""
        from trafficlab.charts import static

        static.save(self.grid(), path)

    def widget(self) -> Widget:
        """The picture as live bqplot figures."""
        from trafficlab.charts.live import GridView

        return GridView(self.grid())

    def grid(self) -> Grid:
        """The picture as a grid of charts."""
        raise NotImplementedError

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        view = self.widget()._repr_mimebundle_()
        return {**view, "text/plain": repr(self), "image/png": self.png()}


@dataclass(frozen=True, eq=False, repr=False)
class Chart(Picture):
    """One plot. ``caption`` says how to read it; ``synthetic`` puts that word in its title.

    >>> Chart("Decay", Axis("lag"), Axis("ACF"), [Line([1, 2], [0.5, 0.3])], synthetic=True)
    <Chart: Decay (synthetic)>
    """

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    caption: str = ""
    synthetic: bool = False

    @property
    def heading(self) -> str:
        """The title as it is drawn."""
        unsaid = self.synthetic and "synthetic" not in self.title.lower()
        return f"{self.title} (synthetic)" if unsaid else self.title

    def grid(self) -> Grid:
        """A grid of this chart alone."""
        return Grid([self], columns=1)

    def __repr__(self) -> str:
        return f"<Chart: {self.heading}>"


class Charted(Summarised):
    """A result that holds its own ``chart``."""

    chart: Chart

    def plot(self) -> Chart:
        """The result's chart."""
        return self.chart


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Picture):
    """Charts in rows of ``columns``, each ``height`` pixels high."""

    charts: Sequence[Chart]
    columns: int = 2
    height: int = 280

    def grid(self) -> Grid:
        """This grid."""
        return self

    def __repr__(self) -> str:
        return f"<Charts: {'; '.join(chart.heading for chart in self.charts)}>"
