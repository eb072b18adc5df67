"""Loads a trace from the catalogue, a path or an upload."""

from __future__ import annotations

import ipywidgets as w

from trafficlab.charts import Chart
from trafficlab.charts.live import ChartView
from trafficlab.core.errors import TrafficLabError
from trafficlab.datasets.access import descriptions
from trafficlab.traces import merged
from trafficlab.widgets.panel import Panel, control, hint, row, set_visible


class TracePanel(Panel):
    """Chooses the study's trace, and shows what was read."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        choices = [(f"{name}: {about}", name) for name, about in descriptions().items()]
        self.dataset = control(w.Dropdown, "Dataset", options=[("Choose…", None), *choices])
        self.path = control(w.Text, "File", placeholder="capture.pcap", width="400px")
        self.open = self.button("Open", self._open)
        self.upload = w.FileUpload(description="Upload")
        self.summary, self.preview = w.HTML(), ChartView(height=240)
        self.watch(self.dataset, ["value"], self._load_dataset)
        self.watch(self.upload, ["value"], self._load_upload)
        self.follow(["trace"], self._draw)
        return [self.dataset, row(self.path, self.open, self.upload), self.summary, self.preview]

    def picture(self) -> Chart | None:
        """The traffic over time."""
        return None if self.study.trace is None else merged(self.study.trace).plot()

    def _load_dataset(self) -> None:
        if self.dataset.value:
            self.study.load_dataset(self.dataset.value)

    def _open(self) -> None:
        if not self.path.value.strip():
            raise TrafficLabError("Type the path of a file first.")
        self.study.load_file(self.path.value.strip())

    def _load_upload(self) -> None:
        for file in self.upload.value:
            self.study.load_file(file["name"], bytes(file["content"]))

    def _draw(self) -> None:
        chart = self.picture()
        set_visible(self.preview, chart)
        if chart is None:
            self.summary.value = hint("Choose a dataset, open a file or upload one.")
        else:
            self.summary.value = merged(self.study.trace).summary().html
            self.preview.show(chart)
