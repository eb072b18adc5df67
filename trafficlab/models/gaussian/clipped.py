"""Lu's way to turn a Gaussian path into traffic."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.record import Record


@dataclass(frozen=True, eq=False)
class Clipped(Record):
    """Gives each path this ``mean`` and ``variance``, rounds it if ``whole``, and cuts it at zero.

    Use it as a Gaussian model's ``marginal``. The cut raises the mean and lowers the variance
    where the mean is within two standard deviations of zero, and the peaks stay Gaussian.

    >>> Clipped(mean=2, variance=9).apply([-1, 1]).tolist()
    [0.0, 5.0]
    """

    mean: float
    variance: float
    whole: bool = True

    def __post_init__(self) -> None:
        self._set(
            mean=checks.positive("The mean of clipped traffic", self.mean),
            variance=checks.positive("variance", self.variance),
            whole=bool(self.whole),
        )

    @classmethod
    def of(cls, values: ArrayLike) -> Clipped:
        """The scaling to the mean and variance of ``values``; it rounds if they are whole."""
        x = checks.vector("values", values, nonnegative=True)
        if x.size < 2:
            raise TrafficLabError("A mean and a variance need at least two values.")
        return cls(float(x.mean()), float(x.var()), bool(np.all(x == np.rint(x))))

    def apply(self, path: ArrayLike) -> Floats:
        """``max(0, mean + √variance · z)``, for z the path standardised by its own moments."""
        x = checks.vector("path", path)
        scaled = self.mean + (x - x.mean()) * (math.sqrt(self.variance) / (x.std() or 1.0))
        np.maximum(scaled, 0, out=scaled)
        return np.asarray(np.rint(scaled) if self.whole else scaled)
