"""Controls that correct how a file is read, and filter a capture."""

from __future__ import annotations

import io
from typing import Any

import ipywidgets as w

from trafficlab.core.display import html_table
from trafficlab.core.errors import TrafficLabError
from trafficlab.io import KINDS, UNITS, Preview, flows, preview
from trafficlab.io.options import BYTES, FILTERS, FOR_TABLES
from trafficlab.widgets.controls import control, hint, menu, number_or_text, row, set_visible
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.worker import Job

_USUAL = (
    "kind",
    "time",
    "size",
    "unit",
    "where",
    "protocol",
    "address",
    "port",
    "direction",
    "bin",
)
_NUMERIC = ("port", "bin", "step", "skip")


def _text(label: str, placeholder: str = "automatic", width: str = "170px") -> w.Text:
    return control(w.Text, label, placeholder=placeholder, width=width)


def _controls() -> dict[str, Any]:
    return {
        "kind": menu("Kind", KINDS),
        "time": menu("Time", ()),
        "size": menu("Size", ()),
        "unit": menu("Time unit", UNITS),
        "where": _text("Only rows where", "column=value", "290px"),
        "protocol": menu("Protocol", ("tcp", "udp", "icmp"), "any"),
        "address": _text("Address", "any", "210px"),
        "port": _text("Port", "any", "110px"),
        "direction": menu("Direction", ("in", "out"), "both"),
        "bin": _text("Bin (s)", "none", "130px"),
        "of": menu("Bins of", ("packets", "bytes")),
        "size_unit": menu("Size unit", BYTES),
        "step": _text("Step (s)"),
        "missing": menu("Missing steps", ("interpolate", "zero")),
        "decimal": menu("Decimal mark", (("point", "."), ("comma", ","))),
        "separator": menu(
            "Separator", (("comma", ","), ("semicolon", ";"), ("tab", "\t"), ("blanks", " "))
        ),
        "day_first": menu("Dates", (("day first", True), ("month first", False))),
        "date_format": _text("Date format", width="230px"),
        "timezone": _text("Time zone", "as written", "210px"),
        "skip": _text("Skip lines", "none", "140px"),
        "bad_rows": menu("Bad rows", ("skip",), "refuse"),
        "repeats": menu("Rows of one step", (("add up", "sum"),), "refuse"),
        "encoding": _text("Encoding"),
        "sheet": _text("Sheet"),
        "variable": _text("Variable"),
        "member": _text("Zip member"),
    }


def _conditions(typed: str) -> dict[str | int, str]:
    """``interface=eth0; 2=in`` as the value of ``where=``. A whole number is a column's place."""
    parts = [part.partition("=") for part in typed.split(";") if part.strip()]
    if not all(name.strip() and sign for name, sign, _ in parts):
        raise TrafficLabError(
            "Write each condition as column=value, with ; between several: interface=eth0."
        )
    named = {name.strip(): value.strip() for name, _, value in parts}
    return {int(name) if name.isdecimal() else name: value for name, value in named.items()}


class Overrides(Panel):
    """A preview of the study's file. ``controls`` holds a widget for each option of ``tl.load``."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.controls, self._is_capture = _controls(), False
        self.more = control(w.Checkbox, "More options", indent=False)
        self.again = self.button("Read again", self._read_again)
        self.find_flows = self.button("List the largest flows", self._find_flows)
        self.flow, self.rows = menu("Flow", (), "Choose…"), w.HTML().add_class("tl-preview")
        self.watch(self.flow, ["value"], self._load_flow)
        self.watch(self.more, ["value"], self._show_controls)
        self.follow(["file"], self._draw)
        buttons = row(self.again, self.find_flows, self.more)
        return [self.rows, row(*self.controls.values()), buttons, self.flow]

    def _source(self) -> Any:
        path, content = self.study.file
        return path if content is None else io.BytesIO(content)

    def _draw(self) -> None:
        for widget in self.controls.values():
            widget.value = ""
        set_visible(self.flow, False)
        self._show_file()

    def _show_file(self, **options: Any) -> None:
        seen: Preview | None
        try:
            seen = preview(self._source(), 4, **options) if self.study.file else None
        except TrafficLabError:  # loading gives the same refusal
            if options:
                return
            seen = None
        set_visible(self, seen)
        if seen is None:
            return
        self.rows.value = hint(f"Format: {seen.format}") + html_table(seen.rows, seen.columns)
        columns = [("automatic", ""), *((title, at) for at, title in enumerate(seen.columns))]
        for name, choices in (("time", columns), ("size", [*columns, ("none", "none")])):
            if list(self.controls[name].options) != choices:
                self.controls[name].options = choices
        self._is_capture = seen.is_capture
        self._show_controls()

    def _show_controls(self) -> None:
        foreign = ("kind", *FOR_TABLES) if self._is_capture else FILTERS
        for name, widget in self.controls.items():
            offered = name in _USUAL or self.more.value or widget.value != ""
            set_visible(widget, offered and name not in foreign)
        set_visible(self.find_flows, self._is_capture)

    def _read_again(self) -> None:
        options: dict[str, Any] = {}
        for name, widget in self.controls.items():
            value = widget.value
            if isinstance(widget, w.Text):
                value = number_or_text(value) if name in _NUMERIC else value.strip()
            if value not in (None, ""):
                options[name] = False if (name, value) == ("size", "none") else value
        if "where" in options:
            options["where"] = _conditions(options["where"])
        self.flow.value = ""
        self.study.load_file(*self.study.file, **options)
        self._show_file(**options)

    def _find_flows(self) -> None:
        source, member = self._source(), self.controls["member"].value.strip() or None

        def work(job: Job) -> None:
            found = [
                (f"{flow.label} · {flow.packets:,} packets, {flow.bytes:,} bytes", flow.options)
                for flow in flows(source, top=10, member=member, progress=job.progress)
            ]
            with job.publishing():
                self.flow.value = ""
                self.flow.options = [("Choose…", ""), *found]
                set_visible(self.flow, True)

        self.study.worker.start("Finding flows", work)

    def _load_flow(self) -> None:
        if self.flow.value:
            self.study.load_file(*self.study.file, **self.flow.value)
