"""A chart of a few named curves, in one call."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from numpy.typing import ArrayLike

from trafficlab.charts.chart import Axis, Chart, Color, Line, Mark, Points
from trafficlab.core import checks


def lines(
    curves: Mapping[str, tuple[ArrayLike, ArrayLike]],
    title: str,
    x: str,
    y: str,
    *,
    log: str = "",
    ink: str | None = None,
    dashed: Collection[str] = (),
    points: Collection[str] = (),
    caption: str = "",
    synthetic: bool = False,
) -> Chart:
    """A chart of named curves.

    Parameters
    ----------
    curves : mapping of str to (array_like, array_like)
        Each curve's entry in the legend, with its x and y values.
    title : str
        The heading.
    x, y : str
        The labels of the axes, with their units.
    log : {"", "x", "y", "xy"}, default ""
        The axes that are logarithmic.
    ink : str, optional
        The curve to draw in the colour of measured traffic.
    dashed, points : collection of str, optional
        The curves to draw dashed, and those to draw as separate dots.
    caption : str, optional
        A line on how to read the plot.
    synthetic : bool, default False
        Whether the data was generated, which the heading then says.

    Returns
    -------
    Chart
        The curves in the order given, from the back to the front.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.charts.lines({"1/k": ([1, 2, 4], [1, 0.5, 0.25])}, "Decay", "lag", "ACF", log="xy")
    <Chart: Decay>
    """
    checks.choice("log", log, ("", "x", "y", "xy"))
    for name in (*dashed, *points, *([] if ink is None else [ink])):
        checks.choice("curve", name, curves)
    marks: list[Mark] = []
    for name, (across, up) in curves.items():
        color: Color = "ink" if name == ink else None
        if name in points:
            marks.append(Points(across, up, name, color))
        else:
            marks.append(Line(across, up, name, color, "dashed" if name in dashed else "solid"))
    return Chart(title, Axis(x, "x" in log), Axis(y, "y" in log), marks, caption, synthetic)
