"""Shows the library's sentences in a panel: controls for arguments, and our terms explained."""

from __future__ import annotations

import re
from collections.abc import Iterable
from html import escape

from trafficlab.core.display import Summary, html_in_full, html_text
from trafficlab.core.errors import Notice
from trafficlab.widgets.controls import caveat
from trafficlab.widgets.wording import for_panel

TERMS = {
    "queue error": (
        "The factor by which a model misjudges how long the trace waits in a queue, over loads of "
        "20%, 50% and 80%. ×1 is perfect, and up to ×1.5 is a match."
    ),
    "capacity error": (
        "The worst factor by which a model misjudges the capacity that the trace needs, over three "
        "delay targets. ×1 is perfect."
    ),
    "relative need": (
        "The capacity or buffer that a model needs for your target, over what the trace needs. "
        "Below ×1, the model would promise too much."
    ),
    "twin": "Synthetic traffic from a model, of the trace's kind and length.",
    "too light": "The model's queue is shorter than the trace's, so it would promise too much.",
    "too heavy": "The model's queue is longer than the trace's, so it would ask for too much.",
    "headroom": "What is added to the need, since other traffic of this kind often needs more.",
}
_TERM = re.compile(rf"<[^>]*>|\b({'|'.join(TERMS)})s?\b", re.IGNORECASE)


def summary_html(summary: Summary) -> str:
    """A result's summary, in the panel's words. A panel issues no warning, so doubts are whole."""
    return explained(html_in_full(summary, for_panel))


def caveats(notices: Iterable[Notice], model: str = "") -> str:
    """HTML for the doubts among ``notices``, each shown once."""
    doubts = (each.text for each in dict.fromkeys(notices) if each.kind == "doubt")
    return explained("".join(caveat(for_panel(text, model=model)) for text in doubts))


def explained(html: str) -> str:
    """HTML in which each term, where it first appears, gives its meaning on hover and on focus."""
    left = dict(TERMS)

    def marked(found: re.Match[str]) -> str:
        meaning = left.pop((found[1] or "").lower(), None)
        if meaning is None:
            return found[0]
        return (
            f'<span class="tl-term" tabindex="0" aria-description="{escape(meaning)}">'
            f"{found[0]}</span>"
        )

    return _TERM.sub(marked, html)


def alert(text: str, model: str) -> str:
    """HTML for an error, which may name the options of a ``model``."""
    return f'<div class="tl-error" role="alert">{html_text(for_panel(text, model=model))}</div>'


def answer(text: str) -> str:
    """HTML for the sentence that a tab leads with."""
    return f'<div class="tl-answer">{explained(html_text(text))}</div>' if text else ""
