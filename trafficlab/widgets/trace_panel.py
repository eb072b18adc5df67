"""Loads a trace from the catalogue, a file or an upload."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import ipywidgets as w

from trafficlab.charts import Chart
from trafficlab.charts.live import ChartView
from trafficlab.core.display import html_text
from trafficlab.datasets.access import descriptions
from trafficlab.datasets.download import Unavailable
from trafficlab.traces import merged
from trafficlab.widgets.controls import heading, hint, menu, row, set_visible
from trafficlab.widgets.file_chooser import FileChooser
from trafficlab.widgets.overrides import Overrides
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.upload import Upload
from trafficlab.widgets.wording import for_panel

_SYNTHETIC = {
    "synthetic-lan": "LAN packets",
    "synthetic-requests": "Web requests",
    "synthetic-video": "Video frames",
}
_REAL = {"bellcore-aug89": "Bellcore Ethernet", "aws-elb": "Load balancer"}
_TAKES = "A capture, a monitor's export, a log, columns of numbers or a saved study."


class TracePanel(Panel):
    """Adds traces to the study, and shows what was read and assumed.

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
        self.overrides = Overrides(self.study, alone=False, active=self.active)
        self._offstage.append(self.overrides)
        self.examples: dict[str, w.Button] = {}
        self._wanted = ""  # the dataset that was last asked for
        self._gallery = w.VBox(
            [
                *self._examples(
                    "Try a synthetic example: generated here, so it works offline", _SYNTHETIC
                ),
                *self._examples("Or a real trace, which is downloaded once", _REAL),
            ]
        )
        self._title, self._next = w.HTML(layout=w.Layout(flex="1 1 200px")), row()
        self.summary, self.preview = w.HTML().add_class("tl-facts"), ChartView(height=210)
        self._head = row(self._title, self._next)
        self.watch(self.dataset, ["value"], lambda: self._load_dataset(self.dataset.value))
        self.watch(self.study.worker, ["error"], self._offer_stand_in)
        self.watch(self, ["active"], lambda: setattr(self.overrides, "active", self.active))
        self.follow(["trace", "refusal", "loading"], self._draw)
        self._offer_stand_in()
        opening = [heading("Open a file"), w.HTML(hint(_TAKES)), self.chooser, self.dataset]
        advice = [row(self.stand_in), self._head, self.overrides.offers, self.overrides.advice]
        areas = [
            w.VBox(opening).add_class("tl-load-source"),
            w.VBox([*advice, self._gallery, self.preview, self.summary]).add_class(
                "tl-load-result"
            ),
            self.overrides.add_class("tl-load-reading"),
        ]
        return [w.Box([w.Box(areas).add_class("tl-load")]).add_class("tl-measured")]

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

    def _examples(self, title: str, labels: dict[str, str]) -> list[w.Widget]:
        lines = []
        for name, label in labels.items():
            self.examples[name] = self.button(label, partial(self._load_dataset, name))
            self.examples[name].layout.width = "150px"
            lines.append(w.HBox([self.examples[name], w.HTML(hint(descriptions()[name]))]))
        return [heading(title), *(line.add_class("tl-example") for line in lines)]

    def _load_dataset(self, name: str) -> None:
        if name:
            self._wanted, self.dataset.value = name, ""  # so that it can be chosen again
            self.study.load_dataset(name)

    def _load_stand_in(self) -> None:
        self.study.load_dataset(self._wanted, stand_in=True)

    def _load_file(self, path: str, content: bytes | None = None) -> None:
        with self.study.worker.showing_errors():
            self.study.load_file(path, content)

    def _refuse(self, message: str) -> None:
        self.study.worker.error = message

    def _offer_stand_in(self) -> None:
        worker = self.study.worker
        set_visible(self.stand_in, worker.error and isinstance(worker.failure, Unavailable))

    def _draw(self) -> None:
        study = self.study
        if study.loading:
            return
        chart = None if study.refusal else self.picture()
        set_visible(self._gallery, study.trace is None and not study.refusal)
        for part in (self._head, self.preview, self.summary):
            set_visible(part, chart)
        if chart is None:
            self._title.value = self.summary.value = ""
            return
        trace = merged(study.trace).labelled()
        # Cards show the doubts and the offer, and the controls say what overrides the reading.
        rest = [
            n for n in trace.notices if n.text not in study.doubts and n.code != "service-offered"
        ]
        notes, trace.notices = [n.brief if n.code == "read-as" else n.text for n in rest], ()
        self._title.value = f"<b>{html_text(trace.headline)}</b>"
        self.summary.value = trace.summary().html + "".join(hint(for_panel(note)) for note in notes)
        self.preview.show(replace(chart, title="Over time"))
