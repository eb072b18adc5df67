"""AR models from the sample autocorrelation, by the equations of Yule and Walker."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.models.gaussian.toeplitz import predictors
from trafficlab.stats.correlation import acf

HIGHEST_ORDER = 30


class Autoregression(NamedTuple):
    """The φ, the ``unexplained`` share of the variance, and ``n ln(unexplained) + p ln n``."""

    ar: Floats
    unexplained: float
    bic: float


def yule_walker(values: Floats, p: int | None = None) -> list[Autoregression]:
    """The model of order ``p``, or those of orders up to 30 with the lowest BIC first."""
    n = values.size
    highest = min(HIGHEST_ORDER, n // 10) if p is None else p
    found = [
        Autoregression(weights[::-1].copy(), left, n * math.log(left) + weights.size * math.log(n))
        for weights, left in predictors(acf(values, np.arange(highest + 1)))
    ]
    return sorted(found, key=lambda model: model.bic) if p is None else found[-1:]
