"""The question that a plan answers, or by which models are ranked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ipywidgets as w

from trafficlab.core.errors import refusal
from trafficlab.traces import Arrivals, Traffic, merged
from trafficlab.traces.units import bits_in
from trafficlab.traces.work import capacity_unit
from trafficlab.widgets.controls import control, number_or_text, on_enter, set_visible, show_options
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.wording import LABELS

LABEL_WIDTH = "92px"
_OF_POOLS = {
    "servers, for a delay target": ("delay", "quantile"),
    "servers, for a loss target": ("loss", "waiting_room"),
}
_OF_LINKS = {
    "capacity, for a delay target": ("delay", "quantile"),
    "capacity, for a loss target": ("loss", "buffer"),
    "buffer, for a loss target": ("loss", "capacity"),
}
_QUESTIONS = _OF_POOLS | _OF_LINKS
# Each field's first value, and what it means.
_FIELDS = {
    "delay": ("50 ms", "The longest wait before service starts, such as 50 ms or 2 s"),
    "quantile": ("99%", "The share of the traffic that must wait no longer than that"),
    "loss": ("1%", "The greatest share that may be lost"),
    "buffer": ("", "What the link can hold, with what it is sending"),
    "capacity": ("", "The speed of the link"),
    "waiting_room": ("0", "How many requests may wait, besides those in service"),
}


class TargetForm(w.VBox):
    """A ``question`` and its ``fields``, by keyword of ``tl.plan``. Enter presses ``button``."""

    def __init__(self, panel: Panel, button: w.Button, pools: bool = False) -> None:
        self._study, self._pools = panel.study, pools
        self.question = control(
            w.Dropdown, "Find", options=list(_OF_LINKS), label_width=LABEL_WIDTH
        )
        self.fields = {
            name: control(w.Text, LABELS[name], value=value, tooltip=about, label_width=LABEL_WIDTH)
            for name, (value, about) in _FIELDS.items()
        }
        for field in self.fields.values():
            on_enter(field, button)
        super().__init__([self.question, *self.fields.values()])
        panel.watch(self.question, ["value"], self._show_fields)
        panel.follow(["trace"], self._suit_the_trace)
        self._show_fields()

    @property
    def pooled(self) -> bool:
        """Whether the question is for a number of servers."""
        return self.question.value in _OF_POOLS

    def arguments(self) -> dict[str, Any]:
        """The keywords of the question as it stands."""
        typed = {n: number_or_text(self.fields[n].value) for n in _QUESTIONS[self.question.value]}
        for name in (name for name, value in typed.items() if value is None):
            example = _FIELDS[name][0] or self.fields[name].placeholder.removeprefix("such as ")
            raise refusal(
                "field-empty",
                "Type a value under “{label}”, such as {example}.",
                label=LABELS[name],
                example=example,
            )
        return typed | ({"find": "servers"} if self.pooled else {})

    def fill(self, arguments: Mapping[str, Any]) -> None:
        """Show the question that these keywords asked."""
        given = {"quantile": _FIELDS["quantile"][0], **arguments}
        for question, names in (_OF_POOLS if given.get("find") == "servers" else _OF_LINKS).items():
            if given.keys() >= set(names) and question in self.question.options:
                self.question.value = question
                for name in names:
                    self.fields[name].value = str(given[name])

    def _show_fields(self) -> None:
        for name, field in self.fields.items():
            set_visible(field, name in _QUESTIONS.get(self.question.value, ()))

    def _suit_the_trace(self) -> None:
        trace: Traffic | None = self._study.trace
        one = None if trace is None else merged(trace)
        served = self._pools and isinstance(one, Arrivals) and one.service is not None
        questions = list(_QUESTIONS if served else _OF_LINKS)
        if questions != list(self.question.options):
            show_options(self.question, questions, questions[0])
        unit = "" if one is None else capacity_unit(one)
        examples = ("64 kB", "10 Mbit/s") if bits_in(unit) else ("100", f"200 {unit}".rstrip())
        for name, example in zip(("buffer", "capacity"), examples, strict=True):
            self.fields[name].placeholder = f"such as {example}"
