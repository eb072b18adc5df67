"""Tests of what a model leaves unexplained, from the periodogram over the model's spectrum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from trafficlab.core.checks import Floats
from trafficlab.models.gaussian.fitting.problem import Problem, Solution
from trafficlab.stats.power_law import local_whittle, lowest
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.whittle import farima_log_shape

SIGNIFICANCE = 0.05

_LAGS = 20
_LEAST_FREEDOM = 10
_CYCLE_SHARE = 0.05  # of the residuals' variance
_CYCLE_HEIGHT = 20  # times the mean power, which noise reaches once in e^20 frequencies
_LEAST_TURNS = 6


class Portmanteau(NamedTuple):
    """Ljung and Box's test that the residuals' first ``lags`` autocorrelations are zero."""

    statistic: float
    lags: int
    p_value: float


@dataclass(frozen=True)
class ResidualTests:
    """The ``ljung_box`` test of short lags, and the residuals' own d at the slowest scales.

    ``leftover_p`` is the p-value of that d against 0, by the ratio of likelihoods. ``cycle``
    is the period in steps of a wave that stands out in the residuals, if one does.
    """

    ljung_box: Portmanteau
    leftover_d: float
    leftover_error: float
    leftover_p: float
    cycle: float | None

    @classmethod
    def of(cls, white: Bands, estimates: int) -> ResidualTests:
        """The tests of a residual periodogram, after ``estimates`` parameters were fitted."""
        slow = lowest(white, max(np.sqrt(2 * white.counts.sum()), 16))
        slow = replace(slow, power=slow.power + 1e-30 * white.power.max())
        left = local_whittle(slow)
        flat = -slow.counts.sum() * (np.log(np.average(slow.power, weights=slow.counts)) + 1)
        chance = float(special.chdtrc(1, max(2 * (left.loglik - flat), 0)))
        d, error = float(left.params[0]), float(left.errors[0])
        return cls(portmanteau(white, estimates), d, error, chance, _cycle(white))

    def __str__(self) -> str:
        statistic, lags, chance = self.ljung_box
        verdict = "no correlation shows" if chance >= SIGNIFICANCE else "some correlation is left"
        shown = f"= {chance:.2g}" if chance >= 0.001 else "< 0.001"
        return (
            f"Residuals: {verdict} (Ljung-Box Q = {statistic:,.1f} over {lags} lags, p {shown}). "
            f"At the slowest scales their d is {self.leftover_d:z.2f} ± "
            f"{1.96 * self.leftover_error:.2f}, and should be 0."
        )


def whitened(problem: Problem, solution: Solution) -> Bands:
    """The periodogram of a FARIMA model's residuals."""
    shape = farima_log_shape(problem.bands.frequencies, *solution.orders, (-1, 1), 1)
    found = shape(solution.params)
    assert found is not None, "a solution is stationary and invertible"
    return divided(problem.bands, np.exp(found[0]))


def divided(bands: Bands, spectrum: Floats) -> Bands:
    """The periodogram of the residuals of a model with this ``spectrum``."""
    return replace(bands, power=bands.power / spectrum)


def portmanteau(white: Bands, estimates: int) -> Portmanteau:
    """``Q = n Σ r[k]²``, which is χ² on (lags - estimates) degrees of freedom.

    The r are circular autocorrelations, with n products each, so they need no weight for the lag.
    """
    n = 2 * white.counts.sum()
    lags = max(int(min(_LAGS, n / 5)), estimates + _LEAST_FREEDOM)
    power = white.counts * white.power
    r = np.cos(np.outer(np.arange(1, lags + 1), white.frequencies)) @ power / power.sum()
    statistic = float(n * r @ r)
    return Portmanteau(statistic, lags, float(special.chdtrc(lags - estimates, statistic)))


def _cycle(white: Bands) -> float | None:
    fast = white.within(_LEAST_TURNS * white.frequencies[0], np.pi)
    power, total = fast.counts * fast.power, white.counts @ white.power
    least = total * max(_CYCLE_SHARE, _CYCLE_HEIGHT / white.counts.sum())
    peaks = fast.frequencies[power > least]
    return float(2 * np.pi / peaks[0]) if peaks.size else None
