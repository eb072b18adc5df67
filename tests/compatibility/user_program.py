"""A program that a user of the first release could have written, and the numbers that it prints.

It uses public names only. Each section yields ``(label, numbers)``, and states how closely a later
release must repeat them.
"""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import trafficlab as tl
from trafficlab import models

EXACT = 1e-8  # formulas and seeded samples differ between processors only by rounding
CONVERGED = 2e-3  # a search that ends on one peak
SEARCHED = 0.1  # a search with many peaks, among which rounding can choose

SECTIONS = {}
HURST_METHODS = (
    *("rs", "variance-time", "periodogram", "whittle", "whittle-farima", "local-whittle"),
    *("wavelet", "dfa", "correlation-ratio"),
)


def section(tolerance):
    def add(function):
        SECTIONS[function.__name__] = function, tolerance
        return function

    return add


@cache
def lan():
    return tl.datasets.load("synthetic-lan")[:12_000]


@cache
def counts():
    return tl.datasets.load("synthetic-counts")[:4000]


@cache
def video():
    return tl.datasets.load("synthetic-video")[:3000]


def digest(traffic):
    """The first values, and sums that any later value would change."""
    if isinstance(traffic, tuple):
        return [number for trace in traffic for number in digest(trace)]
    if isinstance(traffic, tl.Series):
        columns = [traffic.values]
        if traffic.frame_types is not None:
            columns.append(np.unique(traffic.frame_types, return_inverse=True)[1])
        numbers = [len(traffic), traffic.step or 0]
    else:
        columns = [traffic.gaps] if traffic.sizes is None else [traffic.gaps, traffic.sizes]
        numbers = [len(traffic)]
    for x in columns:
        numbers += [*x[:4], x.mean(), x.std(), np.abs(x) @ np.linspace(0, 1, x.size)]
    return numbers


@section(EXACT)
def traces():
    for name in ("synthetic-lan", "synthetic-poisson", "synthetic-video", "synthetic-counts"):
        yield name, digest(tl.datasets.load(name))
    yield "rate", [lan().rate, lan().duration, lan().default_bin]
    yield "bin", digest(lan().bin()) + digest(lan().bin(0.1, of="bytes"))
    yield "between", digest(lan().between(2, 20)) + digest(counts().between(2, 20))
    yield "aggregate", digest(counts().aggregate(7)) + digest(counts().aggregate(7, "mean"))
    yield "from_gaps", digest(tl.Arrivals.from_gaps([1, 2, 0.5], [60, 70, 80, 90]))
    yield "pandas", digest(tl.Arrivals.from_pandas(lan().to_pandas()))
    yield "pandas series", digest(tl.Series.from_pandas(video().to_pandas()))


@section(EXACT)
def files():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for ending in ("csv", "parquet", "pcap"):
            lan()[:500].save(folder / f"lan.{ending}")
            yield ending, digest(tl.load(folder / f"lan.{ending}"))
        yield "binned while read", digest(tl.load(folder / "lan.pcap", bin=0.1, of="bytes"))
        (flow,) = tl.io.flows(folder / "lan.pcap")
        yield "flow", [flow.packets, flow.bytes]
        (folder / "mine.csv").write_text("at;length\n0,5;60\n20;1500\n50,25;90\n", "utf-8")
        yield "text", digest(tl.load(folder / "mine.csv", time="at", size="length", unit="ms"))
    yield "gaps", digest(tl.load([0.5, 0.1, 0.7], kind="gaps"))
    yield "counts", digest(tl.load([5, 1, 7], kind="counts", step=60))


@section(EXACT)
def statistics():
    yield "acf", tl.stats.acf(lan(), [1, 10, 100])
    yield "acf by fft", tl.stats.acf(counts(), range(400))[::57]
    yield "xcf", tl.stats.xcf(lan().gaps, lan().sizes[:-1], [-1, 0, 1])
    yield "periodogram", np.array(tl.stats.periodogram(counts()))[:, ::400]
    yield "variance_time", np.array(tl.stats.variance_time(counts()))[:, ::6]
    yield "log_lags", tl.stats.log_lags(5000)[::9]
    yield "idc", tl.stats.idc(lan()).index[::6]
    yield "idi", tl.stats.idi(lan()).index[::6]
    tail = tl.stats.hill(lan())
    yield "hill", [tail.alpha, *tail.ci, tail.k, tail.threshold]
    yield "differenced", digest(models.fractional_difference(counts(), 0.3))


