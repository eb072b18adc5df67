"""The longer figures and tables of the notebooks on Lu, Petr and Frost's report."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trafficlab.charts import Axis, Chart, Grid, Line, lines
from trafficlab.core.checks import Floats
from trafficlab.core.errors import quiet
from trafficlab.evaluation.fitting import fit
from trafficlab.models.gaussian import FARIMA
from trafficlab.stats import acf, log_lags
from trafficlab.stats.scaling import block_variances
from trafficlab.traces import Series

Twins = Mapping[str, Sequence[Series]]
"""The twins of each kind, by the kind's name."""


def paths(pairs: Mapping[float, tuple[Floats, Floats]]) -> Grid:
    """Figure 3-1: for each d, its direct path and Hosking's, scaled to mean 0 and variance 1."""
    axes = Axis("step"), Axis("value", limits=(-4, 4))
    charts = [
        Chart(
            f"{method}, d = {d}",
            *axes,
            [Line(np.arange(x.size), (x - x.mean()) / x.std(), color=color)],
            synthetic=True,
        )
        for d, pair in pairs.items()
        for color, (method, x) in enumerate(zip(("Direct", "Hosking"), pair, strict=True))
    ]
    return Grid(charts, height=190)


def start_up(measured: Mapping[str, Floats], exact: Floats) -> Chart:
    """The share of the true variance at each step: measured for each method, and in theory."""
    shares = {f"{name}, measured": share for name, share in measured.items()}
    curves = {}
    for name, share in {**shares, "direct, in theory": exact}.items():
        steps = log_lags(share.size, 40)
        curves[name] = steps, share[steps - 1]
    labels = "The start-up error", "values generated", "share of the true variance"
    chart = lines(curves, *labels, log="x", points=shares, synthetic=True)
    return replace(chart, y=replace(chart.y, limits=(0, 1.1)))


def autocorrelations(
    ds: Sequence[float],
    direct: Mapping[float, Floats],
    exact: Mapping[float, Floats],
    predicted: Mapping[float, Floats],
) -> Grid:
    """Figure 4-1 for each d. The measured arrays have a row a path, and a column a lag from 0."""
    charts = []
    for d in ds:
        lags = log_lags(predicted[d].size - 1, 60)
        curves = {
            "direct paths": (lags, direct[d].mean(axis=0)[lags]),
            "exact paths": (lags, exact[d].mean(axis=0)[lags]),
            "theory": (lags, FARIMA(d).acf(lags)),
            "predicted": (lags, predicted[d][lags]),
        }
        labels = f"d = {d}", "lag", "autocorrelation"
        charts.append(lines(curves, *labels, log="x", dashed=["predicted"], synthetic=True))
    return Grid(charts)


def filtered(models: Sequence[FARIMA], samples: Sequence[Series]) -> Grid:
    """Figures 5-1 and 5-2: the variance-time plot of each sample, and each model's correlation."""
    steps = log_lags(1000, 40)
    variances = {
        model.title: (steps, block_variances(x.values / x.values.std(), steps))
        for model, x in zip(models, samples, strict=True)
    }
    theory = {model.title: (steps, model.acf(steps)) for model in models}
    labels = "Variance-time plot", "block size", "relative variance of means"
    left = lines(variances, *labels, log="xy", synthetic=True)
    return Grid([left, lines(theory, "Theory", "lag", "autocorrelation", log="xy")])


def convergence(history: Floats, true: Mapping[str, float]) -> Chart:
    """Each column of ``history`` against the values seen, with its ``true`` value dashed."""
    seen = log_lags(len(history), 200)
    marks = []
    for k, (name, value) in enumerate(true.items()):
        marks.append(Line(seen, history[seen - 1, k], name, k))
        marks.append(Line(seen[[0, -1]], [value, value], color=k, style="dashed"))
    axes = Axis("values seen", log=True), Axis("coefficient")
    caption = "The dashed lines are the true coefficients."
    return Chart("Pseudo-linear regression", *axes, marks, caption, synthetic=True)


