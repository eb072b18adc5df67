"""What is doubtful about a fitted Gaussian model, in words that give the remedy."""

from __future__ import annotations

import numpy as np

from trafficlab.models.gaussian.fitting.problem import D_RANGE, ROOT_RADIUS, Problem, Solution
from trafficlab.models.gaussian.fitting.residuals import ResidualTests
from trafficlab.models.gaussian.polynomials import inverse_roots, root_radius
from trafficlab.stats.whittle import farima_log_shape, maximise

NO_CONVERGENCE = "The estimates did not converge. Try lower orders or a longer trace."

_AT_BOUND = 0.005
_CANCELLING_DISTANCE = (0.1, 0.25)  # the wider one where the coefficients are poorly determined
_OVERDIFFERENCED = 0.95  # leakage in the periodogram keeps the estimate of a unit root below 1
_SLOW_ROOT = 0.85
_LEFTOVER_P = 1e-4
_LEFTOVER_D = 0.1


def at_bound(d: float) -> bool:
    """Whether d has run to either end of its range."""
    return abs(d) > D_RANGE[1] - _AT_BOUND


def unclipped_d(problem: Problem, solution: Solution) -> float:
    """Whittle's d when it may leave the stationary range."""
    shape = farima_log_shape(problem.bands.frequencies, *solution.orders, (-2, 3), 1)
    return float(maximise(problem.bands, shape, solution.params).params[0])


def bound_caveat(name: str, upper: bool, unclipped: float) -> str:
    """The caveat for a d or H at its bound."""
    cause = (
        "the series does not look stationary. Fit a steady part, or its differences."
        if upper
        else "the series may have been differenced once too often."
    )
    return f"{name} is at its bound, and would be {unclipped:.2f} without it: {cause}"


def root_caveats(solution: Solution) -> list[str]:
    """Roots that cancel, or that lie on the unit circle."""
    caveats = []
    distances = np.abs(np.subtract.outer(inverse_roots(solution.ar), inverse_roots(solution.ma)))
    error = np.sqrt(solution.covariance.diagonal()[1:].max(initial=0))
    if distances.min(initial=1) < np.clip(3 * error, *_CANCELLING_DISTANCE):
        caveats.append(
            "An AR root and an MA root nearly cancel, so neither is well determined. "
            "Lower p and q by one to see whether they matter."
        )
    if solution.d < -_LEFTOVER_D and _slowest_root(solution) > _SLOW_ROOT:
        caveats.append(
            f"A negative d offsets an AR root of {_slowest_root(solution):.2f}, and together they "
            "can mimic long memory. Compare a fit with p=0, or with d held above 0."
        )
    if root_radius(solution.ar) > ROOT_RADIUS - 0.001:
        caveats.append(
            "An AR root is at the unit circle: the series has a strict cycle or does not look "
            "stationary. Aggregate over the cycle, or fit a steady part."
        )
    if root_radius(solution.ma) > _OVERDIFFERENCED:
        caveats.append(
            "An MA root is near the unit circle, where intervals may not hold. The series may "
            "have been differenced once too often."
        )
    return caveats


def residual_caveats(tests: ResidualTests, remedy: str) -> list[str]:
    """A cycle that the model lacks, or wrong memory at long scales, where queues are decided."""
    caveats, left = [], tests.leftover_d
    if tests.cycle:
        caveats.append(
            f"The series has a cycle of about {tests.cycle:.3g} steps that the model lacks. "
            "Aggregate over whole cycles, or take the cycle out first."
        )
    if abs(left) > _LEFTOVER_D and tests.leftover_p < _LEFTOVER_P:
        amount, manner = ("little", "calm") if left > 0 else ("much", "restless")
        caveats.append(
            f"The model has too {amount} memory at long time scales: its residuals have "
            f"d = {left:.2f} there, so its twins will be too {manner}. {remedy}"
        )
    return caveats


def farima_remedy(solution: Solution, tests: ResidualTests) -> str:
    """What to do about a FARIMA model's wrong memory."""
    slowest = _slowest_root(solution)
    if tests.leftover_d > 0 and slowest > _SLOW_ROOT:
        return f"An AR root of {slowest:.2f} stands in for long memory: try lower orders."
    return "Fit wider bins or other orders."


def _slowest_root(solution: Solution) -> float:
    return float(inverse_roots(solution.ar).real.max(initial=0))
