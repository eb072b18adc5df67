"""What every panel shows beside its own content: progress, the last error, and the Python."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from importlib import resources

import ipywidgets as w

from trafficlab.core.display import html_text
from trafficlab.widgets.study import Study


def style_sheet() -> w.HTML:
    """The panels' CSS, as an invisible widget."""
    files = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
    css = "\n".join(file.read_text("utf-8") for file in files if file.name.endswith(".css"))
    return w.HTML(f"<style>{css}</style>", layout=w.Layout(display="none"))


class Status:
    """The running job's ``progress`` with Cancel, and the ``error`` that ended the last one."""

    def __init__(self, study: Study, watch: Callable[..., None]) -> None:
        self._worker = study.worker
        self._bar = w.FloatProgress(max=1, tooltip="Progress", layout=w.Layout(width="110px"))
        self.cancel = w.Button(description="Cancel", layout=w.Layout(width="auto", flex="none"))
        self.cancel.on_click(lambda _: study.cancel())
        self._message, self.error = w.HTML(), w.HTML()
        parts = [self._message, self._bar, self.cancel]
        self.progress = w.HBox(parts, layout=w.Layout(align_items="center"))
        watch(self._worker, ["busy", "fraction", "message", "error"], self._draw)
        self._draw()

    def _draw(self) -> None:
        worker = self._worker
        self._bar.value = worker.fraction
        self._bar.layout.display = self.cancel.layout.display = None if worker.busy else "none"
        self._message.value = f'<span role="status">{html_text(worker.message)}</span>'
        self.error.layout.display = None if worker.error else "none"
        self.error.value = worker.error and (
            f'<div class="tl-error" role="alert">{html_text(worker.error)}</div>'
        )


class Code(w.HTML):
    """The last action as Python, which opens to show the whole script."""

    def __init__(self, study: Study, watch: Callable[..., None]) -> None:
        super().__init__()
        self._study = study
        watch(study, ["code"], self._draw)
        self._draw()

    def _draw(self) -> None:
        code = self._study.code
        keys = list(code)[-2:]
        if len(keys) == 2 and keys[1] != f"{keys[0]} error":  # a fit and its score are one action
            del keys[0]
        last = "; ".join(code[key] for key in keys)
        self.value = last and (
            f'<details class="tl-code"><summary>Python for this: <code>{escape(last)}</code>'
            f"</summary><pre>{escape(self._study.script)}</pre></details>"
        )
