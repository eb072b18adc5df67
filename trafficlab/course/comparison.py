"""The exercises of the notebook that compares all models."""

from __future__ import annotations

from trafficlab import datasets
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.comparing import compare
from trafficlab.evaluation.planning import plan


def _first() -> str:
    return compare(datasets.load("synthetic-poisson"), ["poisson", "renewal", "kpc"]).best.name


def _capacity() -> float:
    return float(plan(datasets.load("azure-llm", stand_in=True), delay=0.5).capacity)


EXERCISES = {
    "compare-1": Exercise(_first, "Give tl.compare the three names, and read .best.name."),
    "compare-2": Exercise(_capacity, "Give tl.plan the trace and delay=0.5.", 0.1),
}
