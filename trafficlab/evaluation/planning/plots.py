"""A plan's charts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.charts import Axis, Band, Chart, Line, Points
from trafficlab.charts.chart import Color
from trafficlab.evaluation.planning.requirement import Requirement
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.traces.units import bit_rate, bits_in

_SPAN = 30  # display: how many times looser and tighter than the target a curve is shown
ADVICE_COLOR = 3  # display: the recommendation's place in the palette


def misses_axis(target: ServiceTarget) -> Axis:
    """The axis of the share that misses."""
    missing = "is lost" if target.counts_loss else "waits too long"
    return Axis(f"share that {missing}", log=True, limits=(target.share / 100, 1.0))


def target_marks(target: ServiceTarget, values: ArrayLike, recommended: float) -> list[Line]:
    """On that axis, the target across the ``values``, and the recommendation upright."""
    return [
        Line(np.asarray(values)[[0, -1]], [target.share] * 2, "target", 7, "dotted"),
        Line([recommended] * 2, [target.share / 100, 1], "recommended", ADVICE_COLOR, "dashed"),
    ]


@dataclass(frozen=True)
class PlanCharts:
    """Draws the answers to a ``target`` for the traffic of this ``name``, which are in ``unit``."""

    title: str
    name: str
    unit: str
    target: ServiceTarget
    synthetic: bool

    def misses(self, answer: Requirement) -> Chart:
        """The share that misses, against the capacity or buffer."""
        curves, share, sought = answer.curves, self.target.share, self.target.sought
        assert curves is not None
        level, advised = target_marks(self.target, curves.values, answer.recommended)
        marks: list[Line | Points] = [
            Line(curves.values, curves.traffic, self.name, "ink"),
            Line(curves.values, curves.poisson, "Poisson", 0),
            Line(curves.values, curves.norros, "Norros", 1, "dashed"),
            level,
            Line(np.clip(answer.ci, *curves.values[[0, -1]]), [share, share], "95% interval", 2),
            Points([answer.value], [share], color=2),
            advised,
        ]
        x = Axis(f"{sought} ({self.unit})", log=sought == "buffer")
        return self._chart(self.title, x, misses_axis(self.target), marks)

    def needs(self, answer: Requirement) -> Chart:
        """The capacity or buffer that each delay or loss would need."""
        curves, target = answer.curves, self.target
        assert curves is not None
        scale, unit = 1.0, self.unit
        if target.capacity is None and (bits := bits_in(unit)):
            unit = bit_rate(bits * answer.recommended).split()[-1]
            scale = bits / (bits_in(unit) or 1)
        asked = target.share if target.counts_loss else target.delay
        marks: list[Line | Points] = []
        lines: list[tuple[str, str, Color]] = [
            ("trace", "the trace itself", "ink"),
            ("traffic", self.name, 1 if "trace" in curves.met else "ink"),
            ("Poisson", "Poisson", 0),
        ]
        ends = (asked / _SPAN, min(asked * _SPAN, 1) if target.counts_loss else asked * _SPAN)
        for key, label, color in lines:
            if (met := curves.met.get(key)) is not None:
                # The first value at which nothing misses meets every target, however tight.
                shown = slice(np.count_nonzero(met > 0) + 1)
                reached = np.where(met > 0, met, ends[0])[shown]
                line = Line(reached, scale * curves.values[shown], label, color)
                marks.append(replace(line, style="dashed") if key == "Poisson" else line)
        if target.capacity is None:
            marks.append(Line(ends, [scale * answer.rate] * 2, "mean rate", 7, "dotted"))
        marks.append(Points([asked], [scale * answer.recommended], "recommended", ADVICE_COLOR))
        waiting = f"wait that {100 - 100 * target.share:.10g}% stay within (s)"
        x = Axis("share that is lost" if target.counts_loss else waiting, log=True, limits=ends)
        y = Axis(f"{target.sought} ({unit})", limits=(0, None))
        return self._chart(f"{self.title}, by target", x, y, marks)

    def sweep(self, answers: Sequence[Requirement]) -> Chart:
        """The need of each source, against their number."""
        answers = sorted(answers, key=lambda answer: answer.sources)
        n = np.array([answer.sources for answer in answers])
        figures = [(a.value, *a.ci, a.poisson, a.norros, a.rate, a.recommended) for a in answers]
        value, low, high, poisson, norros, rate, advised = np.transpose(figures) / n
        marks: list[Band | Line | Points] = [
            Band(n, low, high, color="ink"),
            Line(n, value, self.name, "ink"),
            Points(n, value, color="ink"),
            Line(n, poisson, "Poisson", 0),
            Line(n, norros, "Norros", 1, "dashed"),
        ]
        if self.target.capacity is None:
            marks.append(Line(n, rate, "mean rate", 7, "dotted"))
        marks.append(Line(n, advised, "recommended", ADVICE_COLOR, "dashed"))
        y = Axis(f"{self.target.sought} per source ({self.unit})")
        return self._chart("Gain from multiplexing", Axis("sources", log=True), y, marks)

    def _chart(self, title: str, x: Axis, y: Axis, marks: Sequence[Band | Line | Points]) -> Chart:
        return Chart(title, x, y, marks, f"Target: {self.target.words}.", self.synthetic)
