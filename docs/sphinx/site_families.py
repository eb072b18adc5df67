"""Writes each registered family, with its options, in place of ``<!-- families -->``."""

import math
import re

import trafficlab as tl

TAKES = {
    "arrivals": "It fits the gaps between arrivals, so it takes `Arrivals` but no `Series`.",
    "counts": "It fits a `Series`. `Arrivals` are first counted in bins.",
    "trace": "It fits `Arrivals` or a `Series`.",
    "streams": "It fits `Arrivals`, a `Series`, or a list of several.",
}
KINDS = {int: "a whole number", float: "a number", bool: "`True` or `False`", str: "text"}


def plain(text):
    """Text in which Markdown finds no markup."""
    return re.sub(r"([\\`*_|<$\[])", r"\\\1", text)


def code(value):
    """A value as one would type it."""
    return f'`"{value}"`' if isinstance(value, str) else f"`{value}`"


def allowed(option):
    """The values that an option takes, in words."""
    if option.choices:
        return ", ".join(map(code, option.choices))
    if option.kind not in (int, float):
        return KINDS[option.kind]
    top = f" to {option.high:,g}" if math.isfinite(option.high) else ""
    return f"{KINDS[option.kind]} from {option.low:,g}{top}"


def section(family):
    """A family's heading, description and table of options."""
    rows = [
        f"| `{option.name}` | **{plain(option.label)}.** {plain(option.help)} "
        f"| {'automatic' if option.default is None else code(option.default)} | {allowed(option)} |"
        for option in family.options_for(tl.Arrivals([0]))
    ]
    header = ["| option | meaning | default | values |", "| --- | --- | --- | --- |"]
    return "\n\n".join(
        [
            f"## `{family.name}`",
            f"**{plain(family.title)}** ({plain(family.source)}). {plain(family.blurb)}",
            TAKES[family.takes],
            "\n".join(header + rows) if rows else "It has no options.",
        ]
    )


def fill(app, docname, source):
    """Replace the marker in a page's source."""
    if docname == "docs/families":
        families = sorted(tl.models.families(), key=lambda family: family.name)
        source[0] = source[0].replace("<!-- families -->", "\n\n".join(map(section, families)))


def setup(app):
    """Sphinx's entry point."""
    app.connect("source-read", fill)
    return {"parallel_read_safe": True}