@section(CONVERGED)
def hurst():
    default = tl.hurst(lan())
    yield "default", [default.H, default.d, *default.ci, *default.fit_range]
    for method in HURST_METHODS:
        estimate = tl.hurst(counts(), method)
        yield method, [estimate.H, *estimate.ci, *estimate.fit_range]
    yield "range", tl.hurst(counts(), "variance-time", fit_range=(10, 300)).H
    yield "orders", tl.hurst(counts(), "whittle-farima", p=1).H
    test = tl.stats.qu_test(counts())
    yield "qu", [test.statistic, test.H, test.m]


@section(EXACT)
def samples():
    sizes = models.Empirical.of(lan().sizes)
    curve = models.Polynomial([200, 40, 5])
    players = models.TARMA([curve, curve], models.ARMAFilter(ar=0.9), step=0.04)
    for label, model in {
        "Poisson": models.Poisson(100),
        "Poisson counts": models.Poisson(100, step=0.1),
        "Renewal": models.Renewal(models.Empirical.of(lan().gaps)),
        "FGN": models.FGN(0.8),
        "FGN mapped": models.FGN(0.8, marginal=sizes),
        "FARIMA": models.FARIMA(0.3, ar=[0.5], ma=[-0.3], mean=10, sigma=2),
        "FARIMA clipped": models.FARIMA(0.3, marginal=models.Clipped(5, 9)),
        "ARIMA": models.ARIMA(1, ma=[0.8]),
        "ParetoOnOff": models.ParetoOnOff(0.8, sources=4),
        "FiniteChain": models.FiniteChain(0.8),
        "InfiniteChain": models.InfiniteChain(0.8),
        "MGInfinity": models.MGInfinity(0.8, active=5),
        "FGNPackets": models.FGNPackets(0.8, 50, 25, sizes=sizes),
        "MWM": models.MWM([2, 5, 9]),
        "MAP": models.MAP.two_state(0.01, 5, 0.9),
        "TARMA": players.correlated(0.6),
    }.items():
        yield label, digest(model.sample(1000, seed=1))
    for method in ("hosking", "paxson"):
        yield f"FGN {method}", digest(models.FGN(0.8).sample(300, seed=1, method=method))
    for method in ("hosking", "direct"):
        yield f"FARIMA {method}", digest(models.FARIMA(0.3).sample(300, seed=1, method=method))
    yield "chunks", digest(next(models.InfiniteChain(0.8).chunks(500, seed=1)))
    yield "monte_carlo", tl.monte_carlo(models.Poisson(5), lambda t: t.rate, 100, runs=3)


@section(EXACT)
def formulas():
    bursty = models.MAP.two_state(1, 3, 0.99).kron(models.MAP.two_state(1, 2, 0.5))
    yield "MAP", [bursty.rate, bursty.scv, bursty.gamma2, bursty.moment(3), *bursty.stationary]
    yield "MAP curves", [*bursty.acf([1, 100]), *bursty.pdf([0.5]), *bursty.idc([1, 100])]
    yield "MAP joint", [bursty.joint_moment([0, 1, 5]), *bursty.acf_spectrum()([1, 9])]
    yield "FARIMA", [*models.FARIMA(0.3, [0.5]).acf([1, 50]), models.FARIMA(0.3, [0.5]).variance]
    forecast = models.FARIMA(0.3, mean=3).forecast(counts(), 3)
    yield "forecast", [*forecast.mean, *forecast.low, *forecast.high]
    tarma = models.TARMA(models.Polynomial([200, 40, 5]), models.ARMAFilter(ar=0.9, ma=0.3))
    yield "TARMA", [*tarma.acf([1, 20]), *tarma.cdf([250]), *tarma.pdf([250])]


@section(EXACT)
def queues():
    for label, options in {
        "unlimited": {"utilization": 0.8},
        "bytes": {"utilization": 0.8, "buffer": 20_000},
        "packets": {"utilization": 0.8, "buffer": 20, "buffer_unit": "packets"},
    }.items():
        met = tl.queue(lan(), **options)
        yield label, [met.capacity, met.waits.mean(), met.waits.max(), met.loss, met.work_loss]
    yield "series", tl.queue(counts(), 0.9, buffer=40).loss
    bursty = models.MAP.two_state(0.01, 5, 0.9)
    for service in ("exponential", "deterministic"):
        solved = tl.queueing.solve(bursty, 0.7, service=service)
        yield service, [solved.mean_wait, solved.over_time.mean, *solved.at_arrivals.tail([0, 50])]
    yield "MAP/M/1/K", tl.queueing.solve(bursty, 0.7, buffer=30).loss
    cells = tl.queueing.multiplex(video()[:400], buffers=[5, 20])
    yield "multiplex", [cells.cells, cells.line_rate, *cells.lost, *cells.mean_delay]


