"""Asks how much capacity or buffer, or how many servers, the traffic needs."""

from __future__ import annotations

import io
from typing import Any

import ipywidgets as w

from trafficlab.charts import Grid
from trafficlab.charts.download import Download
from trafficlab.charts.live import GridView
from trafficlab.core.code import Name, call
from trafficlab.core.display import html_table, html_text
from trafficlab.planning import Plan, ServerPlan, plan
from trafficlab.planning.recommendation import label_of
from trafficlab.study.report import plan_chart
from trafficlab.study.study import KeptPlan, Study
from trafficlab.widgets.controls import (
    Fold,
    control,
    hint,
    menu,
    number_or_text,
    on_choice,
    on_enter,
    only_when_idle,
    set_visible,
    show_options,
    with_sidebar,
)
from trafficlab.widgets.messages import answer, caveats, explained, summary_html
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.sources import LoadedModel, SourceMenu
from trafficlab.widgets.target_form import LABEL_WIDTH, TargetForm
from trafficlab.widgets.wording import LABELS

_PERIODS = [("by the hour", "1 h"), ("by the half hour", "30 min"), ("by four hours", "4 h")]
_PROMPT = (
    "Say how long the traffic may wait, or how much may be lost, and press Plan. The traffic is "
    "replayed through a queue to find what it needs, and headroom is added. A value may carry its "
    "unit, as in 50 ms, 99%, 64 kB or 10 Mbit/s."
)


