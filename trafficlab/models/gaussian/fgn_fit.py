"""Fits fractional Gaussian noise by Whittle's likelihood."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Target
from trafficlab.models.gaussian.fgn import FGN
from trafficlab.models.gaussian.fitting import caveats
from trafficlab.models.gaussian.fitting.problem import Problem
from trafficlab.models.gaussian.fitting.residuals import ResidualTests, divided
from trafficlab.models.gaussian.fitting.uncertainty import relative_sigma_error, widening
from trafficlab.models.gaussian.marginal import MARGINAL, marginal_for
from trafficlab.models.registry import register
from trafficlab.stats.fgn import fgn_shape
from trafficlab.stats.stationarity import stationarity_caveats
from trafficlab.stats.whittle import fgn_log_shape, maximise
from trafficlab.traces import Series

_H_RANGE = (0.005, 0.995)


def _estimate(series: Series, progress: Progress, marginal: str | None) -> Estimate:
    problem = Problem.of(series.values, "an fGn fit")
    bands, n = problem.bands, problem.n
    best = maximise(bands, fgn_log_shape(bands.frequencies, *_H_RANGE), [0.7])
    H, H_error = float(best.params[0]), float(best.errors[0])
    # Not the sample variance, which misses the share n^(2H - 2) that is in the sample's mean.
    model = FGN(
        H,
        float(series.values.mean()),
        math.exp(_log_variance(problem, H)),
        step=series.step,
        unit=series.unit,
        marginal=marginal_for(series, marginal),
    )
    by_H = (_log_variance(problem, H + 1e-4) - _log_variance(problem, H - 1e-4)) / 2e-4
    by_noise = 2 * relative_sigma_error(
        series.values, model.mean, H - 0.5, np.empty(0), np.empty(0)
    )
    mean_error = math.sqrt(model.variance) * n ** (H - 1)
    errors = {
        "H": H_error,
        "mean": mean_error * widening(abs(math.log(n) + by_H / 2) * H_error),
        "variance": model.variance * math.hypot(by_H * H_error, by_noise),
    }
    tests = ResidualTests.of(divided(bands, fgn_shape(H, bands.frequencies)), 1)
    details = {"loglik": problem.gaussian_loglik(best), "residuals": tests}
    doubts = [] if best.converged else [caveats.NO_CONVERGENCE]
    if caveats.at_bound(H - 0.5):
        free = float(maximise(bands, fgn_log_shape(bands.frequencies), [H]).params[0])
        doubts.append(caveats.bound_caveat("H", H > 0.5, free))
    doubts += stationarity_caveats(series.values, bands)
    doubts += caveats.residual_caveats(tests, 'Fit wider bins, or "farima".')
    within = Target("variance within the trace", problem.variance, model.variance - mean_error**2)
    return Estimate(model, errors, doubts, ["Whittle's likelihood.", str(tests)], [within], details)


def _log_variance(problem: Problem, H: float) -> float:
    """The variance that Whittle's likelihood gives for this H, as its logarithm."""
    bands = problem.bands
    scale = np.average(bands.power / fgn_shape(H, bands.frequencies), weights=bands.counts)
    unit = math.sin(math.pi * H) * math.gamma(2 * H + 1) / math.pi / (2 * math.pi) ** (2 * H + 1)
    return math.log(scale / unit)


register(
    Family(
        name="fgn",
        title="Fractional Gaussian noise",
        blurb="Counts that look alike at every time scale, described by one number, H.",
        source="Mandelbrot and Van Ness, 1968",
        takes="counts",
        estimate=_estimate,
        options=(MARGINAL,),
        cost=0.04,
    )
)
