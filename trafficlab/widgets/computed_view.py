"""A view whose content takes time, and is computed beside whatever else the study is doing."""

from __future__ import annotations

import ipywidgets as w

from trafficlab.core.display import html_text
from trafficlab.study.jobs import Worker
from trafficlab.widgets.controls import caveat, row, set_visible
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
        self._bar = w.FloatProgress(max=1, tooltip="Progress", layout=w.Layout(width="160px"))
        self._message, self.problem = w.HTML(), w.HTML()
        self.cancel = self.button("Cancel", self.worker.cancel)
        self.restart = self.button("Start again", self.compute)
        self._line = row(self._bar, self.cancel, self._message, self.restart)
        body = self.content()
        self.watch(self.worker, ["busy", "fraction", "message", "error"], self._show_progress)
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
        worker = self.worker
        self._bar.value = worker.fraction
        self._message.value = f'<span aria-live="polite">{html_text(worker.message)}</span>'
        set_visible(self._line, worker.busy or worker.message)
        for part in (self._bar, self.cancel):
            set_visible(part, worker.busy)
        set_visible(self.restart, not worker.busy)
        self.problem.value = worker.error and caveat(for_panel(worker.error))
        set_visible(self.problem, worker.error)
