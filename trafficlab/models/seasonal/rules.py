"""Simple rules that forecast a cyclic series, each from many origins at once.

A rule takes the values at the same time of earlier cycles, may smooth them and carry them along a
trend, averages them, and corrects the result by how far off it was just before the origin.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.stats.cycles.calendar import cell_index, ratio

# All are judgements, which benchmarks/forecasts.py tests on many series.
_LAGS = 35  # judgement: earlier cycles that a rule can see
_SMOOTHING = (0, 1 / 96, 1 / 24)  # cycles on each side of a value
_DECAYS = (0.0, 0.6, 0.9)  # of the weight, from one cycle that is used to the one before
_MEDIAN_OF = 5  # judgement: cycles, so that two holidays among them do no harm
_BLOCKS = 24  # judgement: into which the last cycle is cut
_KEPT = (0.0, 0.5, 1.0)  # of the last cycle's error
_FADING = ((0, 1 / 16), (0, 1 / 3), (3, 1 / 4), (6, 1.0))  # blocks of error, and cycles it lasts
_FLOOR = 0.05  # judgement: of the recent mean, added to both sides of a ratio


@dataclass(frozen=True, eq=False)
class CalendarHistory:
    """The ``values``, and the calendar's readings in ``cycles`` for them and for the steps ahead.

    ``days`` has the kind of each of seven cycles in turn, or one entry where all are alike.
    With ``by_kind``, rules keep to days of the same kind: one weekend cannot teach a backtest that.
    """

    values: Floats
    cycles: Floats
    steps_in_cycle: float
    days: Ints
    weekly: bool
    by_kind: bool = False

    def forecasts(self, origins: Ints, ahead: Ints) -> Floats:
        """By rule, origin and horizon: the forecast of ``origin + ahead`` from what is before."""
        blocks = min(_BLOCKS, round(self.steps_in_cycle))
        width = round(self.steps_in_cycle / blocks)
        # The steps to forecast; then the last step, and the blocks of the last cycle.
        begins = origins[:, None] + np.concatenate([ahead, [-1], -width * np.arange(1, blocks + 1)])
        ends = begins + np.repeat([1, width], [ahead.size + 1, blocks])
        actual = self._means(begins, ends, origins[:, None])[:, ahead.size :]
        floor = _FLOOR * np.abs(actual).mean(axis=1, keepdims=True) + 1e-12
        new = self.first_of_kind(origins, begins[:, ahead.size :])
        if self.by_kind:  # a closed weekend gives no scale
            floor += _FLOOR * np.abs(self._totals[origins] / origins)[:, None]
        found: list[Floats] = []
        for usual, multiply in self._usual(origins, begins, ends):
            coming, recent = usual[:, : ahead.size], usual[:, ahead.size :]
            recent = np.where(np.isnan(recent) | new, actual, recent)
            errors = [
                (seen + floor) / (due + floor) - 1 if multiply else seen - due
                for seen, due in zip(_latest(actual), _latest(recent), strict=True)
            ]
            size = coming if multiply else 1
            for lasting in (kept * errors[0] for kept in _KEPT):
                found.append(coming + size * lasting)
                for error, (_, cycles) in zip(errors[1:], _FADING, strict=True):
                    fading = np.exp(-(ahead + 1) / (cycles * self.steps_in_cycle))
                    found.append(coming + size * (lasting + (error - lasting) * fading))
        return np.maximum(found, 0 if self.values.min() >= 0 else -np.inf)

    def naive(self, origins: Ints, ahead: Ints, cycles: int) -> Floats:
        """The last so many ``cycles`` before each origin, repeated; NaN where there are fewer."""
        targets = origins[:, None] + ahead
        lags = cycles * np.ceil(self._lead(origins, targets) / cycles - 1e-9)
        earlier = np.minimum(self._earlier(targets, lags), origins[:, None] - 1)
        return np.where(earlier >= 0, self.values[earlier], np.nan)

    def first_of_kind(self, origins: Ints, places: Ints) -> np.ndarray:
        """Where ``by_kind`` finds no earlier day to go by, from each of the ``origins``."""
        if not self.by_kind:
            return np.zeros(places.shape, bool)
        places = np.maximum(places, 0)
        _, lags, earlier = self._lags(origins, places)
        return np.asarray(~np.any((earlier >= 0) & self._alike(places, lags), axis=-1))

    def _lags(self, origins: Ints, places: Ints) -> tuple[Floats, Ints, Ints]:
        """How far places lie ahead, the cycles back from them that are known, and those steps."""
        lead = self._lead(origins, places)[..., None]
        lags = np.maximum(np.ceil(lead - 1e-9), 1).astype(np.int64) + np.arange(_LAGS)
        earlier = np.minimum(self._earlier(places[..., None], lags), origins[:, None, None] - 1)
        return lead, lags, earlier

    def _alike(self, places: Ints, lags: Ints) -> np.ndarray:
        day = cell_index(self.cycles[places], 1)[..., None]
        return np.asarray(self.days[(day - lags) % 7] == self.days[day % 7])

    def _usual(self, origins: Ints, begins: Ints, ends: Ints) -> Iterator[tuple[Floats, bool]]:
        """What each rule makes of earlier cycles, and whether it works with ratios."""
        places = np.maximum(begins, 0)
        lead, lags, earlier = self._lags(origins, places)
        choices = self._choices(places, lags, earlier >= 0)
        # A trend fades over as many cycles as were seen, so that it cannot run away.
        seen, lead = origins[:, None, None] / self.steps_in_cycle, np.maximum(lead, 0)
        carried = lags - lead - seen * np.expm1(-lead / seen)
        slope, growth, level = (each[:, None, None] for each in self._trends(origins))
        level = level + slope * (carried - lags + lead)  # where the straight trend then stands
        smoothing = _SMOOTHING[: 2 if self.by_kind else None]  # more reaches into the other kind
        for side in {round(cycles * self.steps_in_cycle) for cycles in smoothing}:
            stops = earlier + (ends - begins)[..., None] + side
            values = self._means(earlier - side, stops, origins[:, None, None])
            forms = [(values, [False]), (values + slope * carried, [False])]
            if self.values.min() >= 0:
                forms[0][1].append(True)
                forms.append((values * np.exp(np.minimum(growth * carried, 20)), [True]))
            if self.values.min() >= 0 and not self.by_kind:  # its level may be a weekend's
                forms.append(
                    (values * ratio(level, level - slope * carried, 1.0).clip(0, 10), [True])
                )
            for (form, ways), chosen in product(forms, choices):
                yield from product(_averages(form, chosen), ways)

    def _choices(self, places: Ints, lags: Ints, known: np.ndarray) -> list[np.ndarray]:
        """The earlier cycles to use: all, those of the same kind, or those of the same weekday."""
        choices = [] if self.by_kind else [known]
        if self.days.size > 1:
            choices.append(known & self._alike(places, lags))
        if self.weekly and not self.by_kind:
            choices.append(known & (lags % 7 == 0))
        return [np.where(each.any(axis=-1, keepdims=True), each, known) for each in choices]

    def _trends(self, origins: Ints) -> Floats:
        """The median rise and growth in a cycle, between like days; and the level reached."""
        ends = origins[:, None] - np.rint(np.arange(15) * self.steps_in_cycle).astype(np.int64)
        means = self._means(ends[:, 1:], ends[:, :-1], origins[:, None])
        trends = np.zeros((3, origins.size))
        for at, whole in enumerate((ends[:, 1:] >= 0).sum(axis=1)):
            if whole > 1:
                lag = 7 if whole > 8 else 1
                new, old = means[at, : whole - lag], means[at, lag:whole]
                growths = np.log(ratio(new, old, 1.0).clip(0.1, 10))
                slope, growth = np.median([new - old, growths], axis=1) / lag
                trends[:, at] = slope, growth, means[at, :lag].mean() + slope * lag / 2
        return trends

    def _lead(self, origins: Ints, places: Ints) -> Floats:
        return np.asarray(self.cycles[places] - self._rising[origins[:, None] - 1])

    def _earlier(self, places: Ints, lags: Floats | Ints) -> Ints:
        """The step at the same time of day so many cycles earlier, or -1 before the first."""
        wanted = self.cycles[places] - lags - 0.5 / self.steps_in_cycle
        found = np.searchsorted(self._rising, wanted)
        return np.where(wanted >= self.cycles[0] - 1 / self.steps_in_cycle, found, -1)

    def _means(self, begins: Ints, ends: Ints, origins: Ints) -> Floats:
        """The mean of each run of steps, as far as it lies before its origin."""
        begins, ends = np.clip(begins, 0, origins - 1), np.clip(ends, 1, origins)
        return ratio(self._totals[ends] - self._totals[begins], (ends - begins).astype(float))

    @cached_property
    def _totals(self) -> Floats:
        return np.append(0, np.cumsum(self.values))

    @cached_property
    def _rising(self) -> Floats:
        """The readings, held still while the clocks go back."""
        return np.maximum.accumulate(self.cycles)


def _latest(recent: Floats) -> list[Floats]:
    """The mean of the last cycle, and of each fading error's blocks; none means the last step."""
    parts = [recent[:, 1:], *(recent[:, 1 : n + 1] if n else recent[:, :1] for n, _ in _FADING)]
    return [part.mean(axis=1, keepdims=True) for part in parts]


def _averages(values: Floats, chosen: np.ndarray) -> Iterator[Floats]:
    """Weighted means and a median of the chosen cycles; NaN where there is none."""
    ranks = np.cumsum(chosen, axis=-1) * chosen
    for decay in _DECAYS:
        weights = np.append(0, decay ** np.arange(_LAGS))[ranks]
        yield ratio(np.vecdot(weights, values), weights.sum(axis=-1), np.nan)
    used = chosen & (ranks <= _MEDIAN_OF)
    ordered, count = np.sort(np.where(used, values, np.nan)), used.sum(axis=-1, keepdims=True)
    middles = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    yield np.take_along_axis(ordered, middles, axis=-1).mean(axis=-1)
