"""Loads a trace from the catalogue, a file or an upload."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w

from trafficlab import datasets
from trafficlab.charts import Chart
from trafficlab.charts.live import ChartView
from trafficlab.datasets.access import descriptions
from trafficlab.traces import merged
from trafficlab.widgets.controls import caveat, columns, hint, menu, row, set_visible
from trafficlab.widgets.file_chooser import FileChooser
from trafficlab.widgets.overrides import Overrides
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.upload import Upload


class TracePanel(Panel):
    """Chooses the study's trace, and shows what was read and assumed.

    Parameters
    ----------
    study : Study
        The state that the panel shows and changes. Several panels may share one.
    alone : bool, default True
        Whether the panel also shows progress, errors and the Python for each action.
    active : bool, default True
        Whether the panel is in sight. A hidden one puts off drawing.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.widgets.TracePanel(tl.widgets.Study())
    <TracePanel: no trace>
    """

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        choices = [(f"{name}: {about}", name) for name, about in descriptions().items()]
        self.dataset = menu("Dataset", choices, "Choose…", label_width="55px")
        self.stand_in = self.button("Use a synthetic stand-in", self._load_stand_in)
        self.chooser = FileChooser(self, self._load_file)
        self.upload = Upload(self._load_file, self._refuse)
        self.chooser.line.children += (self.upload,)
        self.overrides = Overrides(self.study, alone=False)
        self._offstage.append(self.overrides)
        self.summary, self.preview, self._next = w.HTML(), ChartView(height=220), row()
        self.watch(self.dataset, ["value"], self._load_dataset)
        self.watch(self.study.worker, ["error"], self._offer_stand_in)
        self.follow(["trace"], self._draw)
        self._offer_stand_in()
        choosing = [self.dataset, row(self.stand_in), self.chooser, self.overrides]
        return [columns(choosing, [self.summary, self.preview, self._next])]

    def offer_next(self, text: str, action: Callable[[], object]) -> None:
        """Add a button that leads on, once there is a trace.

        Parameters
        ----------
        text : str
            The button's label.
        action : callable
            What a click calls.
        """
        self._next.children = [self.button(text, action, button_style="primary")]

    def picture(self) -> Chart | None:
        """The traffic over time."""
        return None if self.study.trace is None else merged(self.study.trace).plot()

    def _load_dataset(self) -> None:
        if self.dataset.value:
            self.study.load_dataset(self.dataset.value)

    def _load_stand_in(self) -> None:
        self.study.load_dataset(self.dataset.value, stand_in=True)

    def _load_file(self, path: str, content: bytes | None = None) -> None:
        with self.study.worker.showing_errors():
            self.dataset.value = ""
            self.study.load_file(path, content)

    def _refuse(self, message: str) -> None:
        self.study.worker.error = message

    def _offer_stand_in(self) -> None:
        real = self.dataset.value in datasets.names(synthetic=False)
        set_visible(self.stand_in, real and "no sound copy" in self.study.worker.error)

    def _draw(self) -> None:
        chart = self.picture()
        set_visible(self.preview, chart)
        set_visible(self._next, chart)
        if chart is None:
            self.summary.value = hint(
                "Choose a dataset, open a file or upload one: a capture, an export from Wireshark "
                "or a monitor, a log, a video trace, or plain columns of numbers."
            )
        else:
            trace, doubts = merged(self.study.trace).labelled(), self.study.doubts
            trace.notes = tuple(note for note in trace.notes if note not in doubts)
            self.summary.value = trace.summary().html + "".join(map(caveat, doubts))
            self.preview.show(chart)
