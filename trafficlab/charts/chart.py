"""What a chart shows, with no word on how it is drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from trafficlab.core.atomic import PathLike
from trafficlab.core.lazy import pd
from trafficlab.core.result import Result

if TYPE_CHECKING:
    from ipywidgets import Widget
    from matplotlib.figure import Figure

Color: TypeAlias = int | Literal["ink"] | None
"""A place in the palette, ``"ink"`` for the measured trace, or None for the next free one."""


def legible(text: str) -> str:
    """Text that can be drawn and sent: a file name's undecodable bytes become ``?``."""
    return str(text).encode(errors="replace").decode()


class Worded:
    """A dataclass whose words are made ``legible``."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, str):
                object.__setattr__(self, name, legible(value))


@dataclass(frozen=True)
class Axis(Worded):
    """An axis of a chart.

    Parameters
    ----------
    label : str
        The quantity, with its unit.
    log : bool, default False
        Whether the scale is logarithmic.
    limits : (float or None, float or None), default (None, None)
        The ends. None lets the data decide one.
    scale : float, default 1
        What the ticks' labels are divided by, such as 3600 to show seconds as hours.
    start : pandas.Timestamp, optional
        With this, the numbers are seconds after it, and the ticks show dates.
    names : mapping of float to str, optional
        The places of the ticks, each with its label, such as the days of a week.
    bin : float, optional
        The width of the bins, counted from zero, that the points stand for. The values under the
        pointer then give both ends of the bin.
    note : str, optional
        A remark that is drawn after the label, such as the bins' width in words.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.charts.Axis("wait (s)", log=True)
    Axis(label='wait (s)', log=True, limits=(None, None))
    """

    label: str
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    scale: float = field(default=1, repr=False)
    start: pd.Timestamp | None = field(default=None, repr=False)
    names: Mapping[float, str] | None = field(default=None, repr=False, hash=False)
    bin: float | None = field(default=None, repr=False)
    note: str = field(default="", repr=False)


@dataclass(frozen=True, eq=False)
class Line(Worded):
    """A curve.

    Parameters
    ----------
    x, y : array_like
        The points that it joins, in the units of the axes.
    label : str, optional
        The legend's entry. A mark without one stays out of the legend.
    color : int or "ink", optional
        A place in the palette, or ``"ink"`` for measured traffic. If left out, the next free
        colour.
    style : {"solid", "dashed", "dotted"}, default "solid"
        How it is drawn.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.charts.Line([1, 2], [0.5, 0.3], "model", style="dashed").label
    'model'
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    color: Color = None
    style: Literal["solid", "dashed", "dotted"] = "solid"


