"""The exercises of the notebook on Kronecker product composition."""

from __future__ import annotations

from trafficlab import datasets, queueing
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.models import MAP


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
}