def fitted(fit):
    return [*fit.params.values(), fit.model.n_params]


@section(CONVERGED)
def fits():
    for name in ("poisson", "renewal", "map2", "mmpp2", "mwm", "andersen-nielsen", "fgn-packets"):
        yield name, fitted(tl.fit(lan(), name))
    for name in (
        *("fgn", "farima", "ar", "arima", "chaotic-map", "pareto-on-off", "superposed-on-off"),
        *("finite-chain", "infinite-chain", "mg-infinity"),
    ):
        yield name, fitted(tl.fit(counts(), name))
    for method in ("whittle", "ml", "xue", "lu"):
        fit = tl.fit(counts(), "farima", p=1, q=0, method=method)
        yield f"farima {method}", [*fitted(fit), *fit.ci("d")]
    yield "binned", fitted(tl.fit(lan(), "fgn", bin=0.05))
    yield "windows", models.farima_windows(counts(), 2000, p=0, q=0).table["d"]


@section(SEARCHED)
def searched_fits():
    for name in ("kpc", "map-em", "tarma", "regimes"):
        fit = tl.fit(lan(), name)
        yield name, [fit.simulate(seed=1).sizes.mean(), fit.queue_error(32)]
    yield "kpc's moments", [tl.fit(lan(), "kpc", queue=False).params[k] for k in ("rate", "scv")]
    for name in ("tarma", "regimes"):
        yield f"{name} of video", tl.fit(video(), name).queue_error(32)


@section(CONVERGED)
def judging():
    fit = tl.fit(lan(), "renewal")
    yield "twin", digest(fit.simulate(seed=1))
    yield "twin of counts", digest(tl.fit(lan(), "mg-infinity").simulate(500, seed=1))
    error = fit.queue_error()
    yield "queue_error", [error, error.spread, *error.noise_floor, *error.loads]
    yield "quantiles", [*error.trace_quantiles.ravel(), *error.model_quantiles.ravel()]
    yield "between traces", tl.queue_error(lan()[:6000], lan()[6000:], loads=[0.7])
    card = fit.scorecard()
    yield "scorecard", [card.distribution, card.acf, card.variance_time, card.queue_error]
    yield "scorecard H", card.H
    check = fit.holdout()
    yield "holdout", [check.error, check.baseline]
    ranking = tl.compare(lan(), ["poisson", "renewal", "mwm"])
    yield "compare", ranking.table.set_index("model").queue_error[["poisson", "renewal", "mwm"]]
    yield "playground", tl.playground().charts[1].marks[0].y[::8]


@section(CONVERGED)
def planning():
    for label, source, target in (
        ("delay", lan(), {"delay": 0.05}),
        ("loss", lan(), {"loss": 0.01, "buffer": 30_000}),
        ("buffer", counts(), {"loss": 0.01, "capacity": 2 * counts().values.mean() / 0.1}),
        ("model", models.Poisson(100), {"delay": 0.05, "n": 20_000, "twins": 4}),
        ("sources", lan(), {"delay": 0.05, "sources": 4}),
    ):
        plan = tl.plan(source, **target)
        found = plan.buffer if "capacity" in target else plan.capacity
        yield label, [found, plan.utilization, plan.poisson, plan.gain]
        yield f"{label}: interval, H and Norros", [*plan.ci, plan.H, plan.norros]


@section(EXACT)
def a_family_of_ones_own():
    @dataclass(frozen=True, eq=False, repr=False)
    class Metronome(models.Model):
        gap: float

        @property
        def params(self):
            return {"gap": self.gap}

        def sample(self, n, seed=None):
            gaps = self.gap * np.random.default_rng(seed).uniform(0.9, 1.1, n - 1)
            return tl.Arrivals.from_gaps(gaps, synthetic=True)

    def estimate(trace, progress, stretch):
        return models.Estimate(Metronome(stretch / trace.rate))

    stretch = models.Option("stretch", float, "Stretch", "Of the gaps.", 1.0, low=0.5, high=2)
    models.register(
        models.Family("metronome", "Metronome", "Even.", "None", "arrivals", estimate, (stretch,))
    )
    yield "fit", digest(tl.fit(lan(), "metronome", stretch=2).simulate(100, seed=1))
    yield "compare", tl.compare(lan(), ["metronome"], twins=2).table.queue_error


def run(name):
    """The numbers of one section, by label."""
    return {label: np.ravel(value).astype(float).tolist() for label, value in SECTIONS[name][0]()}
