"""What the multiplexer measured."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from trafficlab.charts import Axis, Chart, Grid, Line, Points
from trafficlab.charts.chart import Color
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.display import Summarised, Summary, duration, figure
from trafficlab.core.errors import TrafficLabError, unknown
from trafficlab.queueing.atm.segmenters import CELL_BYTES
from trafficlab.traces import Trace

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Multiplexer(Summarised):
    """What ``cells`` cells met at the FIFO. Each array has an entry for each of ``buffers``.

    A delay runs from a cell's arrival at the FIFO to the end of its transmission, in seconds.
    ``history[b, i]`` counts the cells lost in the step that ends at ``times[i]`` seconds.
    Rates are in bit/s, and ``utilization`` is that of the whole film.
    """

    trace: Trace
    sources: int
    line_rate: float
    segmenter_rate: float
    utilization: float
    duration: float
    cells: int
    buffers: Ints
    times: Floats
    history: Ints
    mean_delay: Floats
    delay_variance: Floats
    notes: tuple[str, ...] = ()

    @property
    def lost(self) -> Ints:
        """Cells lost."""
        return np.asarray(self.history.sum(axis=1))

    @property
    def loss(self) -> Floats:
        """The cell loss ratio: cells lost over cells offered."""
        return self.lost / self.cells

    @property
    def table(self) -> pd.DataFrame:
        """Loss, delay and delay variation, with a row for each buffer size."""
        import pandas as pd

        columns = {
            "cells lost": self.lost,
            "loss ratio": self.loss,
            "mean delay (ms)": self.mean_delay * 1e3,
            "delay variance (ms²)": self.delay_variance * 1e6,
        }
        return pd.DataFrame(columns, index=pd.Index(self.buffers, name="buffer (cells)"))

    def summary(self) -> Summary:
        """The set-up, and loss and delay against buffer size."""
        carried = self.cells * 8 * CELL_BYTES / (self.line_rate * self.duration)
        lines = [
            f"line {figure(self.line_rate / 1e6)} Mbit/s; each segmenter "
            f"{figure(self.segmenter_rate / 1e6)} Mbit/s of payload",
            f"{self.cells:,} cells in {duration(self.duration)}: a load of {carried:.0%} "
            f"({self.utilization:.0%} over the whole film)",
        ]
        header = ("buffer (cells)", "cells lost", "loss ratio", "mean delay", "standard deviation")
        delays = map(duration, self.mean_delay), map(duration, np.sqrt(self.delay_variance))
        rows = list(zip(self.buffers, self.lost, self.loss, *delays, strict=True))
        title = f"ATM multiplexer: {self.sources} × {self._label}"
        return Summary.of(title, lines=lines, tables=[(header, rows)], remarks=self.notes)

    def plot(self, *others: Multiplexer, buffer: int | None = None) -> Grid:
        """Loss, delay and its variance against buffer size, with any ``others`` overlaid.

        The loss history is that of ``buffer``; by default, of the middle size.
        """
        if not all(isinstance(other, Multiplexer) for other in others):
            raise TrafficLabError("Only other results of multiplex can be overlaid.")
        runs = (self, *others)
        colors: list[Color] = ["ink", *range(len(others))]
        buffer = int(self.buffers[self.buffers.size // 2]) if buffer is None else buffer
        synthetic = all(run.trace.synthetic for run in runs)

        def against_buffer(title: str, axis: Axis, curves: list[Floats]) -> Chart:
            marks: list[Line | Points] = []
            for run, curve, color in zip(runs, curves, colors, strict=True):
                marks.append(Line(run.buffers, curve, run._label, color))
                marks.append(Points(run.buffers, curve, color=color))
            return Chart(title, Axis("buffer (cells)"), axis, marks, synthetic=synthetic)

        history = Chart(
            f"Loss history with a buffer of {buffer} cells",
            Axis("time (s)"),
            Axis("cells lost per second"),
            [
                Line(run.times, run._loss_rate(buffer), run._label, color)
                for run, color in zip(runs, colors, strict=True)
            ],
            synthetic=synthetic,
        )
        losses, delays = [run.loss for run in runs], [run.mean_delay * 1e3 for run in runs]
        variances = [run.delay_variance * 1e6 for run in runs]
        return Grid(
            [
                against_buffer("Cell loss ratio", Axis("share lost", log=True), losses),
                history,
                against_buffer("Mean delay", Axis("delay (ms)"), delays),
                against_buffer("Delay variation", Axis("variance of delay (ms²)"), variances),
            ]
        )

    @property
    def _label(self) -> str:
        return self.trace.name or "video"

    def _loss_rate(self, buffer: int) -> Floats:
        sizes = self.buffers.tolist()
        if buffer not in sizes:
            raise unknown("buffer size", buffer, sizes)
        return np.asarray(self.history[sizes.index(buffer)] / self.times[0])

    def __repr__(self) -> str:
        return str(self.summary())
