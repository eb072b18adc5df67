"""Progress, Cancel, the last error and the Python for what was done."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from importlib import resources

import ipywidgets as w

from trafficlab.core.display import html_text
from trafficlab.widgets.study import Study

_STYLE = f"<style>{resources.files(__package__).joinpath('style.css').read_text('utf-8')}</style>"


class Status(w.VBox):
    """The running job, and the error that ended the last one."""

    def __init__(self, study: Study, watch: Callable[..., None]) -> None:
        self._worker = study.worker
        self.bar = w.FloatProgress(max=1, tooltip="Progress", layout=w.Layout(width="160px"))
        self.cancel = w.Button(description="Cancel", layout=w.Layout(width="auto"))
        self.cancel.on_click(lambda _: study.cancel())
        self.message, self.error = w.HTML(), w.HTML()
        super().__init__([w.HBox([self.bar, self.cancel, self.message]), self.error])
        watch(self._worker, ["busy", "fraction", "message", "error"], self._draw)
        self._draw()

    def _draw(self) -> None:
        worker = self._worker
        self.bar.value = worker.fraction
        self.bar.layout.display = self.cancel.layout.display = None if worker.busy else "none"
        self.message.value = f'<span role="status">{html_text(worker.message)}</span>'
        self.error.layout.display = None if worker.error else "none"
        self.error.value = f'<div class="tl-error" role="alert">{html_text(worker.error)}</div>'


class Footer(w.VBox):
    """A ``status`` above the ``code``."""

    def __init__(self, study: Study, watch: Callable[..., None]) -> None:
        self._study = study
        self.status, self.code = Status(study, watch), w.HTML()
        style = w.HTML(_STYLE, layout=w.Layout(display="none"))
        super().__init__([style, self.status, self.code])
        watch(study, ["code"], self._draw)
        self._draw()

    def _draw(self) -> None:
        lines = self._study.code
        self.code.value = (
            '<details class="tl-code"><summary>Python for this: '
            f"<code>{escape(lines[-1])}</code></summary>"
            f"<pre>{escape(self._study.script)}</pre></details>"
            if lines
            else ""
        )
