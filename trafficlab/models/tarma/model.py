"""The transformed Gaussian ARMA model of Laner, Svoboda and Rupp."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from itertools import chain, combinations, repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints, Seed
from trafficlab.core.errors import Notice, doubt, refusal, warn
from trafficlab.core.limits import limits
from trafficlab.models.base import Model, start_sample
from trafficlab.models.empirical import Empirical, NormalQuantileTable
from trafficlab.models.tarma.coupling import (
    GaussianBackground,
    Weighting,
    correlation_matrix,
    lag_zero_weighting,
    signed_lags,
)
from trafficlab.models.tarma.filters import ARMAFilter, state_space
from trafficlab.models.tarma.marginals import (
    GOP,
    CorrelationDistortion,
    HermiteExpansion,
    Marginal,
    Transform,
    cycle_like,
    mixture_weights,
    never_negative,
    parts,
    transform_equation,
)
from trafficlab.models.twin import Sampler
from trafficlab.traces import Streams, Trace, Traffic

STREAMS_SHOWN = 3  # display: in parameters and notes


def unreached(first: str, second: str, wanted: float, reached: float) -> Notice:
    """The doubt about a cross-correlation that the model falls short of."""
    return doubt(
        "correlation-unreached",
        "The correlation of {first} and {second} should be {wanted:.3f}, which these "
        "distributions and filters cannot reach.",
        "The model has the nearest, {reached:.3f}.",
        first=first,
        second=second,
        wanted=wanted,
        reached=reached,
    )


_STREAMS_OF_A_TRACE = {
    "series": ("values",),
    "gaps": ("gaps",),
    "gaps and sizes": ("gaps", "sizes"),
}


def stream_names(kind: str, count: int) -> tuple[str, ...]:
    """The names of ``count`` streams, as the diagnostics have them."""
    names = _STREAMS_OF_A_TRACE[kind]
    if count == len(names):
        return names
    return tuple(f"{name} {trace + 1}" for trace in range(count // len(names)) for name in names)


_REACHED = 0.005  # judgement: a larger miss gets a warning


@dataclass(frozen=True, eq=False, repr=False)
class TARMA(Model):
    """Transformed Gaussian ARMA: distributions and correlations that are fitted apart.

    ``Z_i = transform_i(filter_i(G(B) W))``, where W is independent standard normal noise. This is a
    Gaussian copula whose dependence comes from linear filters.

    Parameters
    ----------
    transforms : Polynomial, Empirical, GOP or a list of them
        Each stream's distribution.
    filters : ARMAFilter or a list of them, optional
        Each stream's autocorrelation; a single filter serves them all. If left out, there is none.
    weighting : Weighting, optional
        G(B), which correlates the streams. ``correlated`` works it out for you.
    kind : {"series", "gaps", "gaps and sizes"}, default "series"
        What the streams are: values at regular steps, gaps in seconds, or pairs of gaps and sizes.
        A size is paired with the gap that follows it.
    step : float or str, optional
        Seconds in a step. If left out, time is counted in steps.
    unit : str, optional
        What a value counts, such as ``"packets"`` or ``"bytes"``.
    size_unit : str, default "bytes"
        What a size counts.

    References
    ----------
    Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
    IEEE Access 2, 2014.

    Examples
    --------
    >>> import trafficlab as tl
    >>> size, memory = tl.models.Polynomial([200, 40, 5]), tl.models.ARMAFilter(ar=0.9)
    >>> players = tl.models.TARMA([size, size], memory, step=0.04).correlated(0.6)
    >>> len(players.sample(1000, seed=1)), players.acf([1]).round(3).tolist()
    (2, [0.897])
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
        self._check_labels()
        transforms = _several(
            "transforms", self.transforms, Transform, "Polynomial, Empirical, GOP"
        )
        given = ARMAFilter() if self.filters is None else self.filters
        filters = _several("filters", given, ARMAFilter, "ARMAFilter")
        filters *= len(transforms) if len(filters) == 1 else 1
        if not isinstance(self.weighting, Weighting | None):
            raise refusal(
                "wrong-type", "Give a Weighting, or leave it out and call `.correlated(0.5)`."
            )
        mixed = len(self.weighting.taps) if self.weighting else len(transforms)
        if not len(transforms) == len(filters) == mixed:
            raise refusal(
                "invalid-model",
                "There are {transforms} transforms, {filters} filters and a weighting of "
                "{streams} streams. Give each stream one of each.",
                transforms=len(transforms),
                filters=len(filters),
                streams=mixed,
            )
        states = sum(state_space(each).b.size for each in filters)
        limits.check("states", states, "filter states", "Use fewer streams or lower orders")
        self._set(transforms=transforms, filters=filters)
        names = _STREAMS_OF_A_TRACE[checks.choice("kind", self.kind, _STREAMS_OF_A_TRACE)]
        if len(transforms) % len(names):
            raise refusal(
                "invalid-model",
                "Gaps and sizes come in pairs. Give `TARMA(transforms=[gaps, sizes])`.",
            )
        if self.kind != "series" and self.step is not None:
            raise refusal(
                "does-not-apply", "Arrivals have no step. Leave it out, or use `kind='series'`."
            )
        if self.kind != "series" and not all(map(never_negative, transforms)):
            raise refusal(
                "invalid-model", "Gaps and sizes cannot be negative. Give each polynomial `low=0`."
            )

    @property
    def title(self) -> str:
        """The name, with the order of the largest filter."""
        return "TARMA({},{})".format(*max(each.order for each in self.filters))

    @property
    def streams(self) -> tuple[str, ...]:
        """The streams' names. A ``stream`` argument takes one of them, or its place from 0."""
        return stream_names(self.kind, len(self.transforms))

    @property
    def params(self) -> dict[str, float]:
        """Each stream's mean, deviation and lag-1 correlation, and each pair's correlation."""
        names, found = self.streams[:STREAMS_SHOWN], {}
        for name, expansion in zip(names, self._expansions, strict=False):
            suffix = f" of {name}" if len(names) > 1 else ""
            found[f"mean{suffix}"], found[f"sd{suffix}"] = expansion.mean, expansion.sd
            found[f"acf1{suffix}"] = float(self.acf(1, name))
        for first, second in combinations(names, 2):
            found[f"xcf0 of {first} and {second}"] = float(self.xcf(0, first, second))
        return found

    @property
    def equation(self) -> str:
        """Each stream's filter and transform."""
        shown = zip(self.streams[:STREAMS_SHOWN], self.filters, self.transforms, strict=False)
        lines = [f"{name}: {arma.equation}; {transform_equation(to)}" for name, arma, to in shown]
        if (more := len(self.streams) - STREAMS_SHOWN) > 0:
            lines.append(f"and {more} more")
        return ".\n".join(lines)

    def pdf(self, values: ArrayLike, stream: int | str = 0) -> Floats:
        """A stream's density. Values that have a probability of their own show only in ``cdf``.

        Parameters
        ----------
        values : array_like
            In the stream's unit.
        stream : int or str, default 0
            One of ``streams``, by name or by its position from 0.

        Returns
        -------
        ndarray
            The probability per unit at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> model = tl.models.TARMA(tl.models.Polynomial([200, 40]), tl.models.ARMAFilter(ar=0.9))
        >>> model.pdf([200]).round(4).tolist()
        [0.01]
        """
        mixture = mixture_weights(self.transforms[self._place(stream)])
        return np.asarray(sum(share * each.pdf(values) for share, each in mixture))

    def cdf(self, values: ArrayLike, stream: int | str = 0) -> Floats:
        """The probability that a stream's value is at most each of ``values``.

        Parameters
        ----------
        values : array_like
            In the stream's unit.
        stream : int or str, default 0
            One of ``streams``, by name or by its position from 0.

        Returns
        -------
        ndarray
            The probability at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> model = tl.models.TARMA(tl.models.Polynomial([200, 40]), tl.models.ARMAFilter(ar=0.9))
        >>> model.cdf([200, 240]).round(3).tolist()
        [0.5, 0.841]
        """
        mixture = mixture_weights(self.transforms[self._place(stream)])
        return np.asarray(sum(share * each.cdf(values) for share, each in mixture))

    def acf(self, lags: ArrayLike, stream: int | str = 0) -> Floats:
        """A stream's autocorrelation ``Σ k! c_k² ρ^k / variance``, where ρ is its filter's.

        The c_k are the transform's coefficients in the Hermite polynomials.

        Parameters
        ----------
        lags : array_like of int
            Distances between entries, in steps or in arrivals.
        stream : int or str, default 0
            One of ``streams``, by name or by its position from 0.

        Returns
        -------
        ndarray
            The correlation at each lag.

        References
        ----------
        Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
        IEEE Access 2, 2014.

        Examples
        --------
        >>> import trafficlab as tl
        >>> model = tl.models.TARMA(tl.models.Polynomial([200, 40]), tl.models.ARMAFilter(ar=0.9))
        >>> model.acf([1, 2]).round(3).tolist()
        [0.9, 0.81]
        """
        wanted = checks.lag_array(lags)
        return np.where(wanted == 0, 1.0, self.xcf(wanted, stream, stream))

    def xcf(self, lags: ArrayLike, first: int | str = 0, second: int | str = 1) -> Floats:
        """The correlation of ``first[n]`` with ``second[n + k]`` at each lag k, of either sign.

        Parameters
        ----------
        lags : array_like of int
            How many steps later the second stream is read. They may be negative.
        first : int or str, default 0
            One of ``streams``, by name or by its position from 0.
        second : int or str, default 1
            The other stream.

        Returns
        -------
        ndarray
            The correlation at each lag.

        Examples
        --------
        >>> import trafficlab as tl
        >>> size = tl.models.Polynomial([200, 40])
        >>> tl.models.TARMA([size, size]).correlated(0.6).xcf([0, 1]).round(3).tolist()
        [0.6, 0.0]
        """
        wanted, i, j = signed_lags(lags), self._place(first), self._place(second)
        distortion = CorrelationDistortion.between(self._expansions[i], self._expansions[j])
        return distortion.forward(self._background.correlation(i, j, wanted), wanted)

    def correlated(self, correlation: ArrayLike) -> TARMA:
        """This model with its streams correlated at lag zero.

        A correlation that the distributions and filters cannot reach gives the nearest, and warns.

        Parameters
        ----------
        correlation : float or array_like
            One number for every pair of streams, or a matrix with a row for each stream.

        Returns
        -------
        TARMA
            A model with the weighting that gives it.

        Examples
        --------
        >>> import trafficlab as tl
        >>> size = tl.models.Polynomial([200, 40])
        >>> tl.models.TARMA([size, size]).correlated(0.6).weighting
        <Weighting: 2 streams from 2 sources, 1 delays>
        """
        count = len(self.transforms)
        wanted = correlation_matrix(correlation, count)
        if not len(wanted) == count > 1:
            raise refusal(
                "streams-differ",
                "The model has {count} streams. It needs two or more, and a row for each.",
                count=count,
            )
        pairs, zero = list(combinations(range(count), 2)), np.zeros(1, np.int64)
        gaussian = np.eye(count)
        for i, j in pairs:
            distortion = CorrelationDistortion.between(self._expansions[i], self._expansions[j])
            gaussian[i, j] = gaussian[j, i] = distortion.backward(wanted[i, j, None], zero)[0]
        model = replace(self, weighting=lag_zero_weighting(self.filters, gaussian))
        for i, j in pairs:
            if abs((reached := float(model.xcf(0, i, j))) - wanted[i, j]) > _REACHED:
                warn(unreached(self.streams[i], self.streams[j], wanted[i, j], reached))
        return model

    def sample(self, n: int, seed: Seed = None) -> Traffic:
        """Draw synthetic traffic, from the stationary state.

        Parameters
        ----------
        n : int
            How many arrivals or steps.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Series, Arrivals or a tuple of them
            A trace for each stream, or for each pair of gaps and sizes.

        Examples
        --------
        >>> import trafficlab as tl
        >>> model = tl.models.TARMA(tl.models.Polynomial([200, 40]), tl.models.ARMAFilter(ar=0.9))
        >>> len(model.sample(1000, seed=1))
        1000
        """
        return self._sample(self._cycles(), *start_sample(n, seed))

    def chunks(self, size: int, seed: Seed = None) -> Iterator[Floats]:
        """Consecutive pieces of a sample without end, in constant memory.

        Joined, they are the numbers of ``sample`` for the same seed. They are arrays and not
        traces, because the gap from one chunk's last arrival to the next chunk is one of them.

        Parameters
        ----------
        size : int
            Rows in a piece.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        iterator of ndarray
            The pieces. Several streams are columns.

        Examples
        --------
        >>> import trafficlab as tl
        >>> next(tl.models.TARMA(tl.models.Polynomial([5, 1])).chunks(1000, seed=1)).shape
        (1000,)
        """
        pieces = self._pieces(self._cycles(), *start_sample(checks.whole("size", size, 1), seed))
        return (piece[0] if len(piece) == 1 else piece.T for piece in pieces)

    def _twin_sampler(self, trace: Traffic) -> Sampler:
        return partial(self._sample, self._cycles(trace if isinstance(trace, Streams) else [trace]))

    def _cycles(self, videos: Sequence[Trace] = ()) -> list[Ints]:
        """Each stream's cycle. A video lends its own: a pattern cannot hold irregular GOPs."""
        types = chain((getattr(each, "frame_types", None) for each in videos), repeat(None))
        return list(map(cycle_like, self.transforms, types))

    def _pieces(self, cycles: list[Ints], size: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Arrays of (stream, ``size``), without end."""
        streams = len(self.transforms)
        limits.check("points", size * streams, "samples", "Ask for fewer at a time, with chunks")
        piece, filled, position = np.empty((streams, size)), 0, 0
        for block in self._background.blocks(rng):
            while block[0].size:
                count = min(block[0].size, size - filled)
                rows = piece[:, filled : filled + count]
                for row, maps, normal, cycle in zip(rows, self._maps, block, cycles, strict=True):
                    if len(maps) == 1:
                        row[:] = maps[0].from_normal(normal[:count])
                        continue
                    codes = cycle[np.arange(position, position + count) % cycle.size]
                    for code, each in enumerate(maps):
                        chosen = np.flatnonzero(codes == code)
                        row[chosen] = each.from_normal(normal[chosen])
                block = [normal[count:] for normal in block]
                filled, position = filled + count, position + count
                if filled == size:
                    yield piece
                    piece, filled = np.empty((streams, size)), 0

    def _sample(self, cycles: list[Ints], n: int, rng: np.random.Generator) -> Traffic:
        rows = next(self._pieces(cycles, n, rng))
        traces: list[Trace] = []
        if self.kind == "series":
            for values, each, cycle in zip(rows, self.transforms, cycles, strict=True):
                typed = isinstance(each, GOP) and each.typed
                types = np.array(each.frame_types)[np.resize(cycle, n)] if typed else None
                traces.append(self._series(values, self.step, self.unit, types))
        else:
            units: dict[str, Any] = {"unit": self.unit or "packets", "size_unit": self.size_unit}
            for gaps, *sizes in rows.reshape(-1, len(_STREAMS_OF_A_TRACE[self.kind]), n):
                traces.append(self._arrivals(gaps[:-1], *sizes, **units))
        return traces[0] if len(traces) == 1 else Streams(traces)

    def _place(self, stream: int | str) -> int:
        if isinstance(stream, str):
            return self.streams.index(checks.choice("stream", stream, self.streams))
        return checks.whole("A stream of this model", stream, 0, len(self.transforms) - 1)

    @cached_property
    def _expansions(self) -> list[HermiteExpansion]:
        return [HermiteExpansion.of(each) for each in self.transforms]

    @cached_property
    def _maps(self) -> list[Sequence[Marginal | NormalQuantileTable]]:
        """For each stream, the map from Y to Z of each frame type."""
        return [
            [NormalQuantileTable(each)] if isinstance(each, Empirical) else parts(each)[0]
            for each in self.transforms
        ]

    @cached_property
    def _background(self) -> GaussianBackground:
        return GaussianBackground(self.filters, self.weighting)


def _several(name: str, given: Any, kind: Any, kinds: str) -> tuple[Any, ...]:
    items = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not items or not all(isinstance(item, kind) for item in items):
        raise refusal(
            "wrong-type",
            "{name} must be one, or a list, of these from `tl.models`: {kinds}.",
            name=name,
            kinds=kinds,
        )
    return items
