"""Starts fits, and lists the ones that are kept."""

from __future__ import annotations

import ipywidgets as w

from trafficlab.charts.prepare import PALETTE
from trafficlab.core.display import html_text
from trafficlab.widgets.panel import Panel, replace_children, row
from trafficlab.widgets.study import Entry


class FitPanel(Panel):
    """The Fit button, a tick box for each kept fit, and the summary of the latest ticked one."""

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.fit = self.button("Fit", self.study.fit, button_style="primary")
        self.ticks: dict[str, w.Checkbox] = {}
        self._list, self.summary = w.VBox(), w.HTML()
        self.follow(["trace", "entries"], self._draw)
        return [row(self.fit), self._list, self.summary]

    def _draw(self) -> None:
        entries = self.study.entries
        self.fit.disabled = self.study.trace is None
        self.ticks = {}
        replace_children(self._list, [self._row(entry) for entry in entries])
        ticked = [entry for entry in entries if entry.shown]
        self.summary.value = ticked[-1].fit.summary().html if ticked else ""

    def _row(self, entry: Entry) -> w.HBox:
        error = entry.evidence.error if entry.evidence else None
        label = entry.fit.model.title + ("" if error is None else f"  ×{error:.2f}")
        tick = self.ticks[entry.variable] = w.Checkbox(
            entry.shown, description=label, indent=False, layout=w.Layout(width="auto")
        )
        tick.observe(self.guarded(lambda: self.study.show(entry.variable, tick.value)), "value")
        return w.HBox([tick])


def verdict_html(entry: Entry) -> str:
    """A fit's name in its colour, its queue error and the verdict."""
    swatch = f'<span class="tl-swatch" style="background:{PALETTE[entry.color % len(PALETTE)]}">'
    head = f"{swatch}</span><b>{html_text(entry.fit.model.title)}</b>"
    if entry.evidence is None:
        return f"<div>{head} · not judged yet</div>"
    error = entry.evidence.error
    words = "no queue error, since negative values cannot queue" if error is None else repr(error)
    return f'<div class="tl-verdict">{head} · {html_text(words)}</div>'
