"""The figures that Tomić and Maletić published, and the exercises of their notebooks."""

from __future__ import annotations

import numpy as np

from trafficlab import datasets
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.lazy import pd
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.models import FGN
from trafficlab.models.sources import ChaoticMap, FiniteChain, InfiniteChain
from trafficlab.models.sources.chaotic import iterate

SECONDS = {
    "chaotic map": 3.01,
    "Pareto": 3.92,
    "finite chain": 0.3,
    "infinite chain": 4.45,
    "fGn": 0.87,
}
"""The paper's time for ten million slots, in MATLAB."""

_H = (0.55, 0.65, 0.75, 0.85, 0.95)
_METHODS = ("rs", "variance-time", "periodogram")
# In thousandths: a row for each H, holding a mean and a standard deviation for each method.
_TABLE_I = {
    "chaotic map": (
        (570, 25, 567, 40, 579, 38),
        (611, 37, 634, 72, 642, 43),
        (684, 114, 729, 77, 727, 33),
        (751, 117, 805, 46, 810, 24),
        (893, 192, 890, 37, 900, 17),
    ),
    "Pareto": (
        (575, 19, 561, 64, 569, 49),
        (613, 44, 626, 69, 652, 53),
        (677, 60, 712, 82, 731, 36),
        (768, 89, 809, 59, 814, 29),
        (903, 252, 894, 33, 906, 17),
    ),
    "finite chain": (
        (586, 23, 577, 29, 598, 37),
        (634, 43, 644, 45, 678, 51),
        (724, 58, 753, 37, 775, 36),
        (847, 81, 836, 30, 824, 25),
        (946, 68, 922, 8, 925, 18),
    ),
    "infinite chain": (
        (569, 17, 547, 32, 559, 39),
        (616, 37, 626, 64, 652, 56),
        (664, 55, 687, 60, 712, 37),
        (750, 85, 785, 48, 797, 27),
        (808, 99, 847, 30, 872, 21),
    ),
    "fGn": (
        (561, 16, 548, 10, 538, 11),
        (655, 19, 646, 11, 629, 12),
        (743, 18, 737, 10, 723, 12),
        (824, 17, 821, 13, 811, 11),
        (895, 20, 889, 11, 899, 11),
    ),
}


def table_one() -> pd.DataFrame:
    """The paper's Table I: the mean and standard deviation of 50 estimates of H.

    >>> table_one().loc["fGn", 0.75, "rs"].tolist()
    [0.743, 0.018]
    """

    names = ["generator", "H", "method"]
    index = pd.MultiIndex.from_product([list(_TABLE_I), _H, _METHODS], names=names)
    figures = np.reshape(list(_TABLE_I.values()), (-1, 2)) / 1000
    return pd.DataFrame(figures, index, ["mean", "std"]).sort_index()


def burst_lengths(slots: Floats) -> Ints:
    """The length of each unbroken stretch of busy slots.

    >>> burst_lengths(np.array([1, 1, 0, 0, 1, 0])).tolist()
    [2, 1]
    """
    switches = np.flatnonzero(np.diff(np.asarray(slots) > 0, prepend=False, append=False))
    return switches[1::2] - switches[::2]


def library_orbit(model: ChaoticMap, x: float, steps: int) -> Floats:
    """The orbit from x by the loop that ``model.sample`` runs, which itself hides x.

    >>> library_orbit(ChaoticMap(H=0.75), 0.25, 1).round(3).tolist()
    [0.25, 0.407]
    """
    d, orbit = model.d, [x]
    side, u = (1, x / d) if x < d else (0, (1 - x) / (1 - d))
    for _ in range(steps):
        side, u = iterate(side, u, np.array([d / (1 - d), (1 - d) / d]), model.m, np.empty(1))
        orbit.append(d * u if side else 1 - (1 - d) * u)
    return np.array(orbit)


def _mean_burst() -> float:
    """A burst starts in the share ``(1 - load)(1 - f₀)`` of slots, and bursts fill ``load``."""
    chain = InfiniteChain(0.9, 0.3)
    return chain.load / (1 - chain.load) / float(1 - chain.jumps([0])[0])


def _variance_factor() -> float:
    """The limit, read off the exact variance of fGn, which is ``n^(2H - 2)`` at every n."""
    H, lag = 0.8, 10_000
    return float(lag ** (2 * H - 2) / FGN(H).acf([lag])[0])


def _mg_infinity_amplitude() -> float:
    trace = datasets.load("bellcore-aug89", stand_in=True)
    return fit(trace, "mg-infinity", bin=0.1).params["amplitude"]


EXERCISES = {
    "tomic-1": Exercise(lambda: 1 / (2 - 2**-0.8), "The chance f₀ must not be negative.", 0.005),
    "tomic-2": Exercise(
        lambda: ChaoticMap.with_load(0.9, 0.8).d,
        "ChaoticMap.with_load gives a map; take .d.",
        0.005,
    ),
    "tomic-3": Exercise(
        _mg_infinity_amplitude, 'Fit "mg-infinity" with bin=0.1, and read its amplitude.', 0.1
    ),
    "tomic-4": Exercise(
        _mean_burst, "Σ k fₖ is c. Divide it by the chance 1 − f₀ that a burst starts at all.", 0.01
    ),
    "tomic-5": Exercise(
        lambda: FiniteChain(0.8, 0.4, longest=6).jumps(np.arange(7)),
        "Return N + 1 chances. Σ k fₖ = c decides the last, and then Σ fₖ = 1 decides the first.",
        1e-9,
        trial=lambda finite_jumps: finite_jumps(0.8, 0.4, 6),
    ),
    "tomic-6": Exercise(
        _variance_factor, "With u = k/n, integrate 2 (1 − u) u^(2H − 2) from 0 to 1.", 0.01
    ),
    "tomic-7": Exercise(
        lambda: (2.0, 5.0),  # the trial's counts are 2 + 5 × a source of load 0.2
        "A source of 0s and 1s has the variance load × (1 − load). Return the base first.",
        0.01,
        trial=lambda levels: levels(np.tile([7.0, 2, 2, 2, 2], 1000), 0.2),
    ),
}
