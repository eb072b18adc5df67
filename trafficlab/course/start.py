"""The exercises of the first notebook."""

from __future__ import annotations

from trafficlab import datasets
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit


def _shuffled_error() -> float:
    return float(fit(datasets.load("bellcore-aug89", stand_in=True), "renewal").queue_error())


EXERCISES = {
    "start-1": Exercise(_shuffled_error, 'Fit "renewal", then ask the fit for its error.', 0.3),
    "start-2": Exercise(lambda: 0.5, "Simulate the Poisson fit, bin it, and take .H.", 0.02),
}
