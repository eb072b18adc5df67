"""Fractional Gaussian noise as a stream of packets."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from trafficlab.core import checks, quantities
from trafficlab.core.checks import Seed
from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.models.base import Model, start_sample
from trafficlab.models.empirical import Empirical
from trafficlab.models.gaussian.fgn import FGN
from trafficlab.models.twin import Sampler, make_twin
from trafficlab.traces import Arrivals, Series, Trace, Traffic

_NEVER_CLIPPED = 9.0  # standard deviations above zero
_MOST_SPREAD = 1e4  # the standard deviation over the mean


@dataclass(frozen=True, eq=False, repr=False)
class FGNPackets(Model):
    """Fractional Gaussian noise Z as packets: each step brings ``max(0, μ + σ Z)`` of them.

    μ and σ are set so that the counts have their mean and variance after the clipping. Rounding
    their running total keeps the mean and adds about 1/6 to the variance. Packets fall uniformly
    inside their step. The whole path is made at once, so this model has no ``chunks``.

    Parameters
    ----------
    H : float
        The Hurst parameter, between 0 and 1.
    mean, variance : float
        Of the packets in one step.
    step : float, default 1.0
        Seconds in a step.
    sizes : Empirical, optional
        The distribution of the packets' sizes, which are drawn independently.
    unit : str, default "packets"
        What a value counts, such as ``"packets"`` or ``"bytes"``.
    size_unit : str, default "bytes"
        What a size counts.
    packets : bool, default True
        With False, ``sample`` gives the counts, unrounded and in any unit.

    References
    ----------
    Tomić and Maletić, "Comparison of Models for Self-Similar Network Traffic Generation".

    Paxson, "Fast, Approximate Synthesis of Fractional Gaussian Noise for Generating Self-Similar
    Network Traffic", 1997.

    Examples
    --------
    >>> import trafficlab as tl
    >>> sizes = tl.models.Empirical.of([64, 1500])
    >>> model = tl.models.FGNPackets(0.8, mean=50, variance=25, step=0.01, sizes=sizes)
    >>> sorted(set(model.sample(1000, seed=1).sizes.tolist()))
    [64.0, 1500.0]
    """

    H: float
    mean: float
    variance: float
    step: float = 1.0
    sizes: Empirical | None = None
    unit: str = "packets"
    size_unit: str = "bytes"
    packets: bool = True

    def __post_init__(self) -> None:
        self._check_labels()
        self._set(
            H=checks.number("H", self.H, 0, 1),
            mean=checks.positive("mean", self.mean),
            variance=checks.positive("variance", self.variance),
            step=quantities.seconds("step", self.step),
            packets=bool(self.packets),
        )
        spread = math.sqrt(self.variance) / self.mean
        checks.number("The standard deviation over the mean", spread, 0, _MOST_SPREAD)
        if not (self.sizes is None or (isinstance(self.sizes, Empirical) and self.sizes.mean > 0)):
            raise refusal(
                "invalid-model", "Give positive sizes, as `tl.models.Empirical.of(sizes)`."
            )

    title = "fGn packets"

    @property
    def params(self) -> dict[str, float]:
        """H, the counts' mean and variance, the share of empty steps, and the mean size."""
        empty = float(special.ndtr(-self._noise.mean / math.sqrt(self._noise.variance)))
        size = {} if self.sizes is None else {"mean size": self.sizes.mean}
        return {"H": self.H, "mean": self.mean, "variance": self.variance, "clipped": empty, **size}

    def counts(self, n: int, seed: Seed = None) -> Series:
        """The flow in each step, before it is rounded to whole packets.

        Parameters
        ----------
        n : int
            How many steps.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Series
            The synthetic counts.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.models.FGNPackets(0.8, mean=50, variance=25).counts(100, seed=1))
        100
        """
        flows = np.maximum(self._noise.sample(n, seed).values, 0)
        return self._series(flows, self.step, self.unit)

    def sample(self, n: int, seed: Seed = None) -> Trace:
        """Draw synthetic traffic.

        Parameters
        ----------
        n : int
            How many packets, or how many counts with ``packets`` off.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Arrivals or Series
            The sample.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.models.FGNPackets(0.8, mean=50, variance=25).sample(100, seed=1))
        100
        """
        n, rng = start_sample(n, seed)
        if not self.packets:
            return self.counts(n, rng)
        busy = self.mean + self.variance / self.mean
        limits.check("points", 4 * busy, "packets in a busy step", "Use a shorter step")
        steady = Arrivals([0, self.step / self.mean])
        drawn = make_twin(self.counts, self.title, steady, n, rng)
        assert isinstance(drawn, Arrivals)
        sizes = None if self.sizes is None else self.sizes.draw(n, rng)
        return self._arrivals(drawn.gaps, sizes, unit=self.unit, size_unit=self.size_unit)

    def _twin_sampler(self, trace: Traffic) -> Sampler:
        return self.counts

    @cached_property
    def _noise(self) -> FGN:
        """The fGn that has the model's mean and variance once it is clipped."""
        from scipy.optimize import brentq

        spread = math.sqrt(self.variance) / self.mean
        if spread * _NEVER_CLIPPED <= 1 + 1e-6:
            return FGN(self.H, self.mean, self.variance)
        z = brentq(lambda z: _clipped(z)[1] / _clipped(z)[0] - spread, -8, _NEVER_CLIPPED)
        scale = self.mean / _clipped(z)[0]
        return FGN(self.H, z * scale, scale**2)


def _clipped(z: float) -> tuple[float, float]:
    """The mean and the standard deviation of ``max(0, z + N(0, 1))``."""
    kept, density = float(special.ndtr(z)), math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    mean = z * kept + density
    return mean, math.sqrt(kept + z * mean - mean**2)
