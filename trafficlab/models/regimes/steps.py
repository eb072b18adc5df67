"""The fast part of a regime model of a series: its values, frame types and season."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.models.empirical import Empirical
from trafficlab.models.record import Record
from trafficlab.models.regimes import tables
from trafficlab.models.regimes.ranks import even_uniforms, rising_order
from trafficlab.models.regimes.tables import require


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
            self._set(pairs=tables.table("pairs", self.pairs, 2))
            require(
                self.pairs.shape == (len(self.states),) * 2
                and len(self.states) <= tables.MOST_SYMBOLS,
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
        return types[tables.walk(self.pairs[None], np.zeros(1, np.int64), count, rng)[0]]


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
            uniforms = even_uniforms(own.size, rng) if ranked else levels[own]
            values[own] = distribution.quantile(uniforms)
        return values, types
