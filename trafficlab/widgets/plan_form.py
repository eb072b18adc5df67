"""Asks how much capacity or buffer the traffic needs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets as w

from trafficlab.evaluation.planning import plan
from trafficlab.widgets.code import Name, call
from trafficlab.widgets.controls import control, hint, row, set_visible, typed_number
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.worker import Job

_QUESTIONS = {
    "the capacity for a delay target": ("delay", "quantile", "sources"),
    "the capacity for a loss target": ("loss", "buffer", "sources"),
    "the buffer for a loss target": ("loss", "capacity", "sources"),
}
_FIELDS = {
    "delay": ("Wait at most (s)", "0.05"),
    "quantile": ("for a share of", "0.99"),
    "loss": ("Share lost", "0.01"),
    "buffer": ("Buffer", ""),
    "capacity": ("Capacity per s", ""),
    "sources": ("Sources", "1"),
}
_UNITS = (
    "Buffer and capacity count bytes if the traffic has sizes, and arrivals if it has none. For "
    "rates in Mbit/s, they are in Mbit and Mbit/s."
)


class PlanForm(w.VBox):
    """A ``question``, its ``fields`` by keyword of ``tl.plan``, and the ``result``."""

    def __init__(self, panel: Panel, chosen: Callable[[], tuple[Any, Name]]) -> None:
        self._study, self._chosen = panel.study, chosen
        self.question = control(w.Dropdown, "Find", options=list(_QUESTIONS))
        self.fields = {
            name: control(w.Text, label, value=value, flex="1 1 170px", label_width="105px")
            for name, (label, value) in _FIELDS.items()
        }
        self.plan, self.answer = panel.button("Plan", self._plan, button_style="primary"), w.HTML()
        self._units = w.HTML(hint(_UNITS))
        self.result: Any = None
        fields = row(*self.fields.values(), self.plan)
        super().__init__([self.question, fields, self._units, self.answer])
        panel.watch(self.question, ["value"], self._show_fields)
        panel.watch(panel.study, ["trace"], self._clear)
        self._show_fields()

    def _show_fields(self) -> None:
        asked = _QUESTIONS[self.question.value]
        set_visible(self._units, "loss" in asked)
        for name, field in self.fields.items():
            set_visible(field, name in asked)

    def _clear(self) -> None:
        self.result, self.answer.value = None, ""

    def _plan(self) -> None:
        self._clear()
        source, name = self._chosen()
        typed = {key: typed_number(self.fields[key]) for key in _QUESTIONS[self.question.value]}
        options: dict[str, Any] = {key: value for key, value in typed.items() if value is not None}

        def work(job: Job) -> None:
            result = plan(source, **options, seed=0, progress=job.progress)
            with job.publishing():
                self.result, self.answer.value = result, result.summary().html
                self._study.record("plan", f"plan = {call('tl.plan', name, **options, seed=0)}")

        self._study.worker.start("Planning", work)
