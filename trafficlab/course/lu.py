"""The exercises of the notebooks on Lu, Petr and Frost's report."""

from __future__ import annotations

import numpy as np
from scipy import optimize, signal

from trafficlab import datasets
from trafficlab.core.checks import Floats
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.models.gaussian import FARIMA, FGN, Clipped
from trafficlab.queueing import multiplex
from trafficlab.queueing.atm import CELL_BYTES, PAYLOAD_BYTES
from trafficlab.stats import hurst
from trafficlab.stats.hurst.blocks import rescaled_ranges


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


def _blocks() -> Floats:
    """Three series to try a student's function on, with a mean and a variance to get wrong."""
    return np.random.default_rng(1).normal(2, 3, (3, 50))


def _seconds_to_fill() -> float:
    arriving, leaving = (1.5e6 / (8 * size) for size in (PAYLOAD_BYTES, CELL_BYTES))
    return 300 / (arriving - leaving)


_FILTERS: list[tuple[list[float], list[float]]] = [
    ([0.5], []),
    ([1.2, -0.5], [0.3]),
    ([], [0.9, -0.2, 0.1]),
]

EXERCISES = {
    "lu-1": Exercise(_most_moved_by_a_trend, 'Subtract the "H" columns of the two tables.'),
    "lu-2": Exercise(_empty_frames, "Take the mean of twin.values == 0, times 100.", 1.0),
    "lu-3": Exercise(_loss_at_ninety, "multiplex takes utilization=; .loss is a ratio.", 0.05),
    "lu-4": Exercise(
        lambda: FGN(0.8).acf([1])[0],
        "The variance of (X1 + X2) / 2 is σ² (1 + r(1)) / 2, and also σ² 2^(2H - 2).",
        0.005,
    ),
    "lu-5": Exercise(
        lambda: rescaled_ranges(_blocks(), np.array([50]))[:, 0],
        "W is np.cumsum(x - x.mean()). Divide its range by x.std().",
        1e-6,
        trial=lambda rescaled_range: [rescaled_range(x) for x in _blocks()],
    ),
    "lu-6": Exercise(
        lambda: optimize.brentq(lambda c: FARIMA(0, ma=[-c]).acf([1])[0] - 0.3, 0.01, 0.99),
        "The variance is 1 + c², and the covariance at lag 1 is c. Take the smaller root.",
        0.005,
    ),
    "lu-7": Exercise(
        lambda: [signal.lfilter([1, *c], [1, *np.negative(b)], _blocks()[0]) for b, c in _FILTERS],
        "b[0] multiplies y[t - 1], and c[0] multiplies x[t - 1]. Skip terms before the start.",
        1e-6,
        trial=lambda arma_filter: [arma_filter(_blocks()[0], b[:], c[:]) for b, c in _FILTERS],
    ),
    "lu-8": Exercise(
        _seconds_to_fill,
        "Cells arrive at C / (8 × 48) a second, and leave at C / (8 × 53).",
        0.01,
    ),
    "lu-9": Exercise(
        lambda: [Clipped(1000, 900**2).apply(x) for x in _blocks()],
        "Standardise by path.mean() and path.std(), scale, round, and use np.maximum.",
        1e-6,
        trial=lambda clip: [clip(x, 1000, 900) for x in _blocks()],
    ),
}