class PlanForm(Panel):
    """A ``target``, and the ``result`` of planning for it. ``kept`` lists the earlier plans."""

    def __init__(self, study: Study, loaded: LoadedModel, **options: bool) -> None:
        self._loaded = loaded
        super().__init__(study, **options)

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        wide: dict[str, Any] = {"label_width": LABEL_WIDTH}
        self.result: Any = None
        self.plan = self.button("Plan", self._plan, button_style="primary").add_class("tl-main")
        self.target = TargetForm(self, self.plan, pools=True)
        self.source = SourceMenu(self, "Plan from", self._loaded, trace=True, **wide)
        self.extras = {
            "growth": control(
                w.Text, LABELS["growth"], placeholder="none, or such as +50%", **wide
            ),
            "sources": control(w.Text, LABELS["sources"], placeholder="1", **wide),
            "every": menu(LABELS["every"], _PERIODS, "none: a constant pool", **wide),
        }
        self.extras[
            "sources"
        ].tooltip = "How many independent copies of this traffic share the link"
        for name in ("growth", "sources"):
            on_enter(self.extras[name], self.plan)
        self.kept = control(w.Select, "Kept plans", rows=4).add_class("tl-plans")
        self.answer, self.chart, self.reasons = w.HTML(), GridView(), w.HTML()
        self.evidence, self.schedule = w.HTML(), w.HTML()
        self._evidence = Fold("The evidence", self.evidence)
        download = Download(self.study.worker, self._schedule_file, label="Download the schedule")
        self._schedule = Fold("The schedule, period by period", download, self.schedule)
        self.watch(self.target.question, ["value"], self._show_extras)
        on_choice(self.watch, self.kept, lambda _: self._recall())
        self.follow(["trace", "plans"], self._list)
        self._show_extras()
        only_when_idle(self.study.worker, self.watch, self.plan)
        asking = [self.target, *self.extras.values(), self.source.menu, self.plan, self.kept]
        found = [self.answer, self.chart, self.reasons, self._schedule, self._evidence]
        return [with_sidebar(asking, found)]

    def picture(self) -> Grid | None:
        """The plan that is shown: its recommendation and its curve."""
        if self.result is None:
            return None
        return Grid([plan_chart(self.result)], title=self.result.summary().headline)

    @property
    def shown(self) -> KeptPlan | None:
        """The kept plan that is chosen."""
        return next((kept for kept in self.study.plans if kept.variable == self.kept.value), None)

    @property
    def _extras(self) -> tuple[str, ...]:
        return "growth", "every" if self.target.pooled else "sources"

    def _show_extras(self) -> None:
        for name, field in self.extras.items():
            set_visible(field, name in self._extras)

    def _plan(self) -> None:
        self._show(None)  # an old answer must not stand under a new question
        show_options(self.kept, self.kept.options, None)
        typed = {name: number_or_text(self.extras[name].value) for name in self._extras}
        arguments = self.target.arguments()
        arguments.update((name, value) for name, value in typed.items() if value is not None)
        source, name = self.source.chosen()
        if name != "model":
            self.study.plan(None if name == "trace" else name, **arguments)
            return

        def show(result: Any) -> None:  # a loaded model is no part of the study, nor are its plans
            self._show(result)
            self.study.record("plan", f"plan = {call('tl.plan', Name(name), **arguments, seed=0)}")

        self.study.worker.compute(
            "Planning", lambda progress: plan(source, **arguments, seed=0, progress=progress), show
        )

    def _list(self) -> None:
        newest_first = self.study.plans[::-1]
        options = [(self._label(kept), kept.variable) for kept in newest_first]
        show_options(self.kept, options, options[0][1] if options else None)
        set_visible(self.kept, options)
        self.kept.rows = min(max(len(options), 2), 4)
        self._recall()

    def _label(self, kept: KeptPlan) -> str:
        fits = [entry.label for entry in self.study.entries if entry.variable == kept.source]
        given = [f"every {every}"] if (every := kept.arguments.get("every")) else []
        return "; ".join([label_of(kept.plan), *given, *fits])

    def _recall(self) -> None:
        """Show the chosen plan, with the question that it answers."""
        kept = self.shown
        self._show(kept.plan if kept else None)
        if kept:
            self.target.fill(kept.arguments)
            self.source.menu.value = kept.source or "trace"
            every, period = self.extras["every"], str(kept.arguments.get("every", ""))
            if period not in [value for _, value in every.options]:
                every.options = [*every.options, (period, period)]
            for name, field in self.extras.items():
                field.value = str(kept.arguments.get(name, ""))

    def _show(self, result: Plan | ServerPlan | None) -> None:
        self.result = result
        scheduled = isinstance(result, ServerPlan) and result.schedule is not None
        for part in (self.chart, self.reasons, self._evidence):
            set_visible(part, result)
        set_visible(self._schedule, scheduled)
        if result is None:
            self.answer.value = explained(hint(_PROMPT))
            return
        summary = result.summary()
        origin, *reasons = summary.lines
        origin = explained(f"<div>{html_text(origin)}</div>")
        self.answer.value = (
            answer(summary.headline) + origin + _rota(result) + caveats(result.notices)
        )
        self.reasons.value = hint(" ".join(reasons))
        self.evidence.value = summary_html(summary)
        self.chart.show(Grid([plan_chart(result)], height=300))
        if scheduled:
            rows = [
                (str(period), int(need), int(advised), f"{load:.3g}", f"{missed:.2%}")
                for period, need, advised, load, missed in result.table.itertuples()
            ]
            header = ("from", "fewest servers", "recommended", "busy on average", "missed")
            self.schedule.value = hint(" ".join(summary.remarks)) + html_table(rows, header)

    def _schedule_file(self) -> tuple[str, io.BytesIO]:
        return "schedule.csv", io.BytesIO(self.result.table.to_csv().encode())


def _rota(result: Plan | ServerPlan) -> str:
    """Which of the chart's two schedules to follow."""
    if not isinstance(result, ServerPlan) or (counts := result.recommended_schedule) is None:
        return ""
    if counts.min() == counts.max():
        return f"<div>The schedule is flat: every period gets {counts.max():,}.</div>"
    return (
        f"<div>On a schedule, provide {counts.min():,} to {counts.max():,} servers, as the dashed "
        "line shows. The solid one has no headroom.</div>"
    )
