"""Chooses a model and its options. All of it comes from the registry."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from trafficlab.models import Option, families, registry
from trafficlab.widgets.controls import (
    Fold,
    control,
    hint,
    menu,
    number_or_text,
    on_choice,
    replace_children,
    set_visible,
    show_options,
)
from trafficlab.widgets.panel import Panel

_LABEL_WIDTH = "95px"
_MOST_LISTED = 25
# A menu names a family as the titles of its fits begin. These differ from the family's own title.
_NAMES = {
    "chaotic-map": "Chaotic map",
    "fgn": "fGn (fractional Gaussian noise)",
    "fgn-packets": "fGn packets",
    "map-em": "EM MAP",
    "mmpp2": "MMPP MAP(2)",
    "mwm": "MWM (multifractal wavelet model)",
    "pareto-on-off": "Pareto on/off",
    "superposed-on-off": "Pareto on/off × N",
}


def model_name(family: str) -> str:
    """What the panels call a family before it is fitted."""
    titles = {each.name: each.title for each in families()}
    return _NAMES.get(family) or titles.get(family, family)


class ModelPanel(Panel):
    """Offers the models that suit the study's trace. ``controls`` holds each option's widget.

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
    >>> tl.widgets.ModelPanel(tl.widgets.Study())
    <ModelPanel: no trace>
    """

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        self.choice = control(w.Dropdown, "Model", label_width="45px", flex="1 1 0")
        self.about, self._box = w.HTML(), w.VBox()
        self.line, self.options = w.HBox([self.choice]), Fold("Options", self._box)
        self.controls: dict[str, Any] = {}
        on_choice(self.watch, self.choice, lambda name: setattr(self.study, "model", name))
        self.follow(["trace", "model"], self._draw)
        self.watch(self.study, ["options"], self._count_options)
        return [self.line, self.about, self.options]

    def _draw(self) -> None:
        trace = self.study.trace
        names = sorted((f.name for f in families(trace)), key=lambda n: model_name(n).lower())
        suited = {name: model_name(name) for name in names}
        if self.study.model not in suited:
            self.study.model = families(trace)[0].name
            return
        show_options(
            self.choice, [(title, name) for name, title in suited.items()], self.study.model
        )
        family = registry.family(self.study.model)
        self.about.value = hint(f"{family.blurb} ({family.source})")
        options = family.options if trace is None else family.options_for(trace)
        self.controls = {option.name: self._control(option) for option in options}
        replace_children(self._box, self.controls.values())
        set_visible(self.options, options)
        self.study.options = {}

    def _count_options(self) -> None:
        """A folded option still applies, so the fold says that it is there."""
        count = len(self.study.options)
        self.options.toggle.description = f"Options ({count} set)" if count else "Options"

    def _control(self, option: Option) -> Any:
        traits = {"tooltip": option.help, "label_width": _LABEL_WIDTH}
        choices = option.choices
        if option.kind is int and not choices and option.high - option.low < _MOST_LISTED:
            choices = tuple(range(int(option.low), int(option.high) + 1))
        if option.kind is bool and option.default is not None:
            widget = control(w.Checkbox, option.label, value=option.default, indent=False, **traits)
        elif choices or option.kind is bool:
            listed = [(str(each), each) for each in choices] or [("yes", True), ("no", False)]
            if option.default is None:
                widget = menu(option.label, listed, **traits)
            else:
                widget = control(w.Dropdown, option.label, options=listed, **traits)
                widget.value = option.default
        else:
            placeholder = "automatic" if option.default is None else str(option.default)
            widget = control(w.Text, option.label, placeholder=placeholder, **traits)
        widget.observe(self.guarded(lambda: self._set_option(option, widget.value)), "value")
        return widget

    def _set_option(self, option: Option, value: Any) -> None:
        """Keep the value even when it is wrong, so that Fit refuses it instead of ignoring it."""
        if isinstance(value, str) and option.kind is not str:
            value = number_or_text(value)
        options = {**self.study.options, option.name: value}
        self.study.options = {
            name: given for name, given in options.items() if given not in (None, "")
        }
