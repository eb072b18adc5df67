"""Shows the library's sentences in a panel: controls for arguments, and our terms explained."""

from __future__ import annotations

import re
from collections.abc import Iterable
from html import escape

from trafficlab.core.display import Summary, html_text
from trafficlab.models import families
from trafficlab.widgets.controls import caveat
from trafficlab.widgets.wording import for_panel, html_for_panel

LABELS = {
    "delay": "Wait at most",
    "quantile": "Share in time",
    "loss": "Share lost",
    "buffer": "Buffer",
    "capacity": "Capacity",
    "waiting_room": "Waiting room",
    "growth": "Growth",
    "sources": "Sources",
    "every": "Schedule",
    "steps": "Look ahead",
    "n": "Length",
}
"""The label of the control for each argument that the Fit and Use tabs pass on."""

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


def in_words(text: str, model: str = "") -> str:
    """A message that names controls. Families share names of options, so ``model`` says whose."""
    options = [option for each in families() if each.name == model for option in each.options]
    labels = LABELS | {option.name: option.label for option in options}
    opening = re.match(r"\w+(?= is | must |, in percent)", text)
    if opening and opening[0] in labels:
        text = f"“{labels[opening[0]]}”{text[opening.end() :]}"
    return for_panel(text, labels)


def summary_html(summary: Summary) -> str:
    """A result's summary, in the panel's words."""
    return explained(html_for_panel(summary.html, LABELS))


def caveats(texts: Iterable[str], model: str = "") -> str:
    """HTML for doubts, each shown once."""
    return explained("".join(caveat(in_words(text, model)) for text in dict.fromkeys(texts)))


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


def answer(text: str) -> str:
    """HTML for the sentence that a tab leads with."""
    return f'<div class="tl-answer">{explained(html_text(text))}</div>' if text else ""
