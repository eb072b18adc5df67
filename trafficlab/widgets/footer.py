"""What every panel shows beside its own content: progress, the last error, and the Python."""

from __future__ import annotations

from collections.abc import Callable
from importlib import resources

import anywidget
import ipywidgets as w
import traitlets as t

from trafficlab.core.display import html_text
from trafficlab.study import Study
from trafficlab.study.jobs import Worker


def style_sheet() -> w.HTML:
    """The panels' CSS, as an invisible widget."""
    files = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
    css = "\n".join(file.read_text("utf-8") for file in files if file.name.endswith(".css"))
    return w.HTML(f"<style>{css}</style>", layout=w.Layout(display="none"))


class Status:
    """The running job's ``progress`` with Cancel, and the ``error`` that ended the last one.

    ``say`` makes HTML of an error.
    """

    def __init__(
        self, worker: Worker, watch: Callable[..., None], say: Callable[[str], str]
    ) -> None:
        self._worker, self._say = worker, say
        self._bar = w.FloatProgress(max=1, tooltip="Progress", layout=w.Layout(width="110px"))
        self.cancel = w.Button(description="Cancel", layout=w.Layout(width="auto", flex="none"))
        self.cancel.on_click(lambda _: worker.cancel())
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
        self.error.value = worker.error and self._say(worker.error)


class Code(anywidget.AnyWidget):
    """The ``last`` action as Python, which opens to the whole ``script``."""

    _esm = resources.files(__package__).joinpath("script.js").read_text("utf-8")
    last = t.Unicode("").tag(sync=True)
    script = t.Unicode("").tag(sync=True)
    cell = t.Unicode("").tag(sync=True)
    """The script to insert. It writes nothing, since it would run beside the files themselves."""

    def __init__(self, study: Study, watch: Callable[..., None]) -> None:
        super().__init__()
        self._study = study
        watch(study, ["code", "traces"], self._draw)
        self._draw()

    def _draw(self) -> None:
        code = self._study.code
        keys = list(code)[-2:]
        # A fit or a ranking is one action with the score that follows it.
        if len(keys) == 2 and not (
            keys[1].endswith(" error") and keys[0] in ("ranking", keys[1].split()[0])
        ):
            del keys[0]
        with self.hold_sync():
            self.last, self.script = "; ".join(code[key] for key in keys), self._study.script
            writes, lines = self._study.writes, self.script.split("\n")
            self.cell = "\n".join(
                f"# {line}  # this would replace the file" if line in writes else line
                for line in lines
            )
