"""Small pieces that panels are made of."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import ipywidgets as w

from trafficlab.charts.live import close_tree
from trafficlab.core.display import html_text
from trafficlab.core.errors import refusal
from trafficlab.study.jobs import Worker

_drawing = ContextVar("drawing", default=False)


def control(kind: Any, label: str, **traits: Any) -> Any:
    """A labelled control that fills its column."""
    layout = w.Layout(width=traits.pop("width", "auto"), flex=traits.pop("flex", None))
    style = {"description_width": traits.pop("label_width", "initial")}
    return kind(description=label, layout=layout, style=style, **traits)


def menu(label: str, choices: Iterable[Any], empty: str = "automatic", **traits: Any) -> w.Dropdown:
    """A menu whose first line leaves the choice open. Its value is then "": None shows blank."""
    options = [each if isinstance(each, tuple) else (str(each), each) for each in choices]
    return control(w.Dropdown, label, options=[(empty, ""), *options], **traits)


def row(*children: w.Widget) -> w.HBox:
    """Controls side by side, which wrap when there is no room."""
    layout = w.Layout(flex_flow="row wrap", align_items="center", grid_gap="0 8px")
    return w.HBox(children, layout=layout)


def hint(text: str) -> str:
    """HTML for a quiet line of guidance."""
    return f'<div class="tl-hint">{html_text(text)}</div>' if text else ""


def set_visible(widget: w.Widget, visible: object) -> None:
    """Show or hide a widget."""
    widget.layout.display = None if visible else "none"


def replace_children(box: w.Box, children: Iterable[w.Widget]) -> None:
    """Give ``box`` new children, and free the ones that leave."""
    old, box.children = box.children, tuple(children)
    for child in old:
        if child not in box.children:
            close_tree(child)


def typed_number(box: Any) -> float | None:
    """The number in a text box, or None if it is empty."""
    value = number_or_text(box.value)
    if isinstance(value, str):
        raise refusal(
            "not-a-number",
            "{label} must be a number, such as 0.5; it is {value!r}.",
            label=box.description,
            value=value,
        )
    return value


def number_or_text(typed: str) -> float | str | None:
    """What was typed, as a number where it is one. Nothing typed is None."""
    try:
        value = float(typed)
    except ValueError:
        return typed.strip() or None
    return int(value) if value.is_integer() else value


def tabs(names: Iterable[str], value: str | None = None) -> w.ToggleButtons:
    """A row of tabs. They are real buttons, so a keyboard reaches them."""
    options = list(names)
    return w.ToggleButtons(options=options, value=value or options[0]).add_class("tl-tabs")


@contextmanager
def drawing() -> Iterator[None]:
    """A block whose changes to controls are the panel's own, which ``on_choice`` passes over."""
    token = _drawing.set(True)
    try:
        yield
    finally:
        _drawing.reset(token)


def on_choice(
    watch: Callable[..., None], control: Any, action: Callable[[Any], object], *traits: str
) -> None:
    """Call ``action`` with the value that the user gives a control, or its first of ``traits``."""
    names = traits or ("value",)
    watch(control, names, lambda: _drawing.get() or action(getattr(control, names[0])))


def show_options(box: Any, options: Iterable[Any], value: Any) -> None:
    """Give a menu its options and its value, as no choice of the user's."""
    with drawing():
        if list(box.options) != (listed := list(options)):
            box.options = listed
        box.value = value


def set_options(box: Any, options: list[Any], preferred: Any = None) -> None:
    """Give a menu new options. Its choice stays if it can, and falls to ``preferred`` if not."""
    values = [each[1] if isinstance(each, tuple) else each for each in options]
    wanted = next((v for v in (box.value, preferred) if v in values), values[0] if values else None)
    show_options(box, options, wanted)


def caveat(text: str) -> str:
    """HTML for a doubt that the reader should not miss."""
    return f'<div class="tl-caveat">{html_text(text)}</div>'


def columns(*stacks: Iterable[w.Widget]) -> w.HBox:
    """Stacks of widgets side by side, or one above the other when there is no room."""
    each = [w.VBox(list(s), layout=w.Layout(flex="1 1 380px", min_width="0")) for s in stacks]
    return w.HBox(each, layout=w.Layout(flex_flow="row wrap", grid_gap="0 20px"))


def heading(text: str) -> w.HTML:
    """A small title inside a panel."""
    return w.HTML(f'<div class="tl-heading">{html_text(text)}</div>')


class Fold(w.VBox):
    """Widgets that show only while ``toggle`` is on. A keyboard reaches it, unlike an Accordion."""

    def __init__(self, title: str, *children: w.Widget) -> None:
        self.toggle = w.ToggleButton(description=title, layout=w.Layout(width="fit-content"))
        self.toggle.add_class("tl-fold")
        self.body = w.VBox(children, layout=w.Layout(display="none"))
        self.toggle.observe(lambda change: set_visible(self.body, change.new), "value")
        super().__init__([self.toggle, self.body], layout=w.Layout(min_width="0"))


def with_sidebar(side: Iterable[w.Widget], main: Iterable[w.Widget]) -> w.HBox:
    """Controls to the left of their result, or above it when there is no room."""
    left = w.VBox(list(side), layout=w.Layout(flex="1 1 320px", min_width="0"))
    right = w.VBox(list(main), layout=w.Layout(flex="999 1 480px", min_width="0"))
    return w.HBox([left, right], layout=w.Layout(flex_flow="row wrap", grid_gap="4px 16px"))


def on_enter(box: w.Text, button: w.Button) -> None:
    """Let Enter in a text box press a button."""

    def pressed(_: Any, message: dict[str, Any], __: Any) -> None:
        if message.get("event") == "submit" and not button.disabled:
            button.click()

    box.on_msg(pressed)


def only_when_idle(worker: Worker, watch: Callable[..., None], *buttons: w.Button) -> None:
    """Disable buttons while a job runs, since theirs would cancel it."""

    def enable() -> None:
        for button in buttons:
            button.disabled = worker.busy

    watch(worker, ["busy"], enable)
    enable()
