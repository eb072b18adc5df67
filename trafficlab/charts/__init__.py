"""A chart as plain data. bqplot draws it in a live notebook, and matplotlib everywhere else."""

from trafficlab.charts.chart import Axis, Band, Chart, Grid, HeatMap, Line, Points
from trafficlab.charts.chart import Mark as Mark
from trafficlab.charts.curves import lines

__all__ = ["Axis", "Band", "Chart", "Grid", "HeatMap", "Line", "Points", "lines"]