@dataclass(frozen=True, eq=False)
class Points(Worded):
    """Separate dots.

    Parameters
    ----------
    x, y : array_like
        Where they are, in the units of the axes.
    label : str, optional
        The legend's entry. A mark without one stays out of the legend.
    color : int or "ink", optional
        A place in the palette, or ``"ink"`` for measured traffic. If left out, the next free
        colour.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.charts.Points([1, 2], [0.5, 0.3], "trace", "ink").color
    'ink'
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    color: Color = None


@dataclass(frozen=True, eq=False)
class Band(Worded):
    """The shaded area between two curves.

    Parameters
    ----------
    x : array_like
        Places along the x axis.
    low, high : array_like
        The lower and the upper curve at each.
    label : str, optional
        The legend's entry. A mark without one stays out of the legend.
    color : int or "ink", optional
        A place in the palette, or ``"ink"`` for measured traffic. If left out, the next free
        colour.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.charts.Band([1, 2], [0, 1], [2, 4], "95% interval").high
    [2, 4]
    """

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    color: Color = None


@dataclass(frozen=True, eq=False)
class HeatMap(Worded):
    """A table of cells, whose colours run from dark for the least value to light for the greatest.

    Parameters
    ----------
    x, y : array_like
        The middles of the columns and of the rows: at least two of each, rising evenly.
    values : array_like
        A row for each ``y``. A cell of NaN is grey.
    label : str, optional
        What the values are, with their unit.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.charts.HeatMap([0, 1], [0, 1], [[3, 1], [4, 1]], "requests").label
    'requests'
    """

    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    label: str = ""


Mark: TypeAlias = Line | Points | Band | HeatMap


class Picture:
    """Something that shows as a widget with a kernel, and as a PNG without one."""

    def figure(self) -> Figure:
        """A matplotlib figure, to restyle at will.

        Returns
        -------
        matplotlib.figure.Figure
            A figure that belongs to no pyplot window.

        Examples
        --------
        >>> import trafficlab as tl
        >>> chart = tl.Series([3, 1, 4], name="Mine").plot()
        >>> chart.figure().axes[0].get_xlabel()
        'time (steps)'
        """
        from trafficlab.charts import static

        return static.draw(self.grid())

    def png(self) -> bytes:
        """The picture as a PNG file's bytes.

        Returns
        -------
        bytes
            The whole file.

        Examples
        --------
        >>> import trafficlab as tl
        >>> chart = tl.Series([3, 1, 4], name="Mine").plot()
        >>> chart.png()[1:4]
        b'PNG'
        """
        from trafficlab.charts import static

        return static.png(self.grid())

    def save(self, path: PathLike) -> None:
        """Write a ``.png``, ``.svg`` or ``.pdf`` file.

        Parameters
        ----------
        path : str or path
            The file to write, whose ending chooses the format.

        Examples
        --------
        >>> import tempfile
        >>> import trafficlab as tl
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tl.Series([3, 1, 4]).plot().save(f"{folder}/traffic.svg")
        """
        from trafficlab.charts import static

        static.save(self.grid(), path)

    def widget(self) -> Widget:
        """The picture as live bqplot figures.

        Returns
        -------
        ipywidgets.Widget
            A widget to place in a layout of your own.

        Examples
        --------
        >>> import trafficlab as tl
        >>> chart = tl.Series([3, 1, 4], name="Mine").plot()
        >>> len(chart.widget().children)
        1
        """
        from trafficlab.charts.live import GridView

        return GridView(self.grid())

    def grid(self) -> Grid:
        """The picture as a grid of charts."""
        raise NotImplementedError

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from trafficlab.charts.live import can_draw

        if not can_draw():
            return {"text/plain": repr(self), "image/png": self.png()}
        return {**self.widget()._repr_mimebundle_(), "text/plain": repr(self)}


@dataclass(frozen=True, eq=False, repr=False)
class Chart(Picture, Worded):
    """One plot, as plain data. A notebook draws it, and ``save`` writes it to a file.

    Parameters
    ----------
    title : str
        The heading.
    x, y : Axis
        The horizontal and the vertical axis.
    marks : sequence of Line, Points, Band or HeatMap
        What is drawn, from the back to the front.
    caption : str, optional
        A line on how to read the plot.
    synthetic : bool, default False
        Whether the data was generated, which the heading then says.

    Examples
    --------
    >>> from trafficlab.charts import Axis, Chart, Line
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
        """A grid of this chart alone.

        Returns
        -------
        Grid
            One row and one column.

        Examples
        --------
        >>> import trafficlab as tl
        >>> chart = tl.Series([3, 1, 4], name="Mine").plot()
        >>> chart.grid()
        <Charts: Mine>
        """
        return Grid([self], columns=1)

    def __repr__(self) -> str:
        return f"<Chart: {self.heading}>"


class Charted(Result):
    """A result that holds its own ``chart``."""

    chart: Chart

    def plot(self) -> Chart:
        """The result's chart.

        Returns
        -------
        Chart
            The evidence behind the figure, with a caption on how to read it.

        Examples
        --------
        >>> import trafficlab as tl
        >>> counts = tl.datasets.load("synthetic-counts")[:2000]
        >>> tl.stats.idc(counts).plot()
        <Chart: Index of dispersion for counts (synthetic)>
        """
        return self.chart


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Picture, Worded):
    """Several charts, side by side in rows.

    Parameters
    ----------
    charts : sequence of Chart
        In reading order.
    columns : int, default 2
        Charts in a row. A notebook shows fewer where each would be under 280 pixels wide.
    height : int, default 280
        The height of each chart, in pixels.
    title : str, optional
        A sentence above all the charts, in a picture or a saved file.

    Examples
    --------
    >>> import trafficlab as tl
    >>> chart = tl.Series([3, 1, 4], name="Mine").plot()
    >>> tl.charts.Grid([chart, chart])
    <Charts: Mine; Mine>
    """

    charts: Sequence[Chart]
    columns: int = 2
    height: int = 280
    title: str = ""

    def grid(self) -> Grid:
        """This grid.

        Returns
        -------
        Grid
            Itself, so that a chart and a grid can be treated alike.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.playground().grid().charts)
        3
        """
        return self

    def __repr__(self) -> str:
        return f"<Charts: {'; '.join(chart.heading for chart in self.charts)}>"
