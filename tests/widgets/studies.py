"""A small study with one of everything, and what a user can read from a study. All is synthetic."""

import io
import json
import zipfile

import numpy as np

import trafficlab as tl
from trafficlab.widgets import Study

ODD = 'it\'s <b>"synthetic".csv'


def requests(n=1500):
    rng = np.random.default_rng(3)
    times = np.cumsum(rng.exponential(5.0, n))
    dated = {"start": "2024-06-04T09:00:00+02:00[Europe/Berlin]", "unit": "requests"}
    service = rng.exponential(12.0, n)
    return tl.Arrivals(times, service=service, name="requests", synthetic=True, **dated)


def rich_study():
    lan = tl.datasets.load("synthetic-lan")[:3000].to_pandas()
    study = Study().load_file(ODD, lan.to_csv(index=False).encode(), unit="s").wait()
    study.compare(models=["poisson", "fgn", "map2"], twins=4, delay="100 ms", quantile=0.9).wait()
    study.fit("poisson").wait().plan(delay="100 ms", quantile=0.9).wait()
    study.plan("fit1", loss=0.05, buffer="20 kB", twins=2, sources=[1, 2]).wait()
    study.choose_part(2, 8)
    study.judge_on("fit1", part := study.current).wait()
    video = tl.datasets.load("synthetic-video")
    study.trace = video[:300]
    study.trace = [video[:100], video[100:200]]
    study.trace = tl.Series([3, 1, 4], 60, unit="Mbit/s", start="2024-06-04", synthetic=True)
    study.trace = tl.Arrivals([0, 0, 1, 3], tick=0.5, name="ticks", synthetic=True)
    study.trace = requests()
    study.plan(delay=10, quantile=0.9, find="servers", every="1 h").wait()
    study.select(ODD)
    study.overlay = part
    return study.wait()


def everything(study):
    """Every figure and word of a study, as values that can be compared. It turns to each trace."""
    found = [study.script, study.traces, study.current, study.overlay]
    found += [(key, repr(error), float(error)) for key, error in study.judged.items()]
    for label in study.traces:
        study.select(label)
        found += [study.file, study.load_options, study.doubts]
        for traffic in (study.trace, study.whole):
            for trace in traffic if isinstance(traffic, tuple) else [traffic]:
                table = trace.to_pandas()
                found += [trace.summary(), table.attrs, table.to_dict("list")]
        for entry in study.entries:
            fit, error = entry.fit, entry.error
            found += [entry.variable, entry.label, entry.color, fit.summary(), fit.options]
            found += [fit.estimate, fit.seconds, fit.trace is study.trace]
            found += [repr(error), repr(sorted(vars(error).items()))] if error else []
        if ranking := study.ranking:
            found += [ranking.summary(), ranking.table.to_csv(), ranking.question]
        for kept in study.plans:
            plan = kept.plan
            found += [kept.variable, kept.source, kept.arguments, plan.summary()]
            found += [repr(vars(mark)) for mark in plan.plot().marks]
            schedule = getattr(plan, "schedule", None)
            found += [] if schedule is None else [schedule.to_csv(), repr(schedule.index)]
    return found


def rewritten(content, change, compression=zipfile.ZIP_DEFLATED):
    """A study's bytes after ``change(document, members)``."""
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        members = {name: old.read(name) for name in old.namelist()}
    document = json.loads(members.pop("study.json"))
    change(document, members)
    with zipfile.ZipFile(file := io.BytesIO(), "w", compression) as new:
        for name, member in {"study.json": json.dumps(document), **members}.items():
            new.writestr(name, member)
    return file.getvalue()
