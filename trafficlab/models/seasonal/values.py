"""How the values of a series are freed of their cycle, and given it back."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.core.progress import Progress
from trafficlab.models.base import Model
from trafficlab.models.record import Record
from trafficlab.models.seasonal.bursts import steady_times
from trafficlab.models.seasonal.cycle import Timetable
from trafficlab.stats.cycles.calendar import step_of, steps_seen
from trafficlab.traces import Series

_FEW = 3  # judgement: counts in a step, below which their noise is too skewed to be scaled
_QUIET = 0.1  # judgement: the share of steps that must have so few
_MOST_COUNTED = 5e6  # cost: counts that are moved one by one


@dataclass(frozen=True, eq=False, repr=False)
class Scaled(Record):
    """Values ``m + (y - centre) (m / usual m)^power``, for a mean m and the base model's y."""

    centre: float
    power: float
    step: float
    unit: str = ""
    whole: bool = False

    def __post_init__(self) -> None:
        self._check_labels()
        self._set(
            centre=checks.number("centre", self.centre),
            power=checks.number("power", self.power, 0, 1, closed=True),
            step=checks.positive("step", self.step),
            whole=bool(self.whole),
        )

    def draw(self, base: Model, timetable: Timetable, n: int, rng: np.random.Generator) -> Floats:
        """``n`` values. They are negative only if the trace's were, and zero in closed hours."""
        levels = timetable.levels(n, self.step)
        noise = _values(base, n, rng) - self.centre
        values = levels + noise * timetable.mean.spread(levels, self.power)
        if not timetable.mean.lift:
            values = np.maximum(values, 0) * (levels > 0)
        return np.asarray(np.rint(values) if self.whole else values)


@dataclass(frozen=True, eq=False, repr=False)
class Counted(Record):
    """Small counts, which the base model makes in steps of operational time."""

    step: float
    unit: str = ""

    def __post_init__(self) -> None:
        self._check_labels()
        self._set(step=checks.positive("step", self.step))

    def draw(self, base: Model, timetable: Timetable, n: int, rng: np.random.Generator) -> Floats:
        """``n`` counts."""
        edges = timetable.operational(np.arange(n + 1.0) * self.step) / self.step
        counts = _values(base, math.ceil(edges[-1]) + 1, rng)
        return _counts(_scattered(counts, rng), edges)


def without_cycle(
    series: Series, timetable: Timetable, rng: np.random.Generator, progress: Progress
) -> tuple[Scaled | Counted, Series, float]:
    """How values are made, the series left for the base model, and how its bursts were calmed."""
    step, values = step_of(series), series.values
    edges, levels = np.append(series.times, series.duration), timetable.levels(len(series), step)
    signed, whole = bool(timetable.mean.lift), not np.any(values % 1)
    used = steps_seen(series, timetable.outages) & (signed | (levels > 0))
    kind: Scaled | Counted
    calming = 0.0
    if (
        whole
        and not signed
        and np.quantile(levels[used], _QUIET) < _FEW
        and values.sum() < _MOST_COUNTED
    ):
        times, calming = steady_times(_scattered(values * used, rng) * step, timetable, progress)
        rest = _counts(times, np.arange(0, timetable.operational(edges)[-1], step))
        kind = Counted(step, series.unit)
    else:
        levels, noise = levels[used], (values - levels)[used]
        power = timetable.mean.power_of_spread(levels, noise)
        noise /= timetable.mean.spread(levels, power)
        # Most models are of traffic, and take no negative values.
        centre = float(levels.mean() if signed else max(levels.mean(), -noise.min()))
        kind, rest = Scaled(centre, power, step, series.unit, whole), centre + noise
    return kind, Series(rest, series.step, unit=series.unit, per_second=series.per_second), calming


def _values(base: Model, n: int, rng: np.random.Generator) -> Floats:
    drawn = base.sample(n, rng)
    if not isinstance(drawn, Series):
        raise refusal(
            "invalid-model",
            "The base {title} makes no Series. Fit the model again.",
            title=base.title,
        )
    return drawn.values


def _scattered(counts: Floats, rng: np.random.Generator) -> Floats:
    """Rising times, in steps, of counts that lie uniformly inside their steps."""
    totals = np.rint(np.cumsum(np.maximum(counts, 0)))  # which keeps the mean of fractional counts
    limits.check("points", totals[-1], "counts", "Ask for fewer steps at a time")
    steps = np.repeat(np.arange(counts.size), np.diff(totals, prepend=0).astype(np.int64))
    return np.sort(steps + rng.random(steps.size))


def _counts(times: Floats, edges: Floats) -> Floats:
    return np.diff(np.searchsorted(times, edges)).astype(float)
