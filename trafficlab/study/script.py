"""Joins the lines of each trace into one script."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trafficlab.core.code import literal
from trafficlab.study.kept import KeptTrace
from trafficlab.study.store import Store

GIVEN = "# `trace` is the trace that you gave the workbench."


def script_of(store: Store) -> str:
    """Python that repeats all the work in a store."""
    lines = _lines(list(store.kept.values()), store.current)
    return "\n".join(["import trafficlab as tl", *store.loose.values(), *lines])


def _lines(traces: Sequence[KeptTrace], current: str | None) -> list[str]:
    """Several traces are all loaded first, and then each is ``trace`` in its turn.

    The current one comes last, so the script leaves its names as the panels show them.
    """
    if len(traces) == 1:
        return list(traces[0].code.values())
    lines = list(_loads(traces))
    for kept in sorted(traces, key=lambda each: each.label == current):
        own = [line for key, line in kept.code.items() if key not in ("load", "part")]
        if own or kept.label == current:
            lines += ["", f"trace = {kept.variable}  # {literal(kept.label)}", *own]
    return lines


def _loads(traces: Sequence[KeptTrace]) -> Iterator[str]:
    for reading in dict.fromkeys(kept.reading for kept in traces):
        sharing = [kept for kept in traces if kept.reading is reading]
        wholes = (kept.variable for kept in sharing if "part" not in kept.code)
        whole = next(wholes, f"{sharing[0].variable}_whole")
        yield sharing[0].code["load"].replace("trace", whole, 1)
        for kept in sharing:
            if part := kept.code.get("part"):
                yield f"{kept.variable} = {whole}{part.removeprefix('trace = trace')}"
