"""The multifractal wavelet model: a cascade that splits totals in two, again and again."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import doubt, note, refusal
from trafficlab.core.progress import Progress
from trafficlab.models.base import Model, start_sample
from trafficlab.models.family import Estimate, Family, Option, Target
from trafficlab.models.registry import register
from trafficlab.stats.sample import own_values, require_points
from trafficlab.traces import Series, Trace

_MOST_LEVELS = 40  # guard: blocks of 10^12 entries
_SHAPES = (1e-3, 1e12)  # from all to one side, to even halves
_LEAST_BLOCKS = 16  # judgement: fewer say too little about the spread of their totals
_SHAPES_SHOWN = 8  # display: among the parameters
_NO_SPREAD = 1e-24  # rounding: a squared spread that is none


@dataclass(frozen=True, eq=False, repr=False)
class MWM(Model):
    """The multifractal wavelet model (MWM): a cascade that splits totals in two, again and again.

    Each block of ``2^j`` gaps gives a share ``B ~ Beta(p_j, p_j)`` of its total to one half.

    Parameters
    ----------
    shapes : array_like
        p_1, p_2, ..., the finest first. A small p splits unevenly.
    mean : float, default 1.0
        The mean gap in seconds, or the mean value of a Series.
    block_scv : float, default 0.0
        The squared coefficient of variation of the largest blocks' totals, which are independent
        and have a gamma distribution.
    step : float or str, optional
        With a step, in seconds, the model makes a Series. If left out, it makes Arrivals.
    unit : str, default "packets"
        What a value counts, such as ``"packets"`` or ``"bytes"``.

    References
    ----------
    Riedi, Crouse, Ribeiro and Baraniuk, "A Multifractal Wavelet Model with Application to Network
    Traffic", IEEE Transactions on Information Theory 45, 1999.

    Examples
    --------
    >>> import trafficlab as tl
    >>> gaps = tl.models.MWM([2, 5], mean=0.5).sample(5, seed=1).gaps
    >>> round(float(gaps.sum()), 9)
    2.0
    """

    shapes: Floats
    mean: float = 1.0
    block_scv: float = 0.0
    step: float | None = None
    unit: str = "packets"

    def __post_init__(self) -> None:
        self._check_labels()
        shapes = checks.vector("shapes", self.shapes)
        checks.whole("The number of shapes", shapes.size, 1, _MOST_LEVELS)
        for shape in shapes:
            checks.number("A shape", shape, *_SHAPES, closed=True)
        self._set(
            shapes=shapes,
            mean=checks.positive("mean", self.mean),
            block_scv=checks.number("block_scv", self.block_scv, 0, 1e6, closed=True),
        )

    @property
    def title(self) -> str:
        """The short name, with the number of levels."""
        return f"MWM({self.shapes.size})"

    @property
    def params(self) -> dict[str, float]:
        """The mean, the SCV of one entry, and the shapes at up to eight levels."""
        shown = np.unique(np.rint(np.linspace(1, self.shapes.size, _SHAPES_SHOWN)).astype(int))
        shapes = {f"p{level}": float(self.shapes[level - 1]) for level in shown}
        return {"mean": self.mean, "scv": float(self._scvs()[0]), **shapes}

    def acf(self, lags: ArrayLike) -> Floats:
        """The autocorrelation, averaged over positions in the cascade.

        Parameters
        ----------
        lags : array_like of int
            Distances between entries, in steps or in arrivals.

        Returns
        -------
        ndarray
            The correlation at each lag.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MWM([9, 2, 2]).acf([1, 8]).round(3).tolist()
        [0.285, 0.0]
        """
        wanted, scvs = checks.lag_array(lags), self._scvs()
        # Two entries have the covariance of the two halves of the least block that holds both.
        covariances = np.append(scvs[0], 2 * scvs[1:] - scvs[:-1])
        together = np.maximum(1 - wanted[..., None] / 2.0 ** np.arange(scvs.size), 0)
        return np.asarray(np.diff(together, prepend=0) @ covariances / scvs[0])

    def sample(self, n: int, seed: Seed = None) -> Trace:
        """Draw synthetic traffic.

        Parameters
        ----------
        n : int
            How many arrivals, or how many values if the model has a step.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Arrivals or Series
            The sample.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.models.MWM([2, 5], step=0.1).sample(100, seed=1))
        100
        """
        n, rng = start_sample(n, seed)
        if self.step is None:
            return self._arrivals(self._cascade(n - 1, rng), unit=self.unit)
        return self._series(self._cascade(n, rng), self.step, self.unit)

    def _scvs(self) -> Floats:
        """The squared coefficient of variation of blocks of 1, 2, 4, ... entries."""
        growth = np.log1p(np.append(1 / (2 * self.shapes + 1), self.block_scv))
        return np.asarray(np.expm1(np.cumsum(growth[::-1])[::-1]))

    def _cascade(self, n: int, rng: np.random.Generator) -> Floats:
        levels = self.shapes.size
        means = np.full(math.ceil(n / 2**levels), self.mean)
        if self.block_scv > _NO_SPREAD:
            means *= rng.gamma(1 / self.block_scv, self.block_scv, means.size)
        for level in reversed(range(levels)):
            tilt = _tilts(self.shapes[level], means.size, rng)
            tilt *= means
            halves = np.empty(2 * means.size)
            np.add(means, tilt, out=halves[::2])
            np.subtract(means, tilt, out=halves[1::2])
            means = halves[: math.ceil(n / 2**level)]
        return means


def _tilts(shape: float, n: int, rng: np.random.Generator) -> Floats:
    """``2B - 1`` for ``B ~ Beta(shape, shape)``."""
    if shape <= 0.5:
        return 2 * rng.beta(shape, shape, n) - 1
    # One coordinate of a round distribution on the disc, which is faster than two gammas.
    radius = np.sqrt(-np.expm1(rng.standard_exponential(n) / (0.5 - shape)))
    return np.asarray(radius * np.cos(np.pi * rng.random(n)))


def _estimate(trace: Trace, progress: Progress, levels: int | None) -> Estimate:
    values = own_values(trace)
    require_points(values.size, _LEAST_BLOCKS, "a wavelet cascade")
    if values.min() < 0 or values.max() == 0:
        raise refusal(
            "negative-values",
            "A cascade shares out a positive total, so the values cannot be negative or all zero. "
            "Check the column, or choose a Gaussian model, such as farima.",
        )
    if levels is None:
        levels = max(1, int(math.log2(values.size / _LEAST_BLOCKS)))
    levels = checks.whole("levels, for this trace,", levels, 1, int(math.log2(values.size)))
    mean = float(values.mean())
    # The last block is filled from the start, so that every level sees every value.
    means = np.resize(values / mean, math.ceil(values.size / 2**levels) * 2**levels)
    scv, shapes = float(means[: values.size].var()), []
    for _ in progress.over(range(levels), "Halving"):
        left, right = means[::2], means[1::2]
        means, tilts = (left + right) / 2, (left - right) / 2
        ratio = max(float(tilts @ tilts / (means @ means)), _NO_SPREAD)
        shapes.append((1 / ratio - 1) / 2)
    step = (trace.step or 1.0) if isinstance(trace, Series) else None
    block_scv = float(means.var() / means.mean() ** 2)
    model = MWM(np.clip(shapes, *_SHAPES), mean, block_scv, step, trace.unit)
    caveats = []
    if abs(model.params["scv"] - scv) > 0.1 * scv + 1e-9:
        caveats.append(
            doubt(
                "variance-missed",
                "The model misses the trace's variability, much of which lies in one short "
                "stretch.",
                "Fit fewer levels, or a steady part of the trace.",
            )
        )
    return Estimate(
        model,
        caveats=caveats,
        notes=[
            note(
                "memory-ends",
                "Blocks of {block:,} entries are independent: the memory ends there.",
                block=2**levels,
            )
        ],
        targets=[Target("mean", mean, model.mean), Target("SCV", scv, model.params["scv"])],
    )


register(
    Family(
        name="mwm",
        title="Multifractal wavelet model",
        blurb="A cascade of random splits that matches the variance at every time scale.",
        source="Riedi, Crouse, Ribeiro and Baraniuk, 1999",
        takes="trace",
        estimate=_estimate,
        options=(
            Option(
                "levels",
                int,
                "Levels",
                "How often a block is halved. If left out, the trace holds 16 to 32 blocks.",
                low=1,
                high=_MOST_LEVELS,
            ),
        ),
        cost=0.02,
    )
)
