"""The figures, tables and exercises of the two notebooks on Laner's TARMA."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from trafficlab import datasets
from trafficlab.charts import Chart, Grid, lines
from trafficlab.core.checks import Floats
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import Fit, fit
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.models import TARMA, ARMAFilter, Polynomial, Weighting
from trafficlab.queueing.delays import QUANTILES, log_ratios
from trafficlab.stats import acf, xcf
from trafficlab.stats.hermite import hermite_weights, predistorted
from trafficlab.stats.sample import midranks
from trafficlab.traces import Arrivals, Streams, merged


def polynomial_distances(orders: Iterable[int]) -> pd.DataFrame:
    """The largest distance between each standard law's CDF and its polynomial's, by order."""
    laws = {
        "log-normal": stats.lognorm(0.5),
        "uniform": stats.uniform(),
        "exponential": stats.expon(),
        "Weibull": stats.weibull_min(2),
        "gamma": stats.gamma(4),
    }
    levels = special.ndtr(np.linspace(-5, 5, 400))

    def distance(law: Any, order: int) -> float:
        return float(np.abs(Polynomial.of(law, order).cdf(law.ppf(levels)) - levels).max())

    rows = {order: [distance(law, order) for law in laws.values()] for order in orders}
    return pd.DataFrame(rows, list(laws)).T


def polynomial_charts(distances: pd.DataFrame) -> Grid:
    """Figure 6: the ``polynomial_distances``, and two fits to a Pareto tail."""
    by_order = {str(name): (distances.index, distances[name]) for name in distances}
    z = np.geomspace(1, 1e8, 100)
    tails = {"Pareto": (z, 1 / z)}
    for tail in (1, 0):
        tails[f"tail={tail}"] = z, 1 - Polynomial.of(stats.pareto(1), 18, tail).cdf(z)
    left = lines(by_order, "Standard distributions", "order", "largest CDF distance", log="y")
    title = "A heavy tail, at order 18"
    right = lines(tails, title, "value", "share above", log="xy", ink="Pareto", dashed=["tail=1"])
    return Grid([left, right])


def tail_chart(waits: Mapping[str, Floats]) -> Chart:
    """Figure 1: the share of each run's waits, given in seconds, that exceed each time."""
    ms = np.geomspace(0.1, 1000, 150)
    curves = {name: (ms, stats.ecdf(1000 * each).sf.evaluate(ms)) for name, each in waits.items()}
    labels = "Queue tail at 80% load", "wait (ms)", "share waiting longer"
    return lines(curves, *labels, log="xy", synthetic=True)


def _streams(fitted: Fit) -> dict[str, Floats]:
    """The values that each of the model's streams was fitted to, by its name."""
    trace: Any = fitted.trace
    if isinstance(trace, Arrivals):
        columns = [trace.gaps, np.asarray(trace.sizes)[:-1]]
    else:
        columns = [np.asarray(each) for each in (trace if isinstance(trace, Streams) else [trace])]
    return dict(zip(_tarma(fitted).streams, columns, strict=True))


def _tarma(fitted: Fit) -> TARMA:
    assert isinstance(fitted.model, TARMA)
    return fitted.model


def _beside(fitted: Fit, x: Any, measured: Any, modelled: Any, *labels: str) -> Chart:
    curves = {"trace": (x, measured), "model": (x, modelled)}
    synthetic = merged(fitted.trace).synthetic
    return lines(curves, *labels, ink="trace", dashed=["model"], synthetic=synthetic)


def xcf_chart(title: str, fitted: Fit, reach: int) -> Chart:
    """Figure 7: the measured and the modelled XCF of two streams, ``reach`` lags to each side."""
    lags, (first, second) = np.arange(-reach, reach + 1), _streams(fitted).values()
    curves = xcf(first, second, lags), _tarma(fitted).xcf(lags)
    return _beside(fitted, lags, *curves, title, "lag (packets)", "cross-correlation")


def distribution_charts(fits: Mapping[str, Fit]) -> Grid:
    """Figure 8a: the CDF of the packet sizes beside that of each fit."""
    z, charts = np.arange(2000), []
    for name, each in fits.items():
        curves = stats.ecdf(_streams(each)["sizes"]).cdf.evaluate(z), _tarma(each).cdf(z, "sizes")
        charts.append(_beside(each, z, *curves, f"Sizes: {name}", "size (bytes)", "share below"))
    return Grid(charts)


