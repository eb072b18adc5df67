"""Fractional Gaussian noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.progress import ProgressArg
from trafficlab.models.base import start_sample
from trafficlab.models.gaussian.process import GaussianProcess
from trafficlab.stats.circulant import gaussian_path
from trafficlab.stats.fgn import fgn_acf, fgn_acf_up_to, paxson_spectrum
from trafficlab.traces import Series


@dataclass(frozen=True, eq=False, repr=False)
class FGN(GaussianProcess):
    """Fractional Gaussian noise (fGn), the exactly self-similar process.

    Its autocorrelation is ``ρ(k) = (|k+1|^2H - 2|k|^2H + |k-1|^2H) / 2``.

    Parameters
    ----------
    H : float
        The Hurst parameter, between 0 and 1. At 0.5 there is no memory.
    mean : float, default 0.0
        Of one step, in the series' unit.
    variance : float, default 1.0
        Of one step, in that unit squared.
    step : float or str, optional
        Seconds in a step. If left out, time is counted in steps.
    unit : str, optional
        What a value counts, such as ``"packets"`` or ``"bytes"``.
    marginal : Empirical, Censored or Clipped, optional
        The distribution that samples are given, which then decides their mean and variance. If left
        out, they are Gaussian.

    References
    ----------
    Mandelbrot and Van Ness, "Fractional Brownian Motions, Fractional Noises and Applications", SIAM
    Review 10, 1968.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.FGN(0.75).acf([0, 1]).round(3).tolist()
    [1.0, 0.414]
    """

    H: float
    mean: float = 0.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            H=checks.number("H", self.H, 0, 1),
            mean=checks.number("mean", self.mean),
            variance=checks.positive("variance", self.variance),
        )
        self._follow_marginal("variance", 1)

    title = "fGn"

    @property
    def params(self) -> dict[str, float]:
        """H, the mean and the variance."""
        return {"H": self.H, "mean": self.mean, "variance": self.variance}

    def acf(self, lags: ArrayLike) -> Floats:
        """The model's autocorrelation.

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
        >>> tl.models.FGN(0.75).acf([1, 10**6]).round(4).tolist()
        [0.4142, 0.0004]
        """
        return fgn_acf(self.H, checks.lag_array(lags))

    def sample(
        self, n: int, seed: Seed = None, *, method: str = "circulant", progress: ProgressArg = None
    ) -> Series:
        """Draw a synthetic series.

        Parameters
        ----------
        n : int
            How many steps.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.
        method : {"circulant", "hosking", "paxson"}, default "circulant"
            Circulant embedding is exact, in O(n log n). Hosking's method is exact, in O(n²).
            Paxson's draws from an approximate spectrum; its path is one turn of a cycle with
            nothing slower in it, so the path's mean hardly strays from the model's, as fGn's would.
        progress : bool or callable, optional
            True shows a bar. A function is called with ``(fraction, message)``, and may raise
            ``tl.Cancelled`` to stop the work.

        Returns
        -------
        Series
            The sample.

        References
        ----------
        Davies and Harte, "Tests for Hurst Effect", Biometrika 74, 1987.

        Hosking, "Modeling Persistence in Hydrological Time Series Using Fractional Differencing",
        Water Resources Research 20, 1984.

        Paxson, "Fast, Approximate Synthesis of Fractional Gaussian Noise for Generating
        Self-Similar Network Traffic", 1997.

        Examples
        --------
        >>> import trafficlab as tl
        >>> round(float(tl.models.FGN(0.9, mean=5).sample(1024, method="paxson").values.mean()), 9)
        5.0
        """
        n, rng = start_sample(n, seed)
        if checks.choice("method", method, ("circulant", "hosking", "paxson")) == "paxson":
            return self._with_marginal(gaussian_path(paxson_amplitudes(self.H, n), n, rng))
        return self._with_marginal(self._exact_path(n, rng, method, progress))

    def _acf_up_to(self, longest: int) -> Floats:
        return fgn_acf_up_to(self.H, longest)

    def _moments(self) -> tuple[float, float]:
        return self.mean, self.variance


def paxson_amplitudes(H: float, n: int) -> Floats:
    """Amplitudes for ``gaussian_path`` from the spectrum of fGn, with none at frequency zero."""
    half = fft.next_fast_len((n + 1) // 2, real=True)
    variances = np.zeros(half + 1)
    variances[1:] = paxson_spectrum(H, np.arange(1.0, half + 1) * (np.pi / half)) / (4 * half)
    variances[-1] *= 2  # the highest frequency has no imaginary part
    return np.sqrt(variances)
