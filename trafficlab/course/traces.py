"""The course's real traces, and the marks that a notebook bears when it runs without them."""

from __future__ import annotations

from IPython.core.getipython import get_ipython
from IPython.display import display

from trafficlab import datasets
from trafficlab.core.display import html_text
from trafficlab.core.errors import quiet
from trafficlab.traces import Trace

_BOX = "background:#fff3cd;color:#4d3800;border-left:4px solid #e0a100;padding:{}px 10px"
_missing: list[str] = []


def load(name: str) -> Trace:
    """A trace of the catalogue, or a synthetic stand-in that the notebook cannot hide.

    If the real trace cannot be had, a banner says so. It is an output, so no filter of warnings
    removes it. Every cell that runs afterwards is marked above its tables and plots.

    Parameters
    ----------
    name : str
        One of ``tl.datasets.names()``.

    Returns
    -------
    Arrivals or Series
        The trace. A stand-in has ``synthetic`` set, and says what it is in its name.

    Examples
    --------
    >>> from trafficlab.course import load
    >>> load("synthetic-video")
    <Series: synthetic-video · 30,000 frames of 40 ms · 20 min>
    """
    with quiet():
        trace = datasets.load(name, stand_in=True)
    if trace.synthetic and name in datasets.names(synthetic=False):
        _show(
            f"SYNTHETIC STAND-IN. The real trace {name} could not be found or downloaded, so "
            "generated traffic takes its place. The methods still run, but the figures say "
            "nothing about the real trace or about the paper's results, and the text describes "
            "the real trace. For that one, connect "
            "to the network or set TRAFFICLAB_DATA, and restart the kernel.",
            padding=10,
        )
        if not _missing and (shell := get_ipython()):
            shell.events.register("pre_run_cell", _mark_cell)
        if name not in _missing:
            _missing.append(name)
    return trace


def _mark_cell(_: object) -> None:
    _show(f"Wherever this uses {', '.join(_missing)}, the data is a synthetic stand-in.", padding=1)


def _show(text: str, padding: int) -> None:
    if get_ipython() is None:
        print(text)
    else:
        html = f'<div style="{_BOX.format(padding)}">{html_text(text)}</div>'
        display({"text/plain": text, "text/html": html}, raw=True)
