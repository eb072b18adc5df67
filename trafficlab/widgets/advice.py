"""A file's refusal or doubts, each with its remedies as buttons, and the offer of service times."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import ipywidgets as w

from trafficlab.core.display import html_text
from trafficlab.core.errors import Notice
from trafficlab.core.words import mentions
from trafficlab.io.choices import Choices
from trafficlab.io.options import OPTIONS
from trafficlab.widgets.controls import replace_children, row
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.wording import LABELS, for_panel, setting, shown


class AdviceCards(w.VBox):
    """Cards, whose ``buttons`` are kept by label. A click calls ``change`` with options."""

    def __init__(self, panel: Panel, change: Callable[[Mapping[str, Any]], object]) -> None:
        super().__init__()
        self._panel, self._change = panel, change
        self.buttons: dict[str, w.Button] = {}
        panel.watch(panel.study.worker, ["error"], self._mark_echo)

    def show(self, given: Mapping[str, Any], found: Choices) -> None:
        """Draw the cards for the study's file, which was read with the options ``given``."""
        study, cards, self.buttons = self._panel.study, [], {}
        if refusal := study.refusal:
            name = os.path.basename(refusal.path) or str(refusal.path)
            notice = refusal.notice
            reason = for_panel(notice.values["reason"] if "file" in notice.values else notice.text)
            words = f'<div role="alert"><b>{html_text(name)} was not loaded.</b> '
            words += f"{html_text(reason)}</div>"
            cards.append(self._card("tl-refusal", words, _remedies(notice, given)))
        else:
            for doubt in study.notices:
                remedies = _remedies(doubt, given) if study.file else {}
                cards.append(self._card("tl-doubt", html_text(for_panel(doubt.text)), remedies))
            if found.durations:
                column, value = found.durations
                words = (
                    f"<b>{html_text(shown('service', column))}</b> looks like the time that each "
                    "request took. With it, the Use tab can count the servers that you need."
                )
                offer = {"Read it as the service time": {"service": value}}
                cards.append(self._card("tl-offer", words, offer))
        replace_children(self, cards)
        self._mark_echo()

    def _card(self, kind: str, html: str, remedies: Mapping[str, Mapping[str, Any]]) -> w.VBox:
        buttons = {
            label: self._panel.button(label, partial(self._change, changes))
            for label, changes in remedies.items()
        }
        self.buttons |= buttons
        return w.VBox([w.HTML(html), row(*buttons.values())]).add_class("tl-card").add_class(kind)

    def _mark_echo(self) -> None:
        """While the card says what the error line says, the style sheet hides that line."""
        study = self._panel.study
        echoes = study.refusal and study.refusal.message == study.worker.error
        (self.add_class if echoes else self.remove_class)("tl-echo")


def _remedies(notice: Notice, given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The changes that would do something, by label. A refusal may blame an option in use."""
    blamed = mentions(notice.text) if notice.kind == "refusal" else []
    cleared = [{m.name: None} for m in blamed if not m.remedy or m.value == given.get(m.name)]
    return {
        ", ".join(
            f"Clear “{LABELS[name]}”" if value is None else setting(name, value)
            for name, value in change.items()
        ): change
        for change in (*notice.remedies, *cleared)
        if change.keys() <= OPTIONS.keys() and any(given.get(k) != v for k, v in change.items())
    }
