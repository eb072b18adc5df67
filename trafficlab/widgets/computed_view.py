"""A view whose content takes time, and is computed beside whatever else the study is doing."""

from __future__ import annotations

import ipywidgets as w

from trafficlab.study.jobs import Worker
from trafficlab.widgets.controls import caveat, row, set_visible
from trafficlab.widgets.footer import Status
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.wording import for_panel


class ComputedView(Panel):
    """It has a ``worker`` of its own, so that looking at it does not stop a fit."""

    def content(self) -> list[w.Widget]:
        """Make the widgets under the line of progress."""
        raise NotImplementedError

    def compute(self) -> None:
        """Clear what is shown, and start the work for the study's trace."""
        raise NotImplementedError

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.worker = Worker(self.study.worker.lock)
        status = Status(self.worker, self.watch, lambda text: caveat(for_panel(text)))
        self.cancel, self.problem = status.cancel, status.error
        self.restart = self.button("Start again", self.compute)
        self._line = row(status.progress, self.restart)
        body = self.content()
        self.watch(self.worker, ["busy", "message"], self._show_progress)
        self.watch(self.study, ["trace"], lambda: self.worker.cancel(""))
        self._show_progress()
        self.follow(["trace"], self.compute)
        return [self._line, self.problem, *body]

    def close(self) -> None:
        """Stop the work, and free every widget."""
        if hasattr(self, "worker"):
            self.worker.cancel()
        super().close()

    def _show_progress(self) -> None:
        set_visible(self._line, self.worker.busy or self.worker.message)
        set_visible(self.restart, not self.worker.busy)
