"""One of each kind of result, and the names by which a program reads it."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import trafficlab as tl
from tests.compatibility.user_program import counts, lan


def _flow():
    with tempfile.TemporaryDirectory() as folder:
        lan()[:100].save(Path(folder, "lan.pcap"))
        return tl.io.flows(Path(folder, "lan.pcap"))[0]


def _poisson():
    return tl.fit(lan()[:2000], "poisson")


def _ranking():
    return tl.compare(lan()[:2000], ["poisson", "renewal"], twins=2)


def _requests():
    return tl.datasets.load("synthetic-requests")[:9000]


def _solution():
    return tl.queueing.solve(tl.models.Poisson(1), 0.5)


def _farima(**options):
    return tl.fit(counts()[:1000], "farima", p=1, q=0, **options)


MAKERS = {
    "Arrivals": lambda: lan()[:100],
    "Series": lambda: tl.datasets.load("synthetic-video")[:100],
    "Streams": lambda: tl.fit([counts()[:500], counts()[500:1000]], "tarma").simulate(seed=1),
    "limits": lambda: tl.limits,
    "io.flows": _flow,
    "io.preview": lambda: tl.io.preview(b"time,size\n0,60\n1,90\n"),
    "hurst": lambda: tl.hurst(counts()),
    "hurst all": lambda: tl.hurst(counts(), "all"),
    "stats.hill": lambda: tl.stats.hill(lan()),
    "stats.idc": lambda: tl.stats.idc(lan()),
    "stats.periodogram": lambda: tl.stats.periodogram(counts()),
    "stats.qu_test": lambda: tl.stats.qu_test(counts()),
    "stats.variance_time": lambda: tl.stats.variance_time(counts()),
    "queue": lambda: tl.queue(lan(), 0.5),
    "queueing.multiplex": lambda: tl.queueing.multiplex(tl.Series([4800] * 50, step=0.04)),
    "queueing.solve": _solution,
    "queueing.solve .over_time": lambda: _solution().over_time,
    "fit": _farima,
    "fit .estimate": lambda: _farima(method="lu").estimate,
    "fit .details residuals": lambda: _farima().details["residuals"],
    "fit .details residuals .ljung_box": lambda: _farima().details["residuals"].ljung_box,
    "fit .estimate.targets": lambda: tl.fit(lan(), "map2").estimate.targets[0],
    "fit .forecast": lambda: _farima().forecast(3),
    "fit .holdout": lambda: _poisson().holdout(twins=2),
    "fit .plot": lambda: _poisson().plot(twins=2),
    "fit .queue_error": lambda: _poisson().queue_error(2),
    "fit .scorecard": lambda: _poisson().scorecard(2),
    "fit .summary": lambda: _poisson().summary(),
    "compare": _ranking,
    "compare .rows": lambda: _ranking().rows[0],
    "plan": lambda: tl.plan(lan(), delay=0.05),
    "plan a buffer": lambda: tl.plan(lan().with_sizes(None), loss=0.01, capacity=2 * lan().rate),
    "plan a pool": lambda: tl.plan(_requests(), delay=10, find="servers", every="6 h"),
    "queue a pool": lambda: tl.queue(tl.Arrivals([0, 1, 2, 9], service=4), servers=2),
    "stats.cycles": lambda: tl.stats.cycles(_requests()),
    "models.families": lambda: tl.models.families()[0],
    "models.farima_windows": lambda: tl.models.farima_windows(counts(), 2000, p=0, q=0),
    "MAP.acf_spectrum": lambda: tl.models.MAP.two_state(1, 3, 0.5).acf_spectrum(),
}


@cache
def result(label):
    return MAKERS[label]()


def names_of(value):
    """Its attributes, and the columns, index and keys of the tables that it holds."""
    builtin = [base for base in type(value).__mro__ if not base.__module__.startswith("trafficlab")]
    inherited = {name for base in builtin for name in dir(base)}
    names = sorted(name for name in dir(value) if name[0] != "_" and name not in inherited)
    found = {"attributes": names, "fields in order": list(getattr(value, "_fields", ()))}
    for name in {"table", "to_pandas", "rows"}.intersection(names):
        held = getattr(value, name)() if callable(getattr(value, name)) else getattr(value, name)
        if isinstance(held, pd.DataFrame):
            found[f"{name} columns"], found[f"{name} index"] = list(held), [held.index.name]
        elif isinstance(held, dict):
            found[f"{name} keys"] = list(held)
    return {kind: listed for kind, listed in found.items() if listed}


def names_of_fit(name, **options):
    """The keys under which a family reports."""
    fit = tl.fit(_requests() if name == "seasonal" else lan()[:3000], name, **options)
    found = {"params": fit.params, "errors": fit.estimate.errors, "details": fit.details}
    return {kind: list(keys) for kind, keys in found.items()}


def result_names():
    found = {label: names_of(result(label)) for label in MAKERS}
    fixed = {"farima": {"p": 1, "q": 1}, "arima": {"p": 1, "q": 1}, "ar": {"p": 2}}
    for family in tl.models.families():
        found[f"fit {family.name}"] = names_of_fit(family.name, **fixed.get(family.name, {}))
    for method in ("ml", "xue", "lu"):
        found[f"fit farima {method}"] = names_of_fit("farima", p=1, q=1, method=method)
    return {f"{label}: {kind}": names for label in found for kind, names in found[label].items()}
