"""The sequences inside a trace that diagnostics can look at."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.display import duration
from trafficlab.traces import Arrivals, Series, Streams, Traffic

_MOST_PAIRED_STREAMS = 4


class Sequence(NamedTuple):
    """``values``, an axis label for one of them, and the plural for what a lag counts."""

    values: Floats
    label: str
    steps: str


def sequences(traffic: Traffic, bin: float | None) -> dict[str, Sequence]:
    """Each stream by name; the first is the trace's own. Counts are in bins of ``bin`` seconds."""
    if isinstance(traffic, Streams):
        return {
            f"{name} {place}": sequence
            for place, trace in enumerate(traffic, start=1)
            for name, sequence in sequences(trace, bin).items()
        }
    if isinstance(traffic, Arrivals):
        found = {"gaps": Sequence(traffic.gaps, "gap (s)", traffic.unit)}
        if traffic.sizes is not None:
            found["sizes"] = Sequence(traffic.sizes, f"size ({traffic.size_unit})", traffic.unit)
        if bin:
            counts = traffic.bin(bin).values if traffic.duration > bin else np.zeros(1)
            width = duration(bin)
            found["counts"] = Sequence(counts, f"{traffic.unit} per {width}", f"bins of {width}")
        return found
    unit = traffic.unit or "value"
    if traffic.frame_types is None:
        steps = f"steps of {duration(traffic.step)}" if traffic.step else "steps"
        return {"values": Sequence(traffic.values, f"{unit} per step", steps)}
    found = {"frames": Sequence(traffic.values, f"{unit} per frame", "frames")}
    for kind in "IPB":
        if (values := traffic.values[traffic.frame_types == kind]).size:
            found[f"{kind} frames"] = Sequence(values, f"{unit} per {kind} frame", f"{kind} frames")
    return found


def pairs(traffic: Traffic) -> dict[tuple[str, str], tuple[Sequence, Sequence]]:
    """The pairs of streams that run in step, by their names. Frame types pair GOP by GOP."""
    if isinstance(traffic, Series):
        aligned = _gop_totals(traffic)
    else:
        shown = Streams(traffic[:_MOST_PAIRED_STREAMS]) if isinstance(traffic, Streams) else traffic
        aligned = {n: s for n, s in sequences(shown, None).items() if " frames" not in n}
    length = min((sequence.values.size for sequence in aligned.values()), default=0)
    cut = {name: s._replace(values=s.values[:length]) for name, s in aligned.items()}
    return {(a, b): (cut[a], cut[b]) for a, b in combinations(cut, 2)}


def _gop_totals(video: Series) -> dict[str, Sequence]:
    if video.frame_types is None or not (starts := np.flatnonzero(video.frame_types == "I")).size:
        return {}
    return {
        f"{kind} frames": Sequence(np.add.reduceat(video.values * chosen, starts), "", "GOPs")
        for kind in "IPB"
        if (chosen := video.frame_types == kind).any()
    }
