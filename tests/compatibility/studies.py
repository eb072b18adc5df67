"""What a user can read from a saved study, through public names alone.

``python -m tests.compatibility.studies NAME`` saves a study that holds every kind of result. Run it
once for each version of the format. All its traffic is synthetic.
"""

import sys
from pathlib import Path

import numpy as np

import trafficlab as tl

STUDIES = sorted(Path(__file__).with_name("saved").glob("*.trafficlab"))
_OF_LINKS = ("capacity", "buffer", "ci", "recommended", "headroom", "utilization", "gain", "H")
_OF_LINKS += ("poisson", "norros", "measured", "modelled", "episodes", "sources")
_OF_POOLS = ("servers", "recommended", "headroom", "measured", "offered_load", "utilization")
_OF_POOLS += ("erlang", "erlang_peak", "server_hours", "saving")


def every_kind_of_result():
    lan, study = tl.datasets.load("synthetic-lan")[:3000], tl.widgets.Study()
    easy = {"delay": "100 ms", "quantile": 0.9}

    def plan(*source, **target):
        study.plan(*source, **target).wait()

    study.load_file("bare.csv", b"".join(b"%r\n" % (30 * g) for g in (lan.gaps * 30).tolist()))
    study.wait().trace = lan
    study.fit("poisson").wait()  # a comparison numbers its fits as they end
    study.compare(models=["poisson", "mwm", "kpc", "seasonal"], twins=3, **easy).wait()
    plan(**easy, growth="+50%")
    plan(**easy, sources=2)
    plan(**easy, sources=[1, 2, 1000])
    plan(loss="5%", capacity="3 Mbit/s")
    plan("fit1", **easy, twins=2)
    plan("fit1", delay=0.1, quantile=0.999, twins=4, n=20_000)

    study.trace = tl.Arrivals(np.floor(lan.times * 10) / 10, name="ticks", synthetic=True)
    plan(delay=0.1, quantile=0.9)
    plan(loss=0.05, capacity=500)

    study.trace = tl.datasets.load("synthetic-counts")[:1000]
    study.compare(models=["fgn", "ar"], twins=2, holdout=0.5).wait()
    study.fit("farima", p=1, q=0, method="xue").wait()
    plan(delay=0.01, quantile=0.9, growth=2)

    study.trace = requests = tl.datasets.load("synthetic-requests")[:7000]
    study.fit("poisson").wait()
    pool, fit = {"find": "servers", "delay": 10}, study.entries[-1].variable
    plan(**pool, every="6 h", growth=1.5)
    plan(fit, **pool, twins=2)
    plan(fit, **pool, quantile=0.9999, twins=8)
    plan(find="servers", loss=0.01, waiting_room=2)
    study.judge_on("fit1", study.current).wait()

    study.trace = requests.bin(1800).labelled("hourly")
    return study.fit("seasonal", base="renewal", period="1 day").wait()


def uploaded(path):
    """Opened by its path, the pinned file would be kept up to date."""
    return tl.widgets.Study().load_file(path.name, path.read_bytes()).wait()


def _figures(*values):
    return [repr(float(number)) for value in values for number in np.ravel(value)]


def _of_error(error):
    capacity = error.capacity_error
    more = (capacity, capacity.delays, capacity.ratios) if capacity else ()
    own = (error.spread, error.noise_floor, error.twins, error.model_quantiles, error.variation)
    return _figures(error, *own, error.dropped, *more)


def _of_plan(plan):
    pooled = hasattr(plan, "servers")
    figures = [getattr(plan, name) for name in (_OF_POOLS if pooled else _OF_LINKS)]
    curves = [mark.y for mark in plan.plot().marks[:2] if hasattr(mark, "y")]
    yield "figures", [f"{float(x):.10g}" for x in _figures(*figures, plan.table, *curves)]
    yield "words", [plan.summary().splitlines()[0], *plan.caveats, *plan.notes]


def _of_trace(study):
    yield "trace", [study.trace.headline, *getattr(study.trace, "notes", ()), *study.doubts]
    for entry in study.entries:
        fit, variable = entry.fit, entry.variable
        yield f"{variable} words", [fit.title, *fit.caveats, *fit.estimate.notes, *fit.details]
        yield f"{variable} figures", _figures(*fit.estimate.errors.values(), fit.seconds)
        yield f"{variable} error", _of_error(entry.error) if entry.error else []
    if ranking := study.ranking:
        yield "ranking", [*ranking, *ranking.caveats, *(row.reason for row in ranking.rows)]
        needs = [row.need for row in ranking.rows if row.need]
        yield "needs", _figures(*needs, *([ranking.question.answer] if ranking.question else []))
    for kept in study.plans:
        yield from ((f"{kept.variable} {key}", value) for key, value in _of_plan(kept.plan))


def readings(path):
    """Lists of texts by label. A later release may add to the end of one."""
    study = uploaded(path)
    found = {"script": study.script.splitlines(), "traces": list(study.traces)}
    found |= {f"judged {key}": _of_error(error) for key, error in study.judged.items()}
    for label in study.traces:
        study.select(label)
        found |= {f"{label}: {key}": value for key, value in _of_trace(study)}
    study.wait()
    return {f"{path.stem}: {key}": value for key, value in found.items()}


if __name__ == "__main__":
    with Path(__file__).with_name("saved").joinpath(sys.argv[1]).open("xb") as file:
        file.write(every_kind_of_result().to_bytes())
