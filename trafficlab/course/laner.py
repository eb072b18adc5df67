"""The exercises of the notebook on Laner's TARMA."""

from __future__ import annotations

import math

from trafficlab import datasets
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.models import TARMA, ARMAFilter, Polynomial


def _squared_correlation() -> float:
    return float(TARMA(Polynomial([0, 0, 1]), ARMAFilter(ar=0.8)).acf(1))


def _memoryless_film_error() -> float:
    film = datasets.load("starwars-iv", stand_in=True)
    return float(fit(film, "tarma", poles=0).queue_error())


EXERCISES = {
    "laner-1": Exercise(
        _squared_correlation, "Y² is Polynomial([0, 0, 1]); ask for .acf(1).", 0.01
    ),
    "laner-2": Exercise(
        lambda: 1 - math.pi**2 / 6, "Ask .correlated for -1, and read .xcf(0).", 0.02
    ),
    "laner-3": Exercise(_memoryless_film_error, "Fit the film with poles=0.", 0.2),
}