def frame_charts(movie: Fit) -> list[Chart]:
    """Figures 10b and 10c: a film's ACF, and some of its frames beside a twin's."""
    steps, (frames,) = np.arange(1, 61), _streams(movie).values()
    acfs = acf(frames, steps), _tarma(movie).acf(steps)
    stretches = frames[3000:3060], movie.simulate(seed=1).values[3000:3060]
    return [
        _beside(movie, steps, *acfs, "Autocorrelation of frames", "lag (frames)", "correlation"),
        _beside(movie, steps, *stretches, "Sixty frames, and a synthetic twin's", "frame", "bytes"),
    ]


def largest_distances(fitted: Fit) -> pd.DataFrame:
    """Table 4: each stream's largest miss in CDF, in ACF to lag 1,000, and in XCF to lag 100."""
    model, streams = _tarma(fitted), _streams(fitted)
    lags, near = np.arange(1, 1001), np.arange(-100, 101)
    first, *others = streams.values()
    cross = model.xcf(near) - xcf(first, others[0], near) if others else np.nan
    rows = {}
    for name, values in streams.items():
        z = np.unique(values)
        z = np.append(z, np.nextafter(z, 0))  # both sides of each step
        distribution = model.cdf(z, name) - stats.ecdf(values).cdf.evaluate(z)
        memory = model.acf(lags, name) - acf(values, lags)
        rows[name] = [np.abs(miss).max() for miss in (distribution, memory, cross)]
    return pd.DataFrame(rows, ["CDF", "ACF", "XCF"]).T


def wait_ratios(error: QueueError) -> pd.DataFrame:
    """The ratios (m + 1) / (t + 1) of a queue error, by load and by quantile."""
    ratios = np.exp(log_ratios(error.trace_quantiles, error.model_quantiles))
    return pd.DataFrame(ratios, [f"{load:.0%} load" for load in error.loads], QUANTILES)


def worst_misses(error: QueueError) -> str:
    """The quantile that misses most at each load, in words."""
    parts = []
    for load, row in wait_ratios(error).iterrows():
        level = np.log(row).abs().idxmax()
        factor, side = max((row[level], "long"), (1 / row[level], "short"))
        miss = f"the {level} quantile is {factor:.1f} times too {side}"
        parts.append(f"at {load} {miss if factor >= 1.05 else 'no quantile misses by 5%'}")
    return "; ".join(parts)


def _squared_correlation() -> float:
    return float(TARMA(Polynomial([0, 0, 1]), ARMAFilter(ar=0.8)).acf(1))


def _memoryless_film_error() -> float:
    film = datasets.load("starwars-iv", stand_in=True)
    return float(fit(film, "tarma", poles=0).queue_error())


def _skewed_values() -> Floats:
    return np.random.default_rng(0).exponential(size=50)


def _largest_coupling() -> float:
    unbent, filters = Polynomial([0, 1], low=None), [ARMAFilter(ar=0.9), ARMAFilter(ar=0.5)]
    return float(TARMA([unbent, unbent], filters, Weighting.lag_zero(1.0)).xcf(0))


def _weighting() -> Weighting:
    return Weighting.cholesky([0.05, -0.1, 0.3, 0.2, -0.05])


EXERCISES = {
    "laner-1": Exercise(
        _squared_correlation, "Y² is Polynomial([0, 0, 1]); ask for .acf(1).", 0.01
    ),
    "laner-2": Exercise(
        lambda: 1 - math.pi**2 / 6, "Ask .correlated for -1, and read .xcf(0).", 0.02
    ),
    "laner-3": Exercise(_memoryless_film_error, "Fit the film with poles=0.", 0.2),
    "laner-4": Exercise(
        lambda: predistorted(hermite_weights(np.exp) ** 2, 0.5),
        "The covariance is the series of an exponential, without its first term.",
        0.005,
    ),
    "laner-5": Exercise(
        lambda: special.ndtri(midranks(_skewed_values()) / 50),
        "np.argsort gives the order. Applied twice, it gives each value's rank, from 0.",
        1e-6,
        trial=lambda normal_scores: normal_scores(_skewed_values()),
    ),
    "laner-6": Exercise(_largest_coupling, "The series is geometric, and r is at most 1.", 0.005),
    "laner-7": Exercise(
        lambda: _weighting().xcf(range(4)),
        "The first stream's tap at delay d meets the second's at delay d + lag.",
        1e-6,
        trial=lambda weighting_xcf: [weighting_xcf(_weighting().taps, lag) for lag in range(4)],
    ),
}
