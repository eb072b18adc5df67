"""The exercises of the notebook on Lu, Petr and Frost's report."""

from __future__ import annotations

import numpy as np

from trafficlab import datasets
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.models.gaussian import FGN
from trafficlab.queueing import multiplex
from trafficlab.stats import hurst


def _most_moved_by_a_trend() -> str:
    noise = FGN(0.7).sample(10_000, seed=1).values
    plain, tilted = (hurst(x, "all").table["H"] for x in (noise, noise + np.linspace(0, 3, 10_000)))
    return str((tilted - plain).abs().idxmax())


def _empty_frames() -> float:
    film = datasets.load("starwars-iv", stand_in=True)
    twin = fit(film, "farima", p=0, q=0, marginal="clipped").simulate(seed=1)
    return 100 * float(np.mean(twin.values == 0))


def _loss_at_ninety() -> float:
    film = datasets.load("starwars-iv", stand_in=True)
    return 100 * float(multiplex(film, buffers=300, utilization=0.9).loss[0])


EXERCISES = {
    "lu-1": Exercise(_most_moved_by_a_trend, 'Subtract the "H" columns of the two tables.'),
    "lu-2": Exercise(_empty_frames, "Take the mean of twin.values == 0, times 100.", 1.0),
    "lu-3": Exercise(_loss_at_ninety, "multiplex takes utilization=; .loss is a ratio.", 0.05),
}
