"""Shows how the study's file was read, and reads it again when a control changes."""

from __future__ import annotations

import io
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import ipywidgets as w

from trafficlab.core.display import html_table
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.words import mentions
from trafficlab.io import Preview, flows, preview
from trafficlab.io.choices import Choices, choices
from trafficlab.io.options import OPTIONS
from trafficlab.widgets.advice import AdviceCards
from trafficlab.widgets.controls import (
    control,
    drawing,
    heading,
    hint,
    menu,
    on_choice,
    row,
    set_visible,
    show_options,
)
from trafficlab.widgets.load_form import LoadForm
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.wording import shown

_ROWS = 3


class Overrides(Panel):
    """A preview of the study's file, and ``controls`` with a widget for each option of ``tl.load``.

    The ``advice`` and the menus under ``offers`` are for the owner to place beside the result.
    """

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self._form, self._choices = LoadForm(), Choices()
        self._seen: Preview | None = None
        self._drawn: object = None
        self._listed: object = None  # the file whose flows are in the menu
        self.controls, self.advice = self._form.controls, AdviceCards(self, self.change)
        self.series, self.values = (control(w.Dropdown, name) for name in ("Series", "Values"))
        self.offers = row(self.series, self.values).add_class("tl-offers")
        self.more = control(w.Checkbox, "More options", indent=False)
        self.reset = self.button("Clear my choices", lambda: self._read({}))
        self.find_flows = self.button("List the largest flows", self._find_flows)
        self.flow, self.rows = menu("Flow", (), "Choose…"), w.HTML().add_class("tl-preview")
        self._offstage += [self.advice, self.offers]
        for widget in self.controls.values():
            on_choice(
                self.watch, widget, lambda _: self._read(self._form.options(self._choices.chosen))
            )
        for widget in (self.series, self.values):
            on_choice(self.watch, widget, lambda changes: self.change(changes or {}))
        on_choice(self.watch, self.flow, self._load_flow)
        self.watch(self.more, ["value"], self._show_controls)
        self.follow(["file", "whole", "load_options", "refusal", "loading"], self._draw)
        buttons = row(self.more, self.find_flows, self.reset)
        return [heading("How the file is read"), self.rows, self._form, buttons, self.flow]

    def change(self, changes: Mapping[str, Any]) -> None:
        """Read the file again with some options changed. None clears one."""
        self._read({**self._given, **changes})

    @property
    def _given(self) -> Mapping[str, Any]:
        refusal = self.study.refusal
        return refusal.options if refusal else self.study.load_options

    def _source(self) -> Any:
        path, content = self.study.file
        return path if content is None else io.BytesIO(content)

    def _read(self, options: Mapping[str, Any]) -> None:
        kept = {name: value for name, value in options.items() if value is not None}
        for name, option in OPTIONS.items():  # some go when the one that they need is cleared
            if option.needs in self._given and option.needs not in kept:
                kept.pop(name, None)
        self._drawn = None  # so that the controls go back if the reading is cancelled
        self.study.load_file(*self.study.file, **kept)

    def _draw(self) -> None:
        study = self.study
        if study.loading:
            return
        state = (study.file, id(study.whole), study.refusal, dict(self._given))
        if state == self._drawn:
            return
        self._drawn = state
        self._look()
        with drawing():
            self._show_file()

    def _look(self) -> None:
        self._seen, self._choices = None, Choices()
        if not self.study.file:
            return
        for options in (self._given, {}):  # an option may be the very thing that was refused
            with suppress(TrafficLabError):
                self._seen = self._seen or preview(self._source(), _ROWS, **options)
        if self._seen and not self._seen.is_capture:
            self._choices = choices(self._source(), **self._given)

    def _show_file(self) -> None:
        seen, found, given = self._seen, self._choices, self._given
        self.advice.show(given, found)
        set_visible(self, seen)
        self._show_series()
        if seen is None:
            return
        self.rows.value = hint(f"Format: {seen.format}") + html_table(seen.rows, seen.columns)
        self._form.show(given, found.chosen, seen.columns)
        set_visible(self.reset, given)
        self._show_controls()
        if self.flow.value not in ("", _without_member(given)) or self._listed != self.study.file:
            self.flow.value = ""
        set_visible(self.flow, self._listed == self.study.file)

    def _show_series(self) -> None:
        found, given = self._choices, self._given
        rows: list[tuple[str, dict[str, Any]]]
        rows = [(" ".join(one.values()), {"where": one, "repeats": None}) for one in found.series]
        rows += [("all, added up", {"where": None, "repeats": "sum"})] if rows else []
        columns = [(shown("size", key), {"size": key}) for key in found.values]
        now = {**found.chosen, **given}
        for box, options in ((self.series, rows), (self.values, columns)):
            held = (o for _, o in options if all(now.get(name) == o[name] for name in o))
            value = next(held, "")
            show_options(box, options if value else [("Choose…", ""), *options], value)
            set_visible(box, options)

    def _show_controls(self) -> None:
        if self._seen is None:
            return
        study = self.study
        notices = [study.refusal.notice] if study.refusal else study.notices
        asked = {
            each.name for notice in notices for each in mentions(notice.text) if not each.remedy
        }
        wanted = self.controls if self.more.value else self._choices.chosen
        self._form.offer(wanted, asked, capture=self._seen.is_capture)
        set_visible(self.find_flows, self._seen.is_capture)

    def _find_flows(self) -> None:
        file, source, member = self.study.file, self._source(), self._given.get("member")

        def show(found: Any) -> None:
            options = [
                (f"{flow.label} · {flow.packets:,} packets, {flow.bytes:,} bytes", flow.options)
                for flow in found
            ]
            self._listed = file
            show_options(self.flow, [("Choose…", ""), *options], "")
            set_visible(self.flow, True)

        self.study.worker.compute(
            "Finding flows", lambda step: flows(source, top=10, member=member, progress=step), show
        )

    def _load_flow(self, options: Any) -> None:
        if options:
            self._read({"member": self._given.get("member"), **options})


def _without_member(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name != "member"}
