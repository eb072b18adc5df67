"""The fast part of a regime model of a series: its values, frame types and season."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import Progress
from trafficlab.models.empirical import Empirical
from trafficlab.models.record import Record
from trafficlab.models.regimes import sampling
from trafficlab.models.regimes.sampling import require, rising_order, stratified_uniforms
from trafficlab.traces import Series


@dataclass(frozen=True, eq=False, repr=False)
class Season(Record):
    """A cycle of ``period`` steps: the mean value at even phases, over the mean of them all."""

    period: float
    profile: Floats

    def __post_init__(self) -> None:
        self._set(
            period=checks.number("period", self.period, 1, 1e12),
            profile=checks.vector("profile", self.profile, nonnegative=True),
        )
        require(self.profile.size and 0 < self.profile.max() < 1e12, "a season needs a profile")

    def at(self, steps: Floats | Ints) -> Floats:
        """The factor at each of ``steps``."""
        phases = steps % self.period * (self.profile.size / self.period)
        closed = np.append(self.profile, self.profile[0])
        return np.asarray(np.interp(phases, np.arange(closed.size), closed))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """``count`` factors, from a random phase."""
        return self.at(np.arange(count) + rng.integers(round(self.period)))


@dataclass(frozen=True, eq=False, repr=False)
class FrameOrder(Record):
    """Frame types: the cycle ``states``, or with ``pairs`` a Markov chain on those states.

    ``pairs[a, b]`` is how often state b follows state a. Several states may be of one type.
    """

    states: tuple[str, ...]
    pairs: Floats | None = None

    def __post_init__(self) -> None:
        require(
            isinstance(self.states, list | tuple)
            and self.states
            and all(isinstance(state, str) and len(state) <= 256 for state in self.states),
            "frame types are a list of short names",
        )
        self._set(states=tuple(map(str, self.states)))
        if self.pairs is not None:
            self._set(pairs=sampling.table("pairs", self.pairs, 2))
            require(
                self.pairs.shape == (len(self.states),) * 2
                and len(self.states) <= sampling.MOST_SYMBOLS,
                "each pair of frame states needs a share",
            )

    @property
    def names(self) -> list[str]:
        """The types, in alphabetical order."""
        return sorted(set(self.states))

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """``count`` types, as places in ``names``."""
        types = np.searchsorted(self.names, self.states)
        if self.pairs is None:
            cycle = np.roll(types, rng.integers(types.size))
            return np.tile(cycle, count // types.size + 1)[:count]
        return types[sampling.walk(self.pairs[None], np.zeros(1, np.int64), count, rng)[0]]


@dataclass(frozen=True, eq=False, repr=False)
class Pace(Record):
    """Nearly even ``gaps``, in seconds, between the arrivals of ``unit``, such as video frames."""

    gaps: Empirical
    unit: str = "frames"

    def __post_init__(self) -> None:
        require(isinstance(self.gaps, Empirical) and self.gaps.low.min() >= 0, "a pace needs gaps")
        self._set(unit=str(self.unit))


@dataclass(frozen=True, eq=False, repr=False)
class Steps(Record):
    """The values of a series: one of ``distributions`` for each frame type, or one in all.

    With a ``pace``, the values are the sizes of arrivals.
    """

    distributions: tuple[Empirical, ...]
    frames: FrameOrder | None = None
    season: Season | None = None
    step: float | None = None
    unit: str = ""
    pace: Pace | None = None

    def __post_init__(self) -> None:
        require(isinstance(self.frames, FrameOrder | None), "frames must be a FrameOrder")
        require(isinstance(self.season, Season | None), "the season must be a Season")
        require(isinstance(self.pace, Pace | None), "the pace must be a Pace")
        require(
            isinstance(self.distributions, list | tuple)
            and all(isinstance(each, Empirical) for each in self.distributions)
            and len(self.distributions) == (len(self.frames.names) if self.frames else 1),
            "each frame type needs one distribution",
        )
        step = None if self.step is None else checks.positive("step", self.step)
        self._set(distributions=tuple(self.distributions), step=step, unit=str(self.unit))

    @property
    def length(self) -> int:
        """Steps for each level of the cascade."""
        return 1

    def draw(
        self, levels: Floats, ranked: bool, rng: np.random.Generator
    ) -> tuple[Floats, Ints | None]:
        """Fresh values and their types. If ``ranked``, each type's values rank as ``levels`` do.

        Otherwise the levels are uniform, and each is a value's probability.
        """
        places = rising_order(levels) if ranked else np.arange(levels.size)
        types = None if self.frames is None else self.frames.draw(levels.size, rng)
        in_order, values = None if types is None else types[places], np.empty(levels.size)
        for kind, distribution in enumerate(self.distributions):
            own = places if in_order is None else places[in_order == kind]
            uniforms = stratified_uniforms(own.size, rng) if ranked else levels[own]
            values[own] = distribution.quantile(uniforms)
        return values, types


_LEAST_CYCLES = 4
_MOST_PHASES = 168
_MOST_POINTS = 1 << 18  # on which periods are compared
_PEAKS = 24
_LEAST_POWER = 0.005  # of the variance, in one line of the spectrum
_MULTIPLES = 8  # the lowest line may be a harmonic, as a day is of a week
_WORTH_MORE = 0.97  # a longer or a fractional period must leave less than this of the error
_LIFTS = (0.03, 0.2, 1.0, 5.0)


def fit_season(values: Floats) -> tuple[Season | None, Floats]:
    """The cycle of non-negative ``values`` of mean 1, if any; and the values divided by it."""
    period = _period(values)
    if period is None:
        return None, values
    steps = np.arange(values.size)
    profile = _profile(values, steps, period)
    usual = Season(period, profile).at(steps)

    # Values and profile are lifted alike, until the noise is most even over the cycle.
    def unevenness(lift: float) -> float:
        spread = ((values + lift) / (usual + lift)).std()
        return math.log(spread + 1e-12) + float(np.log(usual + lift).mean())

    lift = min(_LIFTS, key=unevenness)
    return Season(period, (profile + lift) / (1 + lift)), (values + lift) / (usual + lift)


def _period(values: Floats) -> float | None:
    """The period that best predicts each half of the series from the other."""
    lines = _lines(values)
    if not lines:
        return None
    strongest = max(lines, key=lambda line: lines[line])  # its frequency is known best
    multiples = np.outer([1, round(max(lines) / strongest)], np.arange(1, _MULTIPLES + 1))
    steps = np.arange(0, values.size, (values.size // _MOST_POINTS) | 1)
    halves = np.array_split(steps, 2)
    best, least = None, float(values[steps].var())
    for period in strongest * np.unique(multiples):
        for candidate in (float(round(period)), float(period)):
            if candidate * _LEAST_CYCLES > values.size * 1.01:
                return best
            seasons = [Season(candidate, _profile(values[at], at, candidate)) for at in halves]
            pairs = zip(seasons, reversed(halves), strict=True)
            error = sum(float((values[at] - season.at(at)).var()) for season, at in pairs) / 2
            if error < _WORTH_MORE * least - 1e-12:
                best, least = candidate, error
    return best


def _lines(values: Floats) -> dict[float, float]:
    """The power, by period, of each line that stands far above the spectrum around it."""
    n, lines = values.size, {}
    if n > _MOST_POINTS:  # a length with a large prime factor would take seconds
        n -= n % (1 << (n.bit_length() - 6))
    waves = np.fft.rfft(values[:n] - values[:n].mean())
    power = np.abs(waves) ** 2
    waves = np.append(waves, waves[n - waves.size].conjugate())  # the highest one's neighbour
    strong = np.flatnonzero(power > _LEAST_POWER * power.sum() + 1e-18 * n**2)
    for k in np.sort(strong[np.argsort(-power[strong])[:_PEAKS]]).tolist():
        reach = min(k - 1, 50)
        around = np.delete(power[k - reach : k + reach + 1], reach) if k >= _LEAST_CYCLES else None
        if around is None or power[k] < power[k - 1 : k + 2].max():
            continue
        if power[k] > 4 * math.log(n) * np.median(around):
            # Jacobsen's estimate of where the line lies between two frequencies.
            before, at, after = waves[k - 1 : k + 2]
            shift = np.clip(((before - after) / (2 * at - before - after)).real, -0.5, 0.5)
            lines[max(n / (k + float(shift)), 2.0)] = float(power[k])
    return lines


def _profile(values: Floats, steps: np.ndarray, period: float) -> Floats:
    phases = min(round(period), _MOST_PHASES)
    nearest = np.rint(steps % period * (phases / period)).astype(np.int64) % phases
    counts = np.bincount(nearest, minlength=phases)
    totals = np.bincount(nearest, values, minlength=phases)
    return np.asarray(np.divide(totals, counts, out=np.ones(phases), where=counts > 0))


MOST_TYPES = 12
_CELLS = 120  # shared by the frame types
_LONGEST_GOP = 300
_MOST_GOPS = 5000  # that are compared
_REGULAR = 0.9
_MOST_STATES = 12


def fit_steps(series: Series, progress: Progress) -> tuple[Steps, Floats]:
    """The fast part, and the levels of mean 0 that are left for the cascade."""
    values, frames, season = series.values, None, None
    types = np.zeros(values.size, dtype=np.int64)
    if series.frame_types is not None:
        names, found = np.unique(series.frame_types, return_inverse=True)
        if names.size <= MOST_TYPES:
            types, frames = found, _frame_order(names.tolist(), found)
    kinds = int(types.max()) + 1
    cells = min(_CELLS // kinds, max(round(4 * math.log2(values.size)) - 8, 8), 64)
    distributions = tuple(Empirical.of(values[types == kind], cells) for kind in range(kinds))
    progress(0.5, "Looking for a cycle")
    floor = min(values.min(), 0)
    usual = np.array([each.mean - floor for each in distributions])[types]
    levels = np.divide(values - floor, usual, out=np.ones(values.size), where=usual > 0)
    if kinds == 1:
        season, levels = fit_season(levels)
    return Steps(distributions, frames, season, series.step, series.unit), levels - levels.mean()


def _frame_order(names: list[str], types: Ints) -> FrameOrder:
    """The usual GOP if nearly all frames keep to it, or else a chain on types and run lengths."""
    counts = np.bincount(types)
    starts = np.flatnonzero(types == counts.argmin())[:_MOST_GOPS].tolist()
    gops = Counter(tuple(types[a:b].tolist()) for a, b in pairwise(starts) if b - a <= _LONGEST_GOP)
    for gop, repeats in gops.most_common(1):
        regular = repeats * len(gop) >= _REGULAR * (starts[-1] - starts[0])
        shares = np.bincount(gop, minlength=len(names)) / len(gop)
        if regular and repeats > 2 and np.allclose(shares, counts / types.size, rtol=0.2, atol=0):
            return FrameOrder(tuple(names[kind] for kind in gop))
    at, longest = np.arange(types.size), _MOST_STATES // len(names)
    run = at - np.maximum.accumulate(np.where(np.diff(types, prepend=-1) != 0, at, 0))
    used, states = np.unique(types * longest + np.minimum(run, longest - 1), return_inverse=True)
    pairs = np.bincount(states * used.size + np.roll(states, -1), minlength=used.size**2)
    labels = tuple(names[kind] for kind in used // longest)
    return FrameOrder(labels, pairs.reshape(used.size, -1) / types.size)
