"""The exercises of the notebooks on Kronecker product composition."""

from __future__ import annotations

import numpy as np

from trafficlab import datasets, queueing
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.models import MAP, Poisson

# No row or column repeats another, so that a transposed matrix gives a wrong answer.
_D0, _D1 = ((-9.0, 1.0), (0.5, -2.0)), ((7.5, 0.5), (0.25, 1.25))
_JOINT = (([0], [3]), ([0, 1], [1, 2]), ([2, 3, 7], [2, 1, 3]))


def _example() -> MAP:
    return MAP(np.array(_D0), np.array(_D1))


def _product_scv() -> float:
    return MAP.two_state(1, 3).kron(MAP.two_state(1, 5)).scv


def _two_state_error() -> float:
    return float(fit(datasets.load("bellcore-aug89", stand_in=True), "map2").queue_error())


def _rare_length() -> float:
    solved = queueing.solve(MAP.two_state(1, 3, 0.99), 0.8, service="deterministic")
    return solved.at_arrivals.quantile(1 - 1e-9)


EXERCISES = {
    "casale-1": Exercise(_product_scv, "1 + SCV is half the product of the two 1 + SCVs.", 0.01),
    "casale-2": Exercise(_two_state_error, 'Fit "map2", then ask the fit for its error.', 0.3),
    "casale-3": Exercise(
        _rare_length, 'Solve with service="deterministic", and use at_arrivals.quantile.', 1
    ),
    "casale-4": Exercise(
        lambda: MAP.two_state(1, 3, third_moment=30).moment(4),
        "Divide each moment by k! first. The cases k = 2 and k = 3 give the two coefficients.",
        0.01,
    ),
    "casale-5": Exercise(
        lambda: [_example().joint_moment(*case) for case in _JOINT],
        "Start from α. Move on by a power of P, and multiply by k! Mᵏ, for each gap in turn.",
        1e-9,
        trial=lambda joint: [joint(np.array(_D0), np.array(_D1), *case) for case in _JOINT],
    ),
    "casale-6": Exercise(
        lambda: queueing.solve(Poisson(1), 0.8).over_time.quantile(1 - 1e-9),
        "R is a number here, the smaller root of a quadratic. P(N > n) is R to the power n + 1.",
    ),
    "casale-7": Exercise(
        lambda: queueing.solve(_example(), capacity=6).over_time.mean,
        "The mean is the sum of P(N > n) over n, and R + R² + … is R times the inverse of I − R.",
        1e-4,
        trial=lambda mean_length: mean_length(np.array(_D0), np.array(_D1), 6.0),
    ),
}
