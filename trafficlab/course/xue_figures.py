"""The figures of the notebook on Xue et al., and the paper's tables beside ours."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from trafficlab.charts import Chart, Grid, lines
from trafficlab.core.checks import Floats
from trafficlab.evaluation.fitting import Fit
from trafficlab.models.gaussian import FARIMA, fractional_difference
from trafficlab.models.gaussian.windows import WindowFits
from trafficlab.stats import acf, periodogram
from trafficlab.traces import Series

_LAGS = np.arange(1, 101)


def table_1(estimate: Callable[[Floats], float], paths: int) -> pd.DataFrame:
    """H by ``estimate`` for both generators and after differencing, as a mean over ``paths``."""
    paper = pd.DataFrame(
        {
            "direct": [0.614, 0.721, 0.819, 0.924, 0.961],
            "Hosking": [0.613, 0.714, 0.821, 0.911, 0.966],
            "differenced": [0.521, 0.540, 0.537, 0.544, 0.543],
        },
        pd.Index([0.1, 0.2, 0.3, 0.4, 0.45], name="d"),
    )

    def three(d: float, seed: int) -> list[float]:
        direct, exact = (FARIMA(d).sample(20_000, seed, method=m) for m in ("direct", "hosking"))
        return [estimate(x.values) for x in (direct, exact, fractional_difference(direct, d))]

    rows = [
        np.mean([three(d, row * paths + k) for k in range(paths)], axis=0)
        for row, d in enumerate(paper.index)
    ]
    ours = pd.DataFrame(rows, paper.index, paper.columns)
    return pd.concat({"our H (synthetic)": ours, "paper's H": paper}, axis=1)


def table_3(arima: Fit, ar: Fit) -> pd.DataFrame:
    """The AR coefficients of the two short-memory rivals, a row for each lag."""
    papers = {
        "ARIMA": (arima, [-0.47, -0.49, -0.39, -0.29, -0.20, -0.24, -0.17, -0.11, -0.07, -0.04]),
        "AR": (ar, [0.48, -0.03, 0.07, 0.08, 0.07, -0.05, 0.05, 0.05]),
    }
    columns = {}
    for name, (fitted, paper) in papers.items():
        terms = [f"phi{k + 1}" for k in range(len(paper))]
        columns[name, "ours"] = pd.Series(fitted.params)[terms]
        columns[name, "paper"] = pd.Series(paper, terms)
    return pd.concat(columns, axis=1)


def table_5(windows: WindowFits) -> pd.DataFrame:
    """FARIMA(1,d,1) in each of the first five windows of 20 s."""
    paper = {
        "d": [0.295, 0.278, 0.352, 0.281, 0.300],
        "phi1": [-0.171, -0.114, -0.185, -0.176, -0.160],
        "theta1": [-0.374, -0.306, -0.330, -0.306, -0.280],
    }
    ours = windows.table[list(paper)]
    return pd.concat({"ours": ours, "paper": pd.DataFrame(paper, ours.index)}, axis=1)


def _beside_the_trace(title: str, series: Series, others: Mapping[str, Floats]) -> Chart:
    curves = {name: (_LAGS, y) for name, y in {"trace": acf(series, _LAGS), **others}.items()}
    labels = title, "lag (bins of 10 ms)", "autocorrelation"
    dashed = curves.keys() & {"theory"}
    return lines(curves, *labels, ink="trace", dashed=dashed, synthetic=series.synthetic)


def _smoothed_spectrum(series: Series) -> tuple[Floats, Floats]:
    frequencies, power = (x[: x.size // 8 * 8].reshape(-1, 8) for x in periodogram(series))
    return frequencies.mean(axis=1), power.mean(axis=1)


def before_and_after(series: Series, d: float) -> Grid:
    """Figures 1 and 2: the autocorrelation and the spectrum, with and without differencing."""
    after, name = fractional_difference(series, d), f"differenced by {d:.2f}"
    spectrum = lines(
        {"trace": _smoothed_spectrum(series), name: _smoothed_spectrum(after)},
        "Figure 2: periodogram, in means of 8",
        "frequency (radians per bin)",
        "power (packets²)",
        log="xy",
        ink="trace",
        synthetic=series.synthetic,
    )
    decay = _beside_the_trace("Figure 1: autocorrelation", series, {name: acf(after, _LAGS)})
    return Grid([decay, spectrum])


def correlations(series: Series, twins: Mapping[str, Floats], theory: Mapping[str, Floats]) -> Grid:
    """Figures 3 to 6, from each model's autocorrelation at lags 1 to 100, by its title."""
    charts = []
    for number, title in enumerate(twins, start=3):
        curves = {"synthetic twins": twins[title]}
        if title in theory:
            curves["theory"] = theory[title]
        charts.append(_beside_the_trace(f"Figure {number}: {title}", series, curves))
    return Grid(charts)
