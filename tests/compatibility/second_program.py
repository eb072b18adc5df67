"""A program over everything that the second release added, and the numbers that it prints.

Like the first, it uses public names only. All its traffic is synthetic.
"""

import json
import pickle
import tempfile
import warnings
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import trafficlab as tl
from tests.compatibility.user_program import CONVERGED, EXACT, counts, digest, lan, section
from trafficlab import course, models


@cache
def requests():
    return tl.datasets.load("synthetic-requests")


@cache
def hourly():
    return requests().bin(3600)


def dated(trace):
    return [*digest(trace), trace.start.timestamp() % 86_400, trace.start.hour]


def served(trace):
    return [*digest(trace), *trace.service[:3], trace.service.sum()]


@section(EXACT)
def meanings():
    yield "requests", served(requests())
    yield "between dates", dated(requests().between("2024-06-04 09:00", "2024-06-05"))
    yield "between times of day", dated(requests().between("09:00", "17:00"))
    link = tl.Series([190, 240, 205, 180], 3600, unit="Mbit/s", start="2024-06-04 09:00+02:00")
    yield "rates", [link.per_second, *dated(link.aggregate(2)), tl.queue(link, 0.9).capacity]
    log = tl.Arrivals([0, 0, 1, 1, 1, 2, 4, 4], unit="requests")
    yield "tick", [log.tick, tl.Arrivals(log.times, tick=0).tick, *log.spread(seed=1).times]
    yield "with_service", served(log.with_service(0.2))
    yield "pandas", served(tl.Arrivals.from_pandas(requests()[:50].to_pandas()))
    yield "pickled", served(pickle.loads(pickle.dumps(requests()[:50])))


@section(EXACT)
def readings():
    jobs = (
        b"submitted,started,ended,run_ms,took\n"
        b"2024-06-04 09:00:00,2024-06-04 09:00:02,2024-06-04 09:00:07,5000,1m30s\n"
        b"2024-06-04 09:00:09,2024-06-04 09:00:10,2024-06-04 09:00:12,2000,12 ms\n"
    )
    for label, options in {
        "a column": {"service": "run_ms"},
        "two ends": {"service": ("started", "ended")},
        "cells with units": {"service": "took"},
        "a unit": {"service": "run_ms", "service_unit": "us"},
        "stamped at the end": {"service": "run_ms", "time": "ended", "stamp": "end"},
    }.items():
        yield f"service from {label}", served(tl.load(jobs, **options))
    rows = [
        f"{60 * i},eth{n},{(n + 1) * (100 + i * i % 17)}\n" for i in range(12) for n in range(2)
    ]
    export = "".join(["time,interface,bytes\n", *rows]).encode()
    yield "where", digest(tl.load(export, where={"interface": "eth1"}))
    yield "repeats", digest(tl.load(export, repeats="sum"))
    totals = b"time,octets\n0,100\n60,400\n120,900\n180,1000\n"
    yield "counter", digest(tl.load(totals, kind="counter"))
    yield "rates", [tl.load(totals, kind="rates").per_second]
    odd = b"a title\nwhen,size\n240604 090000,60\n240604 090002,what\n240604 090007,90\n"
    options = {"skip": 1, "date_format": "%y%m%d %H%M%S", "timezone": "Europe/Berlin"}
    yield "dates and bad rows", dated(tl.load(odd, time="when", bad_rows="skip", **options))
    yield (
        "two columns of time",
        digest(tl.load(b"d,t\n2024-06-04,23:59:58\n2024-06-05,00:00:03\n", time=["d", "t"])),
    )
    yield "100ns", digest(tl.load([0, 10**7, 3 * 10**7], kind="times", unit="100ns"))
    jmeter = b"timeStamp,elapsed,label,responseCode,bytes\n1717491600000,120,a,200,900\n"
    yield "a layout", served(tl.load(jmeter + b"1717491600500,80,a,200,700\n", service=True))


@section(EXACT)
def writings():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for ending, options in {"ns2": {"max_frame": 500}, "ns3": {"headers": 30}}.items():
            lan()[:200].save(path := folder / f"lan.{ending}", **options)
            yield ending, [path.stat().st_size, zlib.crc32(path.read_bytes()) % 10_007]
        for ending in ("csv", "parquet"):
            requests()[:200].save(path := folder / f"requests.{ending}")
            yield ending, [*served(tl.load(path)), *dated(tl.load(path))]
        for file, form in (("replay.js", None), ("replay.py", None), ("script", "k6")):
            requests()[:20].save(path := folder / file, form)
            yield file, ["synthetic" in path.read_text("utf-8")]


