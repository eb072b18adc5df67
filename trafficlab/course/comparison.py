"""The exercises of the notebook that compares all models."""

from __future__ import annotations

import math

from trafficlab import datasets
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.comparing import compare
from trafficlab.models import Poisson
from trafficlab.planning import plan
from trafficlab.traces import Traffic


def _first() -> str:
    return compare(datasets.load("synthetic-poisson"), ["poisson", "renewal", "kpc"]).best.name


def _capacity() -> float:
    return float(plan(datasets.load("azure-llm", stand_in=True), delay=0.5).capacity)


def _sharing_gain() -> float:
    def capacity(rate: float) -> float:
        return rate + math.log(100)

    return 8 * capacity(5) / capacity(8 * 5)


def _requests() -> Traffic:
    return Poisson(100).sample(20_000, seed=1)


EXERCISES = {
    "compare-1": Exercise(_first, "Give tl.compare the three names, and read .best.name."),
    "compare-2": Exercise(_capacity, "Give tl.plan the trace and delay=0.5.", 0.1),
    "compare-3": Exercise(
        _sharing_gain, "The capacity is λ plus a term that does not depend on λ.", 0.01
    ),
    "compare-4": Exercise(
        lambda: plan(_requests(), delay=0.05).capacity,
        "If more than 1% are late, raise the lower end of the interval; if not, lower the upper.",
        0.5,
        trial=lambda need: need(_requests(), 0.05),
    ),
}
