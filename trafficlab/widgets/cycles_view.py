"""The trace's daily, weekly or other cycles, with a heat map."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import ipywidgets as w

from trafficlab.charts import Grid
from trafficlab.charts.live import GridView
from trafficlab.core.code import Name, call
from trafficlab.core.errors import TrafficLabError
from trafficlab.stats import cycles
from trafficlab.study.jobs import Job
from trafficlab.widgets.computed_view import ComputedView
from trafficlab.widgets.controls import columns, control, number_or_text
from trafficlab.widgets.messages import summary_html


class CyclesView(ComputedView):
    """What ``tl.stats.cycles`` finds, or what it says of a ``period`` that is typed."""

    def content(self) -> list[w.Widget]:
        """Make the view's widgets."""
        self.summary, self.charts, self._grid = w.HTML(), GridView(), Grid([])
        self.period = control(
            w.Text,
            "Period",
            placeholder="automatic, or such as 90 min",
            continuous_update=False,
            width="280px",
        )
        self.watch(self.period, ["value"], self.compute)
        return [columns([self.summary], [self.period]), self.charts]

    def picture(self) -> Grid | None:
        """The heat map, and the typical cycles."""
        return self._grid if self._grid.charts else None

    def compute(self) -> None:
        """Look for cycles in the study's trace."""
        self._show("", Grid([]))
        trace, period = self.study.trace, number_or_text(self.period.value)
        if trace is None:
            return

        def work(job: Job) -> None:
            found, grid = cycles(trace, period), Grid([])
            with suppress(TrafficLabError):  # the summary says that the trace is too short
                grid = replace(found.plot(), columns=2, height=240)
            summary = summary_html(found.summary())
            with job.publishing():
                self._show(summary, grid)
                self.study.record("cycles", call("tl.stats.cycles", Name("trace"), period=period))

        self.worker.start("Looking for cycles", work)

    def _show(self, summary: str, grid: Grid) -> None:
        self.summary.value, self._grid = summary, grid
        self.charts.show(grid)
