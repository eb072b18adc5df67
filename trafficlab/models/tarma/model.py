"""The transformed Gaussian ARMA model of Laner, Svoboda and Rupp."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import TrafficLabError, warn
from trafficlab.core.limits import limits
from trafficlab.models.base import Model, sample_size, start_sample
from trafficlab.models.empirical import Empirical
from trafficlab.models.tarma import description, output
from trafficlab.models.tarma.background import Background
from trafficlab.models.tarma.cross_fit import lag_zero_weighting
from trafficlab.models.tarma.filters import ARMAFilter
from trafficlab.models.tarma.tabulated import Tabulated
from trafficlab.models.tarma.transforms import Distortion, Expansion, Transform, distribution
from trafficlab.models.tarma.weighting import Weighting, correlation_matrix, signed_lags
from trafficlab.traces import Traffic

_REACHED = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class TARMA(Model):
    """``Z_i = transform_i(filter_i(G(B) W))``, where W is independent standard normal noise.

    Each stream has one of ``transforms`` (a Polynomial, an Empirical or a GOP) for its
    distribution, and one of ``filters`` for its autocorrelation; a single filter serves them all.
    The ``weighting`` G(B) correlates the streams, and ``correlated`` works it out for you.

    ``kind`` says what the streams are: each a ``"series"`` with steps of ``step`` seconds, each
    the ``"gaps"`` of arrivals in seconds, or ``"gaps and sizes"`` in pairs. A size is paired with
    the gap that follows it.

    >>> from trafficlab.models import ARMAFilter, Polynomial
    >>> size = Polynomial([200, 40, 5])
    >>> TARMA(size, ARMAFilter(ar=0.9), step=0.04).acf([1]).round(3).tolist()
    [0.897]
    >>> players = TARMA([size, size], ARMAFilter(ar=0.9), step=0.04).correlated(0.6)
    >>> len(players.sample(1000, seed=1)), players.xcf([0]).round(3).tolist()
    (2, [0.6])
    """

    transforms: Any
    filters: Any = None
    weighting: Weighting | None = None
    _: KW_ONLY
    kind: str = "series"
    step: float | None = None
    unit: str = ""
    size_unit: str = "bytes"

    def __post_init__(self) -> None:
        transforms = _several(
            "transforms", self.transforms, Transform, "Polynomial, Empirical, GOP"
        )
        given = ARMAFilter() if self.filters is None else self.filters
        filters = _several("filters", given, ARMAFilter, "ARMAFilter")
        filters *= len(transforms) if len(filters) == 1 else 1
        if not isinstance(self.weighting, Weighting | None):
            raise TrafficLabError("Give a Weighting, or leave it out and call .correlated(0.5).")
        mixed = len(self.weighting.taps) if self.weighting else len(transforms)
        if not len(transforms) == len(filters) == mixed:
            raise TrafficLabError(
                f"There are {len(transforms)} transforms, {len(filters)} filters and a weighting "
                f"of {mixed} streams. Give each stream one of each."
            )
        states = sum(2 * len(each._sections) for each in filters)
        limits.check("states", states, "filter states", "Use fewer streams or lower orders")
        self._set(transforms=transforms, filters=filters)
        self._set(unit=str(self.unit), size_unit=str(self.size_unit))
        self._set(step=None if self.step is None else checks.positive("step", self.step))
        output.check_kind(self)

    @property
    def title(self) -> str:
        """The name, with the order of the largest filter."""
        return "TARMA({},{})".format(*max(each.order for each in self.filters))

    @property
    def streams(self) -> tuple[str, ...]:
        """The streams' names. A ``stream`` argument takes one of them, or its place from 0."""
        return output.stream_names(self.kind, len(self.transforms))

    @property
    def params(self) -> dict[str, float]:
        """Each stream's mean, deviation and lag-1 correlation, and each pair's correlation."""
        return description.params(self)

    @property
    def equation(self) -> str:
        """Each stream's filter and transform."""
        return description.equation(self)

    def pdf(self, values: ArrayLike, stream: int | str = 0) -> Floats:
        """A stream's density. Values that have a probability of their own show only in ``cdf``."""
        return distribution(self.transforms[self._place(stream)], np.asarray(values, float), True)

    def cdf(self, values: ArrayLike, stream: int | str = 0) -> Floats:
        """The probability that a stream's value is at most each of ``values``."""
        return distribution(self.transforms[self._place(stream)], np.asarray(values, float), False)

    def acf(self, lags: ArrayLike, stream: int | str = 0) -> Floats:
        """A stream's autocorrelation ``Σ k! c_k² ρ^k / variance``, where ρ is its filter's.

        The c_k are the transform's coefficients in the Hermite polynomials.
        """
        wanted = checks.lag_array(lags)
        return np.where(wanted == 0, 1.0, self.xcf(wanted, stream, stream))

    def xcf(self, lags: ArrayLike, first: int | str = 0, second: int | str = 1) -> Floats:
        """The correlation of ``first[n]`` with ``second[n + k]`` at each lag k, of either sign."""
        wanted, i, j = signed_lags(lags), self._place(first), self._place(second)
        distortion = Distortion.between(self._expansions[i], self._expansions[j])
        return distortion.forward(self._background.correlation(i, j, wanted), wanted)

    def correlated(self, correlation: ArrayLike) -> TARMA:
        """This model with its outputs correlated at lag zero: by a matrix, or all by one number.

        A correlation that the distributions and filters cannot reach gives the nearest, and warns.
        """
        count = len(self.transforms)
        wanted = correlation_matrix(correlation, count)
        if not len(wanted) == count > 1:
            raise TrafficLabError(
                f"The model has {count} streams. It needs two or more, and a row for each."
            )
        pairs, zero = list(combinations(range(count), 2)), np.zeros(1, np.int64)
        gaussian = np.eye(count)
        for i, j in pairs:
            distortion = Distortion.between(self._expansions[i], self._expansions[j])
            gaussian[i, j] = gaussian[j, i] = distortion.backward(wanted[i, j, None], zero)[0]
        model = replace(self, weighting=lag_zero_weighting(self.filters, gaussian))
        for i, j in pairs:
            if abs((reached := float(model.xcf(0, i, j))) - wanted[i, j]) > _REACHED:
                warn(description.unreached(self.streams[i], self.streams[j], wanted[i, j], reached))
        return model

    def sample(self, n: int, seed: Seed = None) -> Traffic:
        """``n`` arrivals or steps, from the stationary state. Several traces come as a tuple."""
        n, rng = start_sample(n, seed)
        return output.traffic(self, next(output.pieces(self, n, rng)))

    def chunks(self, size: int, seed: Seed = None) -> Iterator[Floats]:
        """An endless sample as arrays of ``size`` rows; several streams are columns.

        Joined, they are the numbers of ``sample`` for the same seed. They are arrays and not
        traces, because the gap from one chunk's last arrival to the next chunk is one of them.

        >>> from trafficlab.models import Polynomial
        >>> next(TARMA(Polynomial([5, 1])).chunks(1000, seed=1)).shape
        (1000,)
        """
        pieces = output.pieces(self, *start_sample(checks.whole("size", size, 1), seed))
        return (piece[0] if len(piece) == 1 else piece.T for piece in pieces)

    def twin(self, trace: Traffic, n: int | None = None, seed: Seed = None) -> Traffic:
        """A synthetic trace like ``trace``. The twin of a video has the video's own frame types."""
        length = None if n is None else sample_size(n)
        return output.twin(self, trace, length, checks.generator(seed))

    def _place(self, stream: int | str) -> int:
        if isinstance(stream, str):
            return self.streams.index(checks.choice("stream", stream, self.streams))
        return checks.whole("A stream of this model", stream, 0, len(self.transforms) - 1)

    @cached_property
    def _expansions(self) -> list[Expansion]:
        return [Expansion.of(each) for each in self.transforms]

    @cached_property
    def _shapers(self) -> list[Transform | Tabulated]:
        return [
            Tabulated(each) if isinstance(each, Empirical) else each for each in self.transforms
        ]

    @cached_property
    def _background(self) -> Background:
        return Background(self.filters, self.weighting)


def _several(name: str, given: Any, kind: Any, kinds: str) -> tuple[Any, ...]:
    items = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not items or not all(isinstance(item, kind) for item in items):
        raise TrafficLabError(f"{name} must be one, or a list, of these from tl.models: {kinds}.")
    return items