@section(EXACT)
def pools():
    week = requests()[:9000]
    for label, options in {
        "fixed": {"servers": 9},
        "waiting room": {"servers": 6, "waiting_room": 3},
        "buffer": {"servers": 6, "buffer": 9},
        "schedule": {"servers": pd.Series({"07:00": 14, "20:00": 6})},
    }.items():
        met = tl.queue(week, **options)
        figures = [met.servers, met.offered_load, met.utilization, met.loss, met.lost.sum()]
        yield label, [*figures, met.waits.mean(), met.response_times.mean()]
    yield "by speed", tl.queue(lan(), 0.8, servers=3).waits.mean()


@section(CONVERGED)
def recommendations():
    ticked = tl.Arrivals(np.floor(lan().times * 10) / 10)
    for label, source, target in (
        ("text", lan(), {"delay": "50 ms", "quantile": "p99"}),
        ("timedelta", lan(), {"delay": pd.Timedelta(50, "ms"), "quantile": "99%"}),
        ("loss", lan(), {"loss": "1%", "buffer": "30 kB"}),
        ("buffer", lan(), {"loss": "1%", "capacity": "3 Mbit/s"}),
        ("places", lan().with_sizes(None), {"loss": "1%", "capacity": "600 packets/s"}),
        ("growth", lan(), {"delay": 0.05, "growth": "+50%"}),
        ("series", counts(), {"delay": 1, "growth": 2}),
        ("below a step", counts(), {"delay": 0.01}),
        ("coarse clock", ticked, {"delay": 0.2}),
        ("fit", tl.fit(lan(), "renewal"), {"delay": 0.05, "twins": 4}),
        ("sweep", lan(), {"delay": 0.05, "sources": [1, 3], "find": "capacity"}),
    ):
        plan = tl.plan(source, **target)
        advice = [plan.recommended, plan.headroom, plan.episodes, plan.measured, plan.modelled]
        yield label, [*advice, plan.capacity, np.minimum(plan.buffer, 1e300)]
        yield f"{label}: table", plan.table.to_numpy()


def pool_figures(plan):
    advice = [plan.servers, plan.recommended, plan.headroom, plan.measured]
    rivals = [plan.offered_load, plan.utilization, plan.erlang, plan.erlang_peak]
    return [*advice, *rivals, plan.server_hours, plan.saving]


@section(CONVERGED)
def servers():
    days = requests()[:9000]
    ticked = tl.Arrivals(np.floor(days.times / 300) * 300, service=days.service)
    for label, source, target in (
        ("delay", days, {"delay": "10 s"}),
        ("no wait", days, {"delay": 0, "quantile": 0.9}),
        ("loss", days, {"loss": 0.01, "waiting_room": 2}),
        ("growth", days, {"delay": 10, "growth": 1.5, "every": "4 h"}),
        ("schedule", days, {"delay": 10, "every": "6 h"}),
        ("coarse clock", ticked, {"delay": 10}),
        ("fit", tl.fit(days, "poisson"), {"delay": 10, "twins": 2}),
    ):
        plan = tl.plan(source, find="servers", **target)
        yield label, pool_figures(plan)
        yield f"{label}: table", plan.table.to_numpy()
        if plan.schedule is not None:
            yield f"{label}: replayed", tl.queue(days, servers=plan.recommended_schedule).servers


@section(CONVERGED)
def cycles():
    found = tl.stats.cycles(requests())
    yield "found", [*found.periods, found.period, found.correlation(hourly())]
    for period in ("1 day", "daily", "1d", "1h30m", "1 week", 86_400, pd.Timedelta(12, "h")):
        yield f"period {period}", tl.stats.cycles(requests(), period).period
    yield "H without it", tl.hurst(hourly(), "whittle").without_cycle.H
    fit = tl.fit(hourly(), "seasonal", base="renewal", period="1 day")
    yield "fit", [*fit.params.values(), fit.details["base"].model.n_params]
    yield "twin", dated(fit.simulate(48, seed=1, start="2024-07-01 08:00"))
    forecast = fit.forecast(24, level=0.8)
    yield "forecast", [*forecast.to_pandas().sum(), *forecast.backtest.values()]
    yield "dates", forecast.dates.hour[:3]


