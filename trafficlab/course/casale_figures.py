"""Casale, Zhang and Smirni's Table 1 and figure 1, for a trace and our own fits."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trafficlab import queueing
from trafficlab.charts import Axis, Chart, Grid, Line
from trafficlab.core.checks import Floats
from trafficlab.evaluation.fitting import Fit
from trafficlab.models import MAP
from trafficlab.queueing.solved.result import Solution
from trafficlab.stats import log_lags
from trafficlab.traces import Arrivals

LOADS = (0.2, 0.5, 0.8)  # paper
_LENGTHS = log_lags(1_000_000, 400)  # display: the queue lengths at which tails are read


def table_one(trace: Arrivals, models: Mapping[str, MAP]) -> pd.DataFrame:
    """The paper's Table 1, with a column for our trace and for each of our models."""
    x = trace.gaps
    columns = {
        "paper's trace": [3.1428e-3, 3.2236, 2.0104e-6, np.nan],
        "paper's MAP(16)": [3.1428e-3, 3.2235, 1.1763e-5, 1 - 0.99995],
        "our trace": [x.mean(), x.var() / x.mean() ** 2, np.mean(x**3), np.nan],
    }
    for name, model in models.items():
        columns[name] = [model.moment(1), model.scv, model.moment(3), 1 - model.gamma2]
    rows = ["E[X] (ms)", "SCV", "E[X³] (10⁻⁶ s³)", "1 − γ₂ (10⁻⁵)"]
    return pd.DataFrame(columns, rows).mul([1e3, 1, 1e6, 1e5], axis="index")


def queue_tails(trace: Arrivals, fits: Mapping[str, Fit], twins: int) -> pd.DataFrame:
    """The share of packets that find at least x in the system, by load and x.

    There is a column for the trace, and one for the mean over each fit's twins.
    """
    columns = {"trace": _tails(trace, trace.rate)}
    for name, fit in fits.items():
        each = [_tails(fit.simulate(seed=seed), trace.rate) for seed in range(twins)]
        columns[name] = np.mean(each, axis=0)
    return pd.DataFrame(columns, pd.MultiIndex.from_product([LOADS, _LENGTHS], names=["load", "x"]))


def reached(tails: pd.DataFrame, chance: float) -> pd.DataFrame:
    """The largest x of ``queue_tails`` with at least this chance, for each column and load."""
    lengths = (tails >= chance).mul(tails.index.get_level_values("x"), axis="index")
    return lengths.groupby("load").max().T


def figure_one(tails: pd.DataFrame, synthetic: bool) -> Grid:
    """A chart of ``queue_tails`` for each load. ``synthetic`` says whether the trace is."""
    charts = []
    for load in LOADS:
        curves = [Line(_LENGTHS, tails.loc[load, name], name) for name in tails.columns[1:]]
        title = f"{load:.0%} load: {'stand-in' if synthetic else 'the trace'} and synthetic twins"
        charts.append(_beside_the_trace(tails.loc[load, "trace"], curves, title, 1e-5, synthetic))
    return Grid(charts, height=340)


def solved_figure(
    tails: pd.DataFrame, solutions: Mapping[float, Solution], synthetic: bool
) -> Grid:
    """The trace's tail at each load, beside a solved one that goes down to one in a billion."""
    charts = []
    for load, solution in solutions.items():
        curve = Line(_LENGTHS, solution.at_arrivals.tail(_LENGTHS - 1), "the MAP, solved")
        title = f"{load:.0%} load"
        charts.append(_beside_the_trace(tails.loc[load, "trace"], [curve], title, 1e-9, synthetic))
    return Grid(charts)


def _tails(traffic: Arrivals, rate: float) -> Floats:
    """With a fixed service time, a packet's wait says how many it found ahead of it."""
    rows = []
    for load in LOADS:
        capacity = rate / load
        found = np.sort(np.ceil(queueing.queue(traffic, capacity=capacity).waits * capacity))
        rows.append(1 - np.searchsorted(found, _LENGTHS) / found.size)
    return np.concatenate(rows)


def _beside_the_trace(
    measured: Floats, curves: list[Line], title: str, least: float, synthetic: bool
) -> Chart:
    marks = [Line(_LENGTHS, measured, "trace", "ink"), *curves]
    longest = max(_LENGTHS[np.asarray(mark.y) >= least].max(initial=1) for mark in marks)
    x = Axis("packets found, x", log=True, limits=(1, 1.3 * longest))
    y = Axis("P(queue ≥ x)", log=True, limits=(least, 1))
    return Chart(title, x, y, marks, synthetic=synthetic)
