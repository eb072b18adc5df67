"""What every panel does: watch a study, show its errors, and let go of both when closed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as w
import traitlets as t

from trafficlab.charts import Chart, Grid
from trafficlab.charts.live import close_tree
from trafficlab.charts.snapshot import Snapshot
from trafficlab.core.errors import refusal
from trafficlab.study import Study
from trafficlab.widgets.footer import Code, Status, style_sheet
from trafficlab.widgets.messages import alert


class Panel(w.VBox):
    """A view of ``study``. Alone, it also shows progress, errors and code.

    A panel on a hidden tab is not ``active``, and puts off drawing until it is.
    """

    active = t.Bool(True)

    def __init__(self, study: Study, *, alone: bool = True, active: bool = True) -> None:
        if not isinstance(study, Study):
            raise refusal("wrong-type", "A panel needs a study: `tl.widgets.Study(trace)`.")
        self.study = study
        self._watches: list[tuple[t.HasTraits, Callable[[Any], None], list[str]]] = []
        self._offstage: list[w.Widget] = []
        super().__init__(active=active, layout=w.Layout(min_width="0"))
        self.add_class("tl-panel")
        self._snapshot = Snapshot(self, self.picture, study.worker.lock)
        self.watch(study, study.trait_names(), self._snapshot.changed)
        self.watch(study.worker, ["busy"], self._snapshot.changed)
        with study.worker.lock:
            body = self.build()
        if alone:
            self.status = Status(study.worker, self.watch, lambda text: alert(text, study.model))
            self.code = Code(study, self.watch)
            body = [style_sheet(), *self.arrange(body)]
        self.children = body

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        raise NotImplementedError

    def arrange(self, body: list[w.Widget]) -> list[w.Widget]:
        """The body with the status and the code.

        Parameters
        ----------
        body : list of Widget
            What ``build`` made.
        """
        return [*body, self.status.progress, self.status.error, self.code]

    def picture(self) -> Chart | Grid | None:
        """What a notebook shows in the panel's place when it is read without a kernel."""
        return None

    def guarded(self, action: Callable[[], object]) -> Callable[..., None]:
        """``action`` as a callback whose errors appear in the panel.

        Parameters
        ----------
        action : callable
            A function of no arguments.
        """

        def callback(*_: Any) -> None:
            with self.study.worker.showing_errors():
                action()
            self._snapshot.changed()

        return callback

    def watch(
        self, source: t.HasTraits, names: Iterable[str], action: Callable[[], object]
    ) -> None:
        """Call ``action`` when any of the traits ``names`` changes.

        Parameters
        ----------
        source : traitlets.HasTraits
            A widget or a study.
        names : iterable of str
            Its traits.
        action : callable
            A function of no arguments, whose errors appear in the panel.
        """
        watch = (source, self.guarded(action), list(names))
        source.observe(*watch[1:])
        self._watches.append(watch)

    def follow(self, names: Iterable[str], draw: Callable[[], object]) -> None:
        """Call ``draw`` now, and when any of the study's traits ``names`` changes.

        Parameters
        ----------
        names : iterable of str
            Traits of the study.
        draw : callable
            A function of no arguments. It waits while the panel is hidden.
        """
        stale = True

        def draw_if_seen() -> None:
            nonlocal stale
            if stale and self.active:
                stale = False
                draw()

        def changed() -> None:
            nonlocal stale
            stale = True
            draw_if_seen()

        self.watch(self.study, names, changed)
        self.watch(self, ["active"], draw_if_seen)
        self.guarded(draw_if_seen)()

    def button(self, text: str, action: Callable[[], object], **traits: Any) -> w.Button:
        """A button that clears the last error and calls ``action``.

        Parameters
        ----------
        text : str
            The button's label.
        action : callable
            A function of no arguments.
        **traits
            Further traits of ``ipywidgets.Button``.
        """

        def pressed() -> None:
            self.study.worker.error = ""
            action()

        button = w.Button(description=text, layout=w.Layout(width="auto", flex="none"), **traits)
        button.on_click(self.guarded(pressed))
        return button

    def close(self) -> None:
        """Stop watching the study, and free every widget."""
        while getattr(self, "_watches", None):
            source, callback, names = self._watches.pop()
            source.unobserve(callback, names)
        for widget in getattr(self, "_offstage", ()):
            widget.close() if isinstance(widget, Panel) else close_tree(widget)
        if getattr(self, "comm", None) is not None:
            close_tree(self)

    def __repr__(self) -> str:
        trace = self.study.trace
        return f"<{type(self).__name__}: {'no trace' if trace is None else trace.headline}>"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return self._snapshot.output()
