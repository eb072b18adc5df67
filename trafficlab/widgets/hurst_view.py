"""Every Hurst estimator's plot, each with a fitting range that can be dragged."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import ipywidgets as w

from trafficlab.charts import Grid
from trafficlab.charts.live import GridView
from trafficlab.core.errors import TrafficLabError
from trafficlab.stats.hurst import METHODS, Hurst, hurst
from trafficlab.stats.hurst.result import HurstComparison
from trafficlab.widgets.brush import add_brush
from trafficlab.widgets.code import Name, call
from trafficlab.widgets.controls import caveat, control, hint, row, set_options, typed_number
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.worker import Job, Worker


class HurstView(Panel):
    """The ``estimates`` by method. They have a ``worker`` of their own, so that a fit goes on."""

    _all: HurstComparison

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.worker = Worker(self.study.worker.lock)
        self.estimates: dict[str, Hurst] = {}
        self.table, self.charts, self._state = w.HTML(), GridView(), w.HTML()
        self._caveats = w.HTML()
        self.method = control(w.Dropdown, "Range of")
        self.low, self.high = (control(w.Text, name, width="130px") for name in ("from", "to"))
        self.apply = self.button("Estimate again", self._typed)
        self.watch(self.method, ["value"], self._show_range)
        self.watch(self.worker, ["busy", "error"], self._show_state)
        self.watch(self.study, ["trace"], lambda: self.worker.cancel(""))
        self.follow(["trace"], self._estimate_all)
        ranges = row(self.method, self.low, self.high, self.apply)
        return [self._state, ranges, self._caveats, self.charts, self.table]

    def picture(self) -> Grid | None:
        """The plots as they stand."""
        charts = [estimate.plot() for estimate in self.estimates.values()]
        return Grid(charts, columns=3, height=210) if charts else None

    def set_range(self, method: str, low: float | None, high: float | None) -> None:
        """Estimate again over ``low`` to ``high`` of that method's x axis."""
        if method not in self.estimates:
            raise TrafficLabError("There is no estimate to adjust yet.")
        span = None if low is None or high is None else (float(f"{low:.6g}"), float(f"{high:.6g}"))
        trace = self.study.trace

        def work(job: Job) -> None:
            estimate = hurst(trace, method, fit_range=span)
            with job.publishing():
                self.estimates[method] = estimate
                self._all = replace(self._all, estimates=dict(self.estimates))
                self.study.record(
                    f"H {method}", call("tl.hurst", Name("trace"), method, fit_range=span)
                )
                self.method.value = method
                self._draw()

        self.worker.start("Estimating H", work)

    def close(self) -> None:
        """Stop estimating, and free every widget."""
        if hasattr(self, "worker"):
            self.worker.cancel()
        super().close()

    def _estimate_all(self) -> None:
        self.estimates, self.table.value, self._caveats.value = {}, "", ""
        self.charts.show(Grid([]))
        if (trace := self.study.trace) is None:
            return

        def work(job: Job) -> None:
            result = hurst(trace, "all", progress=job.progress)
            with job.publishing():
                self._all, self.estimates = result, dict(result.estimates)
                self.study.record("H", call("tl.hurst", Name("trace"), "all"))
                set_options(self.method, [(METHODS[name], name) for name in self.estimates])
                self._draw()
                for method, view in zip(self.estimates, self.charts.children, strict=True):
                    add_brush(self, view, partial(self.set_range, method))

        self.worker.start("Estimating H", work)

    def _draw(self) -> None:
        self.table.value = self._all.summary().html
        self.charts.show(self.picture() or Grid([]))
        self._show_range()

    def _show_range(self) -> None:
        if estimate := self.estimates.get(self.method.value):
            self.low.value, self.high.value = (f"{end:.6g}" for end in estimate.fit_range)
            self._caveats.value = "".join(map(caveat, estimate.caveats))

    def _show_state(self) -> None:
        self.study.worker.error = self.worker.error
        words = "Estimating H…" if self.worker.busy else ""
        if self.estimates and not words:
            words = f"{self._all.summary().splitlines()[0]}. Drag across a plot to set its range."
        self._state.value = hint(words)

    def _typed(self) -> None:
        self.set_range(self.method.value, typed_number(self.low), typed_number(self.high))