@section(CONVERGED)
def rankings():
    error = tl.fit(lan(), "renewal").queue_error()
    capacity = error.capacity_error
    yield "capacity error", [capacity, *capacity.delays, *capacity.ratios]
    yield "evidence", [*error.variation, error.heavy_tailed, error.dropped, error.keeps_cycle]
    yield "a float", [round(error, 2), *json.loads(json.dumps([error])), float(f"{error:.3f}")]
    yield "pickled", pickle.loads(pickle.dumps(error)).capacity_error
    ranking = tl.compare(lan(), ["poisson", tl.fit(lan(), "renewal")], twins=2, delay="50 ms")
    yield "for a target", [ranking.question.answer, ranking.question.target.delay]
    yield "needs", [row.need for row in ranking.rows]
    yield "holdout", tl.compare(lan(), ["poisson"], twins=2, holdout=0.5).table.queue_error
    yield "horvath-telek", tl.fit(lan(), "horvath-telek", chains=3).params["rate"]
    yield "censored", digest(models.FGN(0.8, marginal=models.Censored(5, 9)).sample(99, seed=1))
    sizes = models.Empirical.of(lan().sizes)
    yield "empirical", [*sizes.cdf([100, 1000]), *sizes.pdf([700])]


@section(EXACT)
def words():
    """What a program may rely on in messages, whatever they say."""

    def is_text(texts):
        return isinstance(texts, tuple) and all(type(text) is str for text in texts)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        met = tl.queue(tl.Arrivals([0, 1, 2]), 1.5)
    (warning,) = caught
    kinds = [warning.category is tl.TrafficLabWarning, warning.filename == __file__]
    yield "a warning", [*kinds, is_text(met.notes), met.notes == (str(warning.message),)]
    try:
        tl.load(b"")
    except tl.TrafficLabError as error:
        copy = pickle.loads(pickle.dumps(error))
        yield "an error", [is_text(error.args), copy.args == error.args == (str(error),)]
    own = tl.TrafficLabError("Mine {0} `x=`."), tl.TrafficLabError(), tl.TrafficLabError("a", 2)
    yield "errors of one's own", [str(own[0]) == "Mine {0} `x=`.", *(len(e.args) for e in own)]

    def estimate(trace, progress):
        return models.Estimate(models.Poisson(trace.rate), caveats=["A {doubt}."], notes="A note.")

    fit = tl.fit(lan(), models.Family("mine", "Mine", "Mine.", "Me", "arrivals", estimate))
    texts = [fit.caveats == ("A {doubt}.",), tuple(fit.estimate.notes) == ("A note.",)]
    yield "caveats of one's own", [*texts, is_text(fit.caveats), "A note." in fit.summary()]
    again = tl.Fit(fit.name, {}, lan(), fit.estimate, caveats=("Mine.",), seconds=0.0)
    yield "a fit of one's own", again.caveats == ("Mine.",)
    trace = tl.Series([3, 1], notes=["One."]).labelled(notes=["Two."])
    yield "notes", [trace[:1].notes == ("One.", "Two."), is_text(tl.load([0, 1.5]).notes)]
    summary = trace.summary()
    yield "a summary", [isinstance(summary, str), summary.html.startswith("<div>")]
    yield "a finding", course.finding("Yes.", False, "No.") == "No."
    yield "a chart", len(tl.charts.lines({"a": ([1, 2], [3, 4])}, "T", "x", "y").marks)


@section(CONVERGED)
def studies():
    with tempfile.TemporaryDirectory() as name:
        path, changes = Path(name, "office.trafficlab"), []
        study = tl.widgets.Study(lan()[:3000], path=path)
        study.observe(changes.append, "plans")
        study.fit("poisson").wait().plan("fit1", delay="100 ms", quantile=0.9, twins=2).wait()
        study.choose_part(2, 8)
        study.judge_on("fit1", study.current).wait()
        study.load_file("mine.csv", b"0.5,60\n3.5,90\n3.0,40\n", unit="ms").wait()
        yield "loaded", [len(study.trace), study.load_options == {"unit": "ms"}, bool(changes)]
        study.load_file("empty.csv", b"").worker.wait()
        yield "refused", [study.refusal.path == "empty.csv", bool(study.refusal.message)]
        study.worker.failure = None
        study.remove("mine.csv")
        study.select(study.traces[0])
        study.wait()
        yield "saved", [study.unsaved, study.path == path.resolve(), study.file_notice == ""]
        again = tl.widgets.Study().load_file("copy.trafficlab", study.to_bytes()).wait()
        for label, each in (("live", study), ("reopened", again)):
            (kept,) = each.plans
            lengths = [len(each.trace_of(label)) for label in each.traces]
            results = [kept.plan.recommended, *each.judged.values(), each.fits[0].params["rate"]]
            yield label, [*lengths, *results, len(each.ticked), len(each.doubts), len(each.writes)]
        yield "script", [study.script.count(call) for call in ("tl.fit(", "tl.plan(")]