def _fitted(series: Series, p: int, q: int, d: float, method: str = "lu") -> FARIMA:
    with quiet():  # these trials fit wrong models on purpose, and their tables show the harm
        model = fit(series, "farima", p=p, q=q, d=d, method=method).model
    assert isinstance(model, FARIMA)
    return model


def _coefficients(model: FARIMA) -> list[float]:
    """With the signs of the report's regression, which adds the MA terms."""
    return [*model.ar, *np.negative(model.ma)]


def trial(
    d: float, b: Sequence[float], c: Sequence[float], n: int, report: Sequence[float]
) -> pd.DataFrame:
    """One of Tables 5.1 to 5.3: AR terms ``b`` and MA terms ``c``, estimated from ``n`` values."""
    path = FARIMA(d, b, [-term for term in c]).sample(n, seed=1, method="direct")
    runs = {"regression": (d, "lu"), "Whittle": (d, "whittle")}
    if d:
        runs["regression, not differenced"] = 0, "lu"
    rows = {name: _coefficients(_fitted(path, len(b), len(c), *how)) for name, how in runs.items()}
    names = [f"b{k + 1}" for k in range(len(b))] + [f"c{k + 1}" for k in range(len(c))]
    table = pd.DataFrame({"true": [*b, *c], "the report": report, **rows}, names).T
    return table.rename_axis(columns="synthetic")


def against_twins(
    measure: Callable[[Series], Mapping[str, float]], film: Series, twins: Twins
) -> pd.DataFrame:
    """The film's measures, then their least, median and most over the twins of each kind."""
    rows = {"film": pd.Series(measure(film))}
    for kind, videos in twins.items():
        table = pd.DataFrame(map(measure, videos))
        rows[f"{kind}, least"] = table.min()
        rows[f"{kind}, median"] = table.median()
        rows[f"{kind}, most"] = table.max()
    synthetic = "all are synthetic" if film.synthetic else "twins are synthetic"
    return pd.DataFrame(rows).T.rename_axis(columns=synthetic)


def film_correlations(film: Series, twins: Twins) -> Grid:
    """Figure 6-3: the film's autocorrelation and its twins' mean, by frame and by 12 frames."""
    groups = {film.name: [film], **{f"synthetic {kind} twins": twins[kind] for kind in twins}}

    def chart(title: str, frames: int, lags: Sequence[int], log: str) -> Chart:
        curves = {
            name: (
                np.multiply(lags, frames),
                np.mean([acf(video.aggregate(frames), lags) for video in videos], axis=0),
            )
            for name, videos in groups.items()
        }
        labels = title, "lag (frames)", "autocorrelation"
        drawn = lines(curves, *labels, log=log, ink=film.name, dashed=list(groups)[2:])
        return replace(drawn, y=replace(drawn.y, limits=(-0.1, 1.3)))  # room for the legend

    near = chart("Single frames", 1, range(1, 50), "")
    return Grid([near, chart("Totals of 12 frames", 12, log_lags(1000).tolist(), "x")])


def film_orders(film: Series, d: float, orders: Sequence[tuple[int, int]]) -> pd.DataFrame:
    """For each (p, q), the fitted model's correlations, and how far its coefficients move."""
    lags, size = [1, 3, 12], len(film) // 4
    rows = {"the film": [*acf(film, lags), np.nan]}
    for p, q in orders:
        quarters = [film[k * size : (k + 1) * size] for k in range(4 if p + q else 0)]
        found = [_coefficients(_fitted(quarter, p, q, d)) for quarter in quarters]
        change = np.ptp(found, axis=0).max() if found else np.nan
        rows[f"p = {p}, q = {q}"] = [*_fitted(film, p, q, d).acf(lags), change]
    return pd.DataFrame(rows, [*(f"r({k})" for k in lags), "change between quarters"]).T
