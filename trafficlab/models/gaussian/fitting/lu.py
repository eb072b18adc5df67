"""Lu's procedure: d from the variance-time plot and the ACF, φ and θ by recursive regression."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.jit import compiled
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.gaussian.differencing import differenced
from trafficlab.models.gaussian.fitting.problem import (
    ROOT_RADIUS,
    Outcome,
    Problem,
    bic_by_orders,
    order_pairs,
)
from trafficlab.models.gaussian.fitting.rough import tuned_on_acf, variance_time_d
from trafficlab.models.gaussian.fitting.whittle import by_whittle
from trafficlab.models.gaussian.polynomials import named_coefficients, pulled_within

_CHECKPOINTS = 150
_SETTLED = 0.05  # the most that a coefficient may move in the last quarter of the data


def by_lu(problem: Problem, p: int | None, q: int | None, progress: Progress) -> Outcome:
    """Lu guesses the orders; here BIC chooses among them."""
    rough, d, short = _long_memory_removed(problem.values, problem.d)
    pairs, steps = order_pairs(p, q), _checkpoints(problem.n)
    found = []
    for done, pair in enumerate(pairs):
        part = progress.part(0.9 * done / len(pairs), 0.9 * (done + 1) / len(pairs))
        path = regression_path(short, *pair, steps, part)
        params = _stable(path[-1], pair[0])
        moves = np.abs(path[steps >= 0.75 * problem.n] - params).max(initial=0)
        solution = problem.solution_at(pair[0], np.append(d, params))
        found.append((replace(solution, converged=bool(moves < _SETTLED)), path))
    best, path = min(found, key=lambda each: each[0].bic)
    # No formula gives this procedure's errors, and short memory biases its d. Whittle's estimate
    # has known errors, so the mean square error is those plus the distance from it.
    efficient = by_whittle(problem, *best.orders, progress.part(0.9, 1)).best
    distance = best.params - efficient.params
    covariance = efficient.covariance + np.outer(distance, distance)
    tuning = f"d of {rough:.3f} from the variance-time plot, tuned on the ACF, then "
    notes = [
        f"Lu's procedure: {tuning if problem.d is None else ''}pseudo-linear regression. The "
        "intervals are Whittle's, widened by the distance from Whittle's estimates."
    ]
    columns = dict(zip(named_coefficients(best.ar, best.ma), path.T, strict=True))
    details = {"rough_d": rough, "path": {"step": steps, **columns}}
    bic = bic_by_orders([solution for solution, _ in found])
    return Outcome(replace(best, covariance=covariance), bic, notes, details)


def regression_path(z: Floats, p: int, q: int, steps: Ints, progress: Progress = SILENT) -> Floats:
    """A row of φ and θ after each number of values in ``steps``, by pseudo-linear regression.

    It is recursive least squares of each value on the last p values and the last q residuals,
    from coefficients of zero and P = I.
    """
    path = np.zeros((steps.size, p + q))
    estimate, recent, spread = np.zeros(p + q), np.zeros(p + q), np.eye(p + q)
    for row, values in enumerate(np.split(z, steps)[:-1] if p + q else []):
        progress(steps[row] / z.size, "Pseudo-linear regression")
        _regress(values, p, estimate, recent, spread, np.empty(p + q))
        path[row] = estimate
    path[:, p:] *= -1  # Lu's recursion adds the MA terms, and Box and Jenkins subtract them
    return path


@compiled
def _regress(z: Floats, p: int, estimate: Floats, recent: Floats, P: Floats, gain: Floats) -> None:
    size = estimate.size
    for value in z:
        error, weight = value, 1.0
        for i in range(size):
            gain[i] = 0.0
            for j in range(size):
                gain[i] += P[i, j] * recent[j]
            weight += gain[i] * recent[i]
            error -= estimate[i] * recent[i]
        residual, shrink = error / weight, 1 / weight
        for i in range(size):
            estimate[i] += gain[i] * residual
            for j in range(size):
                P[i, j] -= gain[i] * gain[j] * shrink
        for i in range(size - 1, 0, -1):
            recent[i] = recent[i - 1]
        recent[0] = value
        if p < size:
            recent[p] = residual


def _long_memory_removed(values: Floats, held: float | None) -> tuple[float, float, Floats]:
    """The rough d, the tuned d, and the series differenced by it, with unit variance."""
    centred = values - values.mean()
    rough = variance_time_d(centred) if held is None else held
    d = tuned_on_acf(centred, rough) if held is None else held
    short = differenced(centred, d, back=0)
    return rough, d, short / short.std()


def _checkpoints(n: int) -> Ints:
    spaced = [np.geomspace(1, n, _CHECKPOINTS), np.linspace(1, n, _CHECKPOINTS)]
    return np.unique(np.rint(spaced)).astype(np.int64)


def _stable(coefficients: Floats, p: int) -> Floats:
    parts = np.split(coefficients, [p])
    return np.concatenate([pulled_within(part, ROOT_RADIUS - 1e-4) for part in parts])
