"""Seasonal forecasts: rules are blended, and the blend is judged, by a rolling-origin backtest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage, optimize, special

from trafficlab.core import checks, quantities
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import doubt, note, refusal, warn
from trafficlab.core.limits import limits
from trafficlab.models.forecast import Forecast
from trafficlab.models.seasonal.history import History
from trafficlab.models.seasonal.rules import CalendarHistory
from trafficlab.stats.cycles.calendar import (
    DAY,
    Calendar,
    period_text,
    slots_in,
    step_of,
)
from trafficlab.stats.cycles.result import require_cycles
from trafficlab.stats.cycles.weekend import too_short_for_a_week
from trafficlab.traces import Arrivals, Series, Trace
from trafficlab.traces.dates import later

_ORIGINS = (4, 112)  # cost: in a cycle, and in all
_HORIZONS = (24, 8)  # cost: that are tested, evenly spaced and then at rising distances
_REPORTED = 14  # judgement: cycles, or horizons, over which the backtest is reported
_MEMORY = 7.0  # judgement: cycles over which an error's weight falls to 1/e
_SHARPNESS = 15.0  # judgement: a rule that errs 10% more than the best gets a fifth of its weight
_FLOOR = 0.1  # judgement: of the mean, added to a forecast before its error is divided by it
_MEASURED = 0.95  # judgement: the widest interval that a few weeks of errors can show
_TAIL = 4  # judgement: degrees of freedom of the t distribution that extends it
_AT_ONCE = 2048  # cost: steps that are forecast together


def seasonal_forecast(
    trace: Trace, periods: tuple[float, ...], steps: int, level: float
) -> Forecast:
    """The next ``steps`` of a trace that has cycles of ``periods``."""
    require_cycles(trace, periods[0])
    history = _counts(trace, periods[0]) if isinstance(trace, Arrivals) else trace
    steps = checks.whole("steps", quantities.steps("steps", steps, history.step), 1)
    level = quantities.share("level", level)
    limits.check("points", steps, "steps", "Look less far ahead")
    known = History.of(history, periods, steps)
    past, doubts = known.tidy, list(known.doubts)
    test = Backtest.of(past, known.seen & ~known.holidays, steps)
    mean = test.blend(steps)
    holidays = _at(
        np.where(known.seen & known.holidays, known.levelled, np.nan), test.origins, test.ahead
    )
    below, above, errors = test.margins(mean, level, holidays)
    if too_short_for_a_week(history, min(periods[0], DAY)) and not past.by_kind:
        other = _from_last_week(past, mean)
        below, above = below + np.maximum(-other, 0), above + np.maximum(other, 0)
    if steps > (tested := int(test.ahead[-1]) + 1):
        doubts.append(
            doubt(
                "beyond-backtest",
                "The history can test only {tested:,} steps ahead.",
                "Beyond them the interval is a guess, which widens with the square root of the "
                "distance.",
                tested=tested,
            )
        )
    low, high = np.maximum(mean - below, 0 if past.values.min() >= 0 else -np.inf), mean + above
    names = ("yesterday", "last week") if periods[0] == DAY else ("last cycle", "seven cycles ago")
    if past is not known.raw:  # the score must not gain from what was learnt only later
        raw = Backtest.of(known.raw, known.seen, steps)
        early = known.hindsight[test.origins, None]
        test = replace(raw, blended=np.where(early, raw.blended, test.blended))
    scores, count = test.scores(names)
    notes = [
        note(
            "backtest",
            "The backtest repeats this forecast from {origins} earlier origins, up to {horizon} "
            "ahead. Its error is the absolute error as a share of the total.",
            origins=count,
            horizon=period_text(tested * step_of(history), history),
        ),
        *known.notes,
        *map(warn, doubts),
    ]
    mean, errors, low, high = (each * known.scale for each in (mean, errors, low, high))
    return Forecast("Seasonal", history, mean, errors, low, high, level, scores, tuple(notes))


def _counts(trace: Arrivals, period: float) -> Series:
    """The arrivals in each whole hour of the clock, or in each 24th of another cycle."""
    period = DAY if period % DAY == 0 else period
    width = period / slots_in(period, trace, 24)
    edges, _ = Calendar.from_midnight(trace, period).cells(width, trace.duration + trace.tick)
    whole = np.flatnonzero(np.diff(edges) > width * (1 - 1e-6))
    counts = np.diff(np.searchsorted(trace.times, edges - 1e-9 * width))[whole]
    start = later(trace.start, edges[whole[0]])
    labels: dict[str, Any] = {"name": trace.name, "synthetic": trace.synthetic, "unit": trace.unit}
    return Series(counts, width, start=start, per_second=False, **labels)


def _from_last_week(past: CalendarHistory, mean: Floats) -> Floats:
    """How far the level of a week before lies above the forecast; 0 where there is none."""
    before = past.naive(np.array([past.values.size]), np.arange(mean.size), 7)[0]
    quarter = max(round(past.steps_in_cycle / 4), 1)  # single steps would add their noise
    return np.asarray(ndimage.uniform_filter1d(np.nan_to_num(before - mean), quarter))


def _at(values: Floats, origins: Ints, ahead: Ints) -> Floats:
    """The values at each of the steps ahead of each origin, and NaN beyond their end."""
    return np.append(values, np.nan)[np.minimum(origins[:, None] + ahead, values.size)]


@dataclass(frozen=True, eq=False)
class Backtest:
    """The blend's forecasts from earlier ``origins``, each weighed by what was known there.

    The tables have a row for each origin and a column for each of the steps ``ahead``. ``actual``
    is NaN where the outcome is not known. ``weights`` are the rules' at the end of the history.
    """

    past: CalendarHistory
    origins: Ints
    ahead: Ints
    blended: Floats
    actual: Floats
    weights: Floats

    @classmethod
    def of(cls, past: CalendarHistory, seen: np.ndarray, steps: int) -> Backtest:
        """Test as many of ``steps`` as the history allows."""
        n, cycle = past.values.size, past.steps_in_cycle
        first = math.ceil(cycle * 25 / 24)  # a day may have 25 hours
        far = max(min(steps, (n - first) // 2), 1)
        spaced = np.linspace(1, far, _HORIZONS[0]), np.geomspace(1, far, _HORIZONS[1])
        ahead = np.unique(np.concatenate(spaced).round().astype(np.int64)) - 1
        apart = max(min(cycle * max(round(far / cycle / 7), 1), n - first) / _ORIGINS[0], 1)
        origins = n - np.rint(apart * np.arange(_ORIGINS[1], 0, -1)).astype(np.int64)
        origins = origins[origins >= min(first, n - 1)]
        actual = _at(np.where(seen, past.values, np.nan), origins, ahead)
        rules = past.forecasts(origins, ahead)
        errors = np.nan_to_num(np.abs(rules - actual))
        errors *= ~past.first_of_kind(origins, origins[:, None] + ahead)
        # One wild day must not decide, so each origin's errors are put partly on a par.
        usual = errors.mean(axis=(0, 2), keepdims=True)
        errors /= np.sqrt(usual + _FLOOR * usual.mean() + 1e-300)
        ages = np.append(origins, n)[:, None] - origins
        recent = np.exp(-np.abs(ages) / max(_MEMORY * cycle, 2 * far))
        known = ages > ahead[:, None, None]
        losses = (known * recent) @ errors.transpose(2, 1, 0)  # by horizon, origin and rule
        near = np.exp(-0.5 * np.subtract.outer(np.log1p(ahead), np.log1p(ahead)) ** 2)
        losses = np.tensordot(near, losses, 1) + 1e-12
        weights = special.softmax(-_SHARPNESS * losses / losses.min(axis=2, keepdims=True), axis=2)
        blended = np.einsum("hor,roh->oh", weights[:, :-1], rules)
        return cls(past, origins, ahead, blended, actual, weights[:, -1])

    def blend(self, steps: int) -> Floats:
        """The forecast from the end of the history."""
        end, parts = np.array([self.past.values.size]), []
        for ahead in np.array_split(np.arange(steps), math.ceil(steps / _AT_ONCE)):
            shares = [np.interp(ahead, self.ahead, row) for row in np.eye(self.ahead.size)]
            by_horizon = self.weights @ self.past.forecasts(end, ahead)[:, 0]
            parts.append(np.sum(by_horizon * shares, axis=0))
        return np.concatenate(parts)

    def margins(
        self, mean: Floats, level: float, holidays: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """How far the interval reaches below and above ``mean``, and the standard error.

        An error's size is a power of the forecast times a factor that rises with the horizon. The
        quantiles of the errors over that size are widened, as by Student's t, for few cycles.
        The outcomes on ``holidays``, which ``actual`` lacks, count only on their own side.
        """
        cycle, values = self.past.steps_in_cycle, self.past.values
        ages = (values.size - self.origins[:, None]) / max(cycle, self.ahead[-1] / 4)
        recent = np.exp(-ages / (3 * _MEMORY))
        settled = self.origins >= (8 if self.past.weekly else 3) * cycle
        if settled.sum() >= settled.size / 3:  # before that, the rules had seen too little
            recent *= settled[:, None]
        new = self.past.first_of_kind(self.origins, self.origins[:, None] + self.ahead)
        weights = recent * (np.isfinite(self.actual) & ~new)
        if not weights.any():
            raise refusal(
                "no-traffic", "The history has too little traffic to test. Use a longer one."
            )
        errors, floor = np.nan_to_num(self.actual - self.blended), _FLOOR * np.abs(values).mean()

        def sized(forecasts: Floats, power: float) -> Floats:
            return np.asarray((np.abs(forecasts) + floor) ** power)

        def misfit(power: float) -> float:
            sizes = sized(self.blended, power)
            typical = np.average(np.abs(errors) / sizes, weights=weights) + 1e-300
            return float(np.log(typical) + np.average(np.log(sizes), weights=weights))

        power = min(np.linspace(0, 1, 5), key=misfit) if values.min() >= 0 else 0.0
        errors /= sized(self.blended, power)
        shares = weights.sum(axis=0) + 1e-300
        rising = (
            optimize.isotonic_regression(
                (np.abs(errors) * weights).sum(axis=0) / shares, weights=shares
            ).x
            + 1e-12
        )
        unusual = (holidays - self.blended) / sized(self.blended, power)
        odd, stands_for = np.isfinite(unusual), np.diff(self.ahead, prepend=-1)
        errors = (np.where(odd, unusual, errors) / rising).ravel()
        usual, weights = ((each * stands_for).ravel() for each in (weights, weights + recent * odd))
        measured = min(level, _MEASURED)
        both, down, up = (
            np.quantile(side, share, weights=counted, method="inverted_cdf")
            for side, share, counted in (
                (np.abs(errors), measured, usual),
                *((e, (1 + measured) / 2, weights) for e in (-errors, errors)),
            )
        )
        cycles = max((values.size - self.origins[0]) / max(cycle, self.ahead[-1] + 1), 1) + 1
        wanted, known = (1 + level) / 2, (1 + measured) / 2
        wider = special.stdtrit(cycles, known) / special.ndtri(known)
        wider *= special.stdtrit(_TAIL, wanted) / special.stdtrit(_TAIL, known)
        ahead = np.arange(mean.size)
        beyond = np.sqrt(np.maximum((ahead + 1) / (self.ahead[-1] + 1), 1))
        size = sized(mean, power) * np.interp(ahead, self.ahead, rising) * beyond
        below, above = (size * wider * max(both, side) for side in (down, up))
        return below, above, size * math.sqrt(np.average(errors**2, weights=weights))

    def scores(self, names: tuple[str, str]) -> tuple[dict[str, float], int]:
        """The errors of the blend and of the naive forecasts, and the origins that they share."""
        past, far = self.past, self.ahead[-1] + 1
        rivals = {"this forecast": self.blended, names[0]: past.naive(self.origins, self.ahead, 1)}
        ages = past.values.size - self.origins
        rows = (ages >= far) & (ages < far + _REPORTED * max(past.steps_in_cycle, far))
        if past.weekly:
            by_week = past.naive(self.origins, self.ahead, 7)
            if (shared := rows & np.isfinite(by_week).all(axis=1)).any():
                rivals[names[1]], rows = by_week, shared
        weights = np.diff(self.ahead, prepend=-1)  # the steps for which a tested one stands
        total = np.nansum(np.abs(self.actual[rows]) * weights) + 1e-300
        errors = (np.nansum(np.abs(each - self.actual)[rows] * weights) for each in rivals.values())
        return {name: float(e / total) for name, e in zip(rivals, errors, strict=True)}, int(
            rows.sum()
        )
