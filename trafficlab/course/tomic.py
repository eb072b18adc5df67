"""The figures that Tomić and Maletić published, and the exercises of their notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from trafficlab import datasets
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.models.sources import ChaoticMap

if TYPE_CHECKING:
    import pandas as pd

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
    import numpy as np
    import pandas as pd

    names = ["generator", "H", "method"]
    index = pd.MultiIndex.from_product([list(_TABLE_I), _H, _METHODS], names=names)
    figures = np.reshape(list(_TABLE_I.values()), (-1, 2)) / 1000
    return pd.DataFrame(figures, index, ["mean", "std"]).sort_index()


def _mg_infinity_amplitude() -> float:
    trace = datasets.load("bellcore-aug89", stand_in=True)
    return fit(trace, "mg-infinity", bin=0.1).params["amplitude"]


EXERCISES = {
    "tomic-1": Exercise(
        lambda: 1 / (2 - 2**-0.8), "Ask InfiniteChain for too much, and read its refusal.", 0.005
    ),
    "tomic-2": Exercise(
        lambda: ChaoticMap.with_load(0.9, 0.8).d,
        "ChaoticMap.with_load gives a map; take .d.",
        0.005,
    ),
    "tomic-3": Exercise(
        _mg_infinity_amplitude, 'Fit "mg-infinity" with bin=0.1, and read its amplitude.', 0.1
    ),
}
