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
    """The exactly self-similar process: ``ρ(k) = (|k+1|^2H - 2|k|^2H + |k-1|^2H) / 2``.

    ``mean`` and ``variance`` are those of one step, in the series' unit.

    >>> FGN(0.75).acf([0, 1]).round(3).tolist()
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
        """The autocorrelation at each lag, in steps."""
        return fgn_acf(self.H, checks.lag_array(lags))

    def sample(
        self, n: int, seed: Seed = None, *, method: str = "circulant", progress: ProgressArg = None
    ) -> Series:
        """``n`` steps.

        ``"circulant"`` embedding is exact, in O(n log n). ``"hosking"`` is exact, in O(n²).
        ``"paxson"`` draws from an approximate spectrum. Its path is one turn of a cycle with
        nothing slower in it, so the path's mean hardly strays from the model's, as fGn's would.

        >>> round(float(FGN(0.9, mean=5).sample(1024, method="paxson").values.mean()), 9)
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
