"""Starts fits, and lists the ones that are kept."""

from __future__ import annotations

import ipywidgets as w

from trafficlab.evaluation.choosing import Contender, ranking_order
from trafficlab.widgets.controls import replace_children, row, set_visible
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.study import KeptFit


class FitPanel(Panel):
    """Fit, Try them all, a tick box for each kept fit, and the ``summary`` of the last ticked.

    ``table`` shows the ranking as its rows arrive.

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
    >>> tl.widgets.FitPanel(tl.widgets.Study())
    <FitPanel: no trace>
    """

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.fit = self.button("Fit", self.study.fit, button_style="primary")
        self.try_all = self.button(
            "Try them all", self.study.compare, tooltip="Fit every model, and rank them"
        )
        self.ticks: dict[str, w.Checkbox] = {}
        self._list = w.VBox().add_class("tl-fits")
        self.summary, self.table = w.HTML().add_class("tl-summary"), w.HTML()
        self._latest: list[str] = []
        self._drawn: dict[w.Checkbox, bool] = {}
        self.follow(["trace", "entries"], self._draw)
        self.follow(["ranking"], self._draw_table)
        self.watch(self.study.worker, ["busy"], self._enable)
        return [row(self.fit, self.try_all), self._list, self.summary, self.table]

    def _enable(self) -> None:
        idle = self.study.trace is not None and not self.study.worker.busy
        self.fit.disabled = self.try_all.disabled = not idle

    def _draw(self) -> None:
        self._enable()
        entries = _best_first(list(self.study.entries))
        self.ticks = {entry.variable: self._tick(entry) for entry in entries}
        self._drawn = {tick: self._drawn[tick] for tick in self.ticks.values()}
        replace_children(self._list, self.ticks.values())
        ticked = {entry.variable: entry for entry in self.study.ticked}
        self._latest = [name for name in dict.fromkeys([*self._latest, *ticked]) if name in ticked]
        self.summary.value = ticked[self._latest[-1]].fit.summary().html if ticked else ""

    def _draw_table(self) -> None:
        ranking = self.study.ranking
        set_visible(self.table, ranking is not None)
        self.table.value = "" if ranking is None else ranking.summary().html

    def _tick(self, entry: KeptFit) -> w.Checkbox:
        """The entry's tick box, changed in place so that it keeps the keyboard's focus."""
        tick = self.ticks.get(entry.variable)
        if tick is None:
            tick = w.Checkbox(indent=False, layout=w.Layout(width="auto", flex="none"))
            tick.value = self._drawn[tick] = entry.color is not None
            tick.observe(self.guarded(lambda: self._ticked(entry.variable)), "value")
        # Only a change in the study is drawn, or it would undo a click that awaits the lock.
        if self._drawn.get(tick) != (ticked := entry.color is not None):
            self._drawn[tick] = tick.value = ticked
        tick.description = entry.label + (f" ×{entry.error:,.2f}" if entry.error else "")
        tick.tooltip = self.study.code.get(entry.variable, "")
        return tick

    def _ticked(self, variable: str) -> None:
        if variable in self.ticks:
            self.study.show(variable, self.ticks[variable].value)


def _best_first(entries: list[KeptFit]) -> list[KeptFit]:
    scored = [(entry, entry.error) for entry in entries if entry.error]
    order = ranking_order([Contender.of(entry.fit, error) for entry, error in scored])
    return [entry for entry in entries if not entry.error] + [scored[place][0] for place in order]
