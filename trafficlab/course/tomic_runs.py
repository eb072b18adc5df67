"""Tomić and Maletić's experiment: many runs of each generator, and the tables that sum them up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from trafficlab.core.checks import Seed
from trafficlab.core.errors import TrafficLabError
from trafficlab.course.tomic import table_one
from trafficlab.models.sources import (
    ChaoticMap,
    FGNPackets,
    FiniteChain,
    InfiniteChain,
    ParetoOnOff,
)
from trafficlab.models.sources.slots import SlotSource
from trafficlab.stats.hurst.blocks import by_rs, by_variance_time
from trafficlab.stats.hurst.estimate import Estimator
from trafficlab.stats.hurst.spectral import by_periodogram
from trafficlab.stats.spectrum import StandardisedSeries
from trafficlab.traces import Series

BLOCK = 100  # paper: slots that are averaged before anything is measured
LONGEST = {0.55: 2**13, 0.65: 2**14, 0.75: 2**15, 0.85: 2**16, 0.95: 2**17}
"""The paper's values of H, each with the highest state of its finite chain."""

GENERATORS: dict[str, Callable[[float, float], SlotSource | FGNPackets]] = {
    "chaotic map": lambda H, load: ChaoticMap(H, d=load),
    "Pareto": ParetoOnOff,
    "finite chain": lambda H, load: FiniteChain(H, load, LONGEST[round(H, 2)]),
    "infinite chain": InfiniteChain,
    "fGn": lambda H, load: FGNPackets(H, mean=BLOCK * load, variance=100),  # the paper gives none
}
"""How each generator is made from an H and a load."""

# tl.hurst gives the same estimates, but also searches for cycles, at ten times the cost.
_ESTIMATORS: dict[str, Estimator] = {
    "rs": by_rs,
    "variance-time": by_variance_time,
    "periodogram": by_periodogram,
}
_LEAST_MIXED = 100  # judgement: blocks that are neither idle nor full, for a run to have an H


def shares(generator: str, H: float, load: float, slots: int, seed: Seed) -> Series:
    """One run, as the share of busy slots in each block of 100.

    >>> len(shares("Pareto", 0.75, 0.5, slots=5000, seed=1))
    50
    """
    model = GENERATORS[generator](H, load)
    if isinstance(model, FGNPackets):
        return Series(model.counts(slots // BLOCK, seed).values / BLOCK, synthetic=True)
    return model.sample(slots, seed).aggregate(BLOCK, "mean")


def hurst_estimates(slots: int, runs: int, seed: int = 0) -> pd.DataFrame:
    """A row for each run at load 0.5, and a column for each method; NaN if it hardly switched."""
    rows = {}
    for (generator, H, run), rng in _cases(seed, GENERATORS, LONGEST, range(runs)):
        series = shares(generator, H, 0.5, slots, rng)
        row = dict.fromkeys(_ESTIMATORS, np.nan)
        if np.count_nonzero(series.values % 1) >= _LEAST_MIXED:
            sample = StandardisedSeries(series)
            row = {name: estimator(sample, None).H for name, estimator in _ESTIMATORS.items()}
        rows[generator, H, run] = row
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(index=["generator", "H", "run"], columns="method").sort_index()


def beside_the_paper(estimates: pd.DataFrame) -> pd.DataFrame:
    """The ``mean`` and ``std`` of the estimates by source, generator, H and method."""
    ours = estimates.stack().groupby(["generator", "H", "method"]).agg(["mean", "std"])
    return pd.concat({"ours": ours, "paper": table_one()}, names=["source"]).sort_index()


def as_text(both: pd.DataFrame) -> pd.DataFrame:
    """``beside_the_paper`` in the shape of Table I, with entries such as ``0.74 ± 0.02``."""
    text = both["mean"].map("{:.2f}".format) + " ± " + both["std"].map("{:.2f}".format)
    return text.unstack(["method", "source"]).sort_index(axis=1).loc[list(GENERATORS)]


def load_errors(slots: int, runs: int, seed: int = 0) -> pd.Series:
    """Each run's load less the one asked for. A load that a generator refuses has no entry."""
    errors = {}
    settings = GENERATORS, (0.75, 0.85, 0.95), (0.5, 0.6, 0.7, 0.8, 0.9), range(runs)
    for (generator, H, load, run), rng in _cases(seed, *settings):
        with suppress(TrafficLabError):
            measured = shares(generator, H, load, slots, rng).values.mean()
            errors[generator, H, load, run] = measured - load
    return pd.Series(errors).rename_axis(["generator", "H", "load", "run"]).sort_index()


def _cases(seed: int, *settings: Iterable[Any]) -> Iterator[tuple[Any, np.random.Generator]]:
    """Every combination, with random numbers of its own, so that no two share their luck."""
    cases = list(product(*settings))
    return zip(cases, np.random.default_rng(seed).spawn(len(cases)), strict=True)
