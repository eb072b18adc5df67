"""How the waits of one server or of a pool are shown."""

from __future__ import annotations

from typing import Any

import numpy as np

from trafficlab.charts import Axis, Chart, Line
from trafficlab.core.checks import Floats
from trafficlab.core.display import duration
from trafficlab.core.lazy import pd
from trafficlab.traces import Trace


def wait_rows(waits: Floats) -> list[tuple[str, str]]:
    """The mean, the 0.99 quantile and the longest of the waits, if there are any."""
    if not waits.size:
        return []
    return [
        ("mean wait", duration(float(waits.mean()))),
        ("99% of waits below", duration(float(np.quantile(waits, 0.99)))),
        ("longest wait", duration(float(waits.max()))),
    ]


def tail_chart(title: str, waits: Floats, least: float, trace: Trace) -> Chart:
    """The share that waits longer than each time above ``least`` seconds."""
    longest_first = np.sort(waits)[::-1]
    share = np.arange(1, longest_first.size + 1) / max(longest_first.size, 1)
    ranks = np.unique(np.geomspace(1, max(share.size, 1), 250).astype(int))[: share.size] - 1
    ranks = ranks[longest_first[ranks] > least]
    return Chart(
        title,
        Axis("wait (s)", log=True),
        Axis("share that waits longer", log=True),
        [Line(longest_first[ranks], share[ranks], trace.name, "ink")],
        synthetic=trace.synthetic,
    )


def arrivals_table(trace: Trace, waits: Floats, lost: Any) -> Any:
    """A DataFrame of each arrival's time, wait and loss. One that was turned away has no wait."""

    admitted = pd.Series(waits, None if waits.size == lost.size else np.flatnonzero(~lost))
    return pd.DataFrame({"time": trace.times, "wait": admitted, "lost": lost}, range(lost.size))
