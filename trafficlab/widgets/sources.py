"""A menu of what can be put to use: the trace, its fits, or a model from a file."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import ipywidgets as w
import traitlets as t

from trafficlab.core.errors import refusal
from trafficlab.models import Model
from trafficlab.widgets.controls import control, set_options
from trafficlab.widgets.panel import Panel


class LoadedModel(t.HasTraits):
    """A ``model`` from a file, and the ``line`` of the script that loads it."""

    model = t.Instance(Model, allow_none=True)
    line = ""


class SourceMenu:
    """A ``menu`` of fits. It follows the best ticked one, unless it also offers the ``trace``."""

    def __init__(
        self,
        panel: Panel,
        label: str,
        loaded: LoadedModel | None = None,
        *,
        trace: bool = False,
        suits: Callable[[Model], bool] = lambda _: True,
        **traits: Any,
    ) -> None:
        self._study, self._loaded = panel.study, loaded or LoadedModel()
        self._trace, self._suits = trace, suits
        self._ticked: dict[str, float] = {}
        self.menu = control(w.Dropdown, label, **traits)
        panel.follow(["trace", "entries"], self._list)
        panel.watch(self._loaded, ["model"], self._list)

    def chosen(self) -> tuple[Any, str]:
        """What the menu names, and its variable in the script."""
        study, name = self._study, self.menu.value
        if name is None:
            raise refusal("no-models", "There is no model to use yet. Fit one in the Fit tab.")
        if name == "model":
            if self._loaded.line not in study.code:  # each trace has lines of its own
                study.record(self._loaded.line, self._loaded.line)
            return self._loaded.model, name
        return {entry.variable: entry.fit for entry in study.entries}.get(name, study.trace), name

    def _list(self) -> None:
        study, model = self._study, self._loaded.model
        fits = [entry for entry in study.entries if self._suits(entry.fit.model)]
        options = [("the trace itself", "trace")] if self._trace and study.trace is not None else []
        options += [(entry.label, entry.variable) for entry in fits]
        options += [(f"{model.title}, loaded", "model")] if model else []
        set_options(self.menu, options)
        ticked = {e.variable: e.error or math.inf for e in fits if e.color is not None}
        if not self._trace and ticked and ticked != self._ticked:
            self.menu.value = min(ticked, key=ticked.__getitem__)
        self._ticked = ticked
