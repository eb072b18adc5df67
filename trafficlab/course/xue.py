"""The exercises of the notebook on Xue et al."""

from __future__ import annotations

import numpy as np
from scipy import special

from trafficlab import datasets
from trafficlab.core.checks import Floats
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.stats import acf
from trafficlab.stats.sample import as_series
from trafficlab.traces import Series


def _first_block() -> Series:
    return as_series(datasets.load("bellcore-aug89", stand_in=True), 0.01)[:2000]


def _d_without_short_memory() -> float:
    return fit(_first_block(), "farima", method="xue", p=0, q=0).params["d"]


def _correlation_of_changes() -> float:
    return float(acf(np.diff(_first_block().values), [1])[0])


def _margin_of_the_mean() -> float:
    low, high = fit(_first_block(), "farima", method="xue", p=1, q=1).ci("mean")
    return (high - low) / 2


def _residuals() -> Floats:
    return np.random.default_rng(1).normal(0.5, 2, 40)


def _ljung_box_up_to_ten() -> Floats:
    lags, n = np.arange(1, 11), _residuals().size
    return n * (n + 2) * np.cumsum(acf(_residuals(), lags) ** 2 / (n - lags))


EXERCISES = {
    "xue-1": Exercise(_d_without_short_memory, 'Pass p=0, q=0, and read .params["d"].', 0.02),
    "xue-2": Exercise(_correlation_of_changes, "Use fractional_difference and tl.stats.acf.", 0.02),
    "xue-3": Exercise(_margin_of_the_mean, 'Halve the width of farima.ci("mean").', 0.1),
    "xue-4": Exercise(
        lambda: special.binom(2000 - 0.3, 2000),
        "Dividing a series in B by 1 - B sums its weights, so these are those of (1 - B)^(d - 1).",
        0.001,
    ),
    "xue-5": Exercise(
        _ljung_box_up_to_ten,
        "tl.stats.acf(a, k) gives r at each lag of an array k, which should run from 1 to m.",
        1e-6,
        trial=lambda ljung_box: [ljung_box(_residuals(), m) for m in range(1, 11)],
    ),
}
