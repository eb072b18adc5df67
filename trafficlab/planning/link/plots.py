"""The charts that only a link has: its need by target, and by the number of sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trafficlab.charts import Axis, Band, Line, Points
from trafficlab.charts.chart import Color, Mark
from trafficlab.planning.recommendation import ADVICE_COLOR
from trafficlab.planning.requirement import Requirement
from trafficlab.queueing.sizing.target import ServiceTarget
from trafficlab.traces.units import bit_rate, bits_in

_SPAN = 30  # display: how many times looser and tighter than the target a curve is shown

Drawn = tuple[Axis, Axis, list[Mark]]


def by_target(answer: Requirement, name: str, unit: str, target: ServiceTarget) -> Drawn:
    """The capacity or buffer that each delay or loss would need."""
    curves, scale = answer.curves, 1.0
    assert curves is not None
    if target.capacity is None and (bits := bits_in(unit)):
        unit = bit_rate(bits * answer.recommended).split()[-1]
        scale = bits / (bits_in(unit) or 1)
    asked = target.share if target.counts_loss else target.delay
    marks: list[Mark] = []
    lines: list[tuple[str, str, Color]] = [
        ("trace", "the trace itself", "ink"),
        ("traffic", name, 1 if "trace" in curves.met else "ink"),
        ("Poisson", "Poisson", 0),
    ]
    ends = (asked / _SPAN, min(asked * _SPAN, 1) if target.counts_loss else asked * _SPAN)
    for key, label, color in lines:
        if (met := curves.met.get(key)) is not None:
            # The first value at which nothing misses meets every target, however tight.
            shown = slice(np.count_nonzero(met > 0) + 1)
            reached = np.where(met > 0, met, ends[0])[shown]
            line = Line(reached, scale * curves.sizes[shown], label, color)
            marks.append(replace(line, style="dashed") if key == "Poisson" else line)
    if target.capacity is None:
        marks.append(Line(ends, [scale * answer.rate] * 2, "mean rate", 7, "dotted"))
    marks.append(Points([asked], [scale * answer.recommended], "recommended", ADVICE_COLOR))
    waiting = f"wait that {100 - 100 * target.share:.10g}% stay within (s)"
    x = Axis("share that is lost" if target.counts_loss else waiting, log=True, limits=ends)
    y = Axis(f"{target.sought} ({unit})", limits=(0, None))
    return x, y, marks


def by_sources(
    answers: Sequence[Requirement], name: str, unit: str, target: ServiceTarget
) -> Drawn:
    """The need of each source, against their number."""
    answers = sorted(answers, key=lambda answer: answer.sources)
    n = np.array([answer.sources for answer in answers])
    figures = [
        (a.value, *a.ci, *map(a.other, ("poisson", "norros")), a.rate, a.recommended)
        for a in answers
    ]
    value, low, high, poisson, norros, rate, advised = np.transpose(figures) / n
    marks: list[Mark] = [
        Band(n, low, high, color="ink"),
        Line(n, value, name, "ink"),
        Points(n, value, color="ink"),
        Line(n, poisson, "Poisson", 0),
        Line(n, norros, "Norros", 1, "dashed"),
    ]
    if target.capacity is None:
        marks.append(Line(n, rate, "mean rate", 7, "dotted"))
    marks.append(Line(n, advised, "recommended", ADVICE_COLOR, "dashed"))
    y = Axis(f"{target.sought} per source ({unit})")
    return Axis("sources", log=True), y, marks
