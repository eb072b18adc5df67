"""A report in one HTML file, which needs no network and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from html import escape

from trafficlab.core.atomic import PathLike, atomic_write
from trafficlab.core.checks import Seed
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import ProgressArg, reporting
from trafficlab.evaluation.diagnostics import Diagnostics
from trafficlab.evaluation.fitting import Fit, models_of
from trafficlab.evaluation.scorecard import score
from trafficlab.traces import Streams

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 980px; margin: 2em auto; padding: 0 1em; }
section { display: grid; grid-template-columns: 1fr 1fr; gap: 2em; margin-bottom: 2em; }
img { max-width: 100%; } pre { background: #f3f3f3; padding: 1em; white-space: pre-wrap; }
</style>"""
_MEASURE = (
    "The queue error is the factor by which a model misjudges waits at a FIFO server, over three "
    "loads and four quantiles. A perfect match scores 1. The models' twins are synthetic."
)


def report(
    fits: Fit | Sequence[Fit],
    path: PathLike,
    *,
    code: str = "",
    twins: int = 8,
    seed: Seed = 0,
    progress: ProgressArg = None,
) -> None:
    """Write the trace, each fit with its scorecard, and every diagnostic to one HTML file.

    The file needs no network and runs no script.

    Parameters
    ----------
    fits : Fit or sequence of Fit
        Fits of one trace.
    path : str or path
        The file to write. An old file is replaced only when the new one is complete.
    code : str, optional
        Python to print at the end, such as a study's ``script``.
    twins : int, default 8
        How many synthetic twins of the trace to simulate. More make the result steadier.
    seed : int or numpy.random.Generator, default 0
        The same seed gives the same result. None draws a fresh one.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.

    Examples
    --------
    >>> import tempfile
    >>> import trafficlab as tl
    >>> fit = tl.fit(tl.datasets.load("synthetic-lan")[:5000], "poisson")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tl.report(fit, f"{folder}/report.html")
    """
    chosen = [fits] if isinstance(fits, Fit) else list(fits)
    if not chosen:
        raise TrafficLabError("A report needs at least one fit. Fit a model first.")
    models = models_of(chosen)
    trace = chosen[0].trace
    diagnostics = Diagnostics(trace)
    with reporting(progress) as tell:
        evidence = diagnostics.evidence_for(models, twins, seed, tell)
    grid = diagnostics.grid(evidence, diagnostics.views)
    title = escape(f"TrafficLab report: {trace.headline}")
    parts = [_HEAD, f"<title>{title}</title><h1>{title}</h1>"]
    parts += [each.summary().html for each in (trace if isinstance(trace, Streams) else [trace])]
    parts.append(f"<h2>Models</h2><p>{_MEASURE}</p>")
    for fit, found in zip(chosen, evidence, strict=True):
        card = score(diagnostics, found, None, fit.seconds)
        parts.append(f"<section>{fit.summary().html}{card.summary().html}</section>")
    picture = base64.b64encode(grid.png()).decode()
    alt = escape("; ".join(chart.heading for chart in grid.charts))
    parts.append(f'<h2>Diagnostics</h2><img alt="{alt}" src="data:image/png;base64,{picture}">')
    if code:
        parts.append(f"<h2>Python</h2><pre>{escape(code)}</pre>")
    with atomic_write(path) as file:
        file.write("\n".join([*parts, "</html>\n"]).encode(errors="replace"))
