"""The pictures of the two notebooks on Tomić and Maletić's generators."""

from __future__ import annotations

import io

import numpy as np
import pandas as pd
from IPython.display import Image

from trafficlab.charts import Axis, Chart, Grid, Line, lines
from trafficlab.course.tomic_runs import GENERATORS, shares


def traffic(generator: str = "Pareto", H: float = 0.85, load: float = 0.5) -> Chart:
    """Figure 1: half a million slots, averaged over each thousand."""
    y = shares(generator, H, load, slots=500_000, seed=1).aggregate(10, "mean").values
    axes = Axis("time (thousands of slots)"), Axis("share of slots busy", limits=(0, 1.05))
    return Chart(f"{generator}, H = {H:.2f}", *axes, [Line(np.arange(y.size), y)], synthetic=True)


def pareto_and_exponential(alpha: float) -> Grid:
    """Figure 3, and the tails: Pareto lengths from 1 up, and exponential ones of the same mean."""
    mean = alpha / (alpha - 1)
    near = np.append(np.linspace(0, 0.999, 10), np.geomspace(1, 8, 60))
    far = np.geomspace(1, 1000, 100)
    pareto = np.where(near >= 1, alpha * np.maximum(near, 1) ** (-alpha - 1), 0)
    densities = {"Pareto": (near, pareto), "exponential": (near, np.exp(-near / mean) / mean)}
    tails = [Line(far, far**-alpha, "Pareto"), Line(far, np.exp(-far / mean), "exponential")]
    x, y = Axis("length t (slots)", log=True), Axis("P(length > t)", log=True, limits=(1e-6, 1))
    left = lines(densities, f"Densities with a mean of {mean:g}", x.label, "probability density")
    return Grid([left, Chart("Their tails", x, y, tails)])


def chain_diagram() -> Image:
    """Figure 5: the first states of the Markov chain, and the moves between them."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 2.5), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1, 4.6), ylim=(-0.55, 1.4))
    axes.set_axis_off()

    def arrow(start: tuple[float, float], end: tuple[float, float], bend: float) -> None:
        style = {"arrowstyle": "-|>", "color": "black", "connectionstyle": f"arc3,rad={bend}"}
        axes.annotate("", end, start, arrowprops=style)

    def write(x: float, y: float, text: str) -> None:
        axes.text(x, y, text, ha="center", va="center", size=12)

    axes.scatter(range(4), [0] * 4, 1300, ["white"] + ["#cfe3f7"] * 3, edgecolors="black")
    for k in range(4):
        write(k, 0, str(k))
        write(k, -0.38, "on" if k else "off")
        arrow((k + 0.8, 0), (k + 0.19, 0), 0)
        write(k + 0.5, -0.13, "1")
    for k in range(1, 4):
        arrow((0, 0.19), (k - 0.05, 0.19), -0.6)
        write(0.75 * k, 0.25 * k + 0.29, f"$f_{k}$")
    arrow((-0.15, -0.13), (-0.15, 0.13), -2.8)
    write(-0.62, 0, "$f_0$")
    write(4.05, 0, "…")
    figure.savefig(picture := io.BytesIO(), format="png")
    return Image(picture.getvalue(), alt="State 0 jumps to any state k, which counts down to 0.")


def hurst_errors(both: pd.DataFrame, method: str) -> Grid:
    """One method's mean estimate less the H asked for, from ``beside_the_paper``."""
    axes = Axis("H asked for"), Axis("estimate − H", limits=(-0.25, 0.1))
    charts = []
    for source, title in (("ours", "Our runs"), ("paper", "The paper's runs")):
        table = both.loc[source, "mean"].xs(method, level="method").unstack("generator")
        curves = [Line(table.index, table[name] - table.index, name) for name in GENERATORS]
        charts.append(Chart(f"{title}, by {method}", *axes, curves, synthetic=True))
    return Grid(charts)


def mean_load_errors(errors: pd.Series) -> Grid:
    """Figure 6: the means of ``load_errors``, with a chart for each H."""
    means = errors.groupby(["H", "generator", "load"]).mean()
    reach = 1.1 * means.abs().max()
    axes = Axis("load asked for"), Axis("measured − asked for", limits=(-reach, reach))
    charts = []
    for H in means.index.unique("H"):
        curves = [Line(means[H, name].index, means[H, name], name) for name in GENERATORS]
        charts.append(Chart(f"Error in the load, H = {H}", *axes, curves, synthetic=True))
    return Grid(charts)
