from pathlib import Path

import pytest

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.widgets import Study

LAN = tl.datasets.load("synthetic-lan")
BARE = b"3\n1\n4\n1\n5\n9\n2\n6\n"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LAN[:3000].save("monday.csv")
    LAN[3000:5000].save("tuesday.csv")
    return Study("monday.csv").fit("poisson").wait()


def test_loading_destroys_nothing_and_observers_never_see_a_mixture(study):
    (first,), seen = study.fits, []
    study.observe(lambda _: seen.append(all(fit.trace is study.trace for fit in study.fits)))
    study.load_file("tuesday.csv").wait()
    assert (study.traces, study.current) == (("monday.csv", "tuesday.csv"), "tuesday.csv")
    assert study.fits == [] and len(study.trace_of("monday.csv")) == 3000
    study.overlay = "monday.csv"
    study.select("monday.csv")
    assert study.fits == [first] and study.ticked and study.overlay is None
    assert study.file == ("monday.csv", None) and seen and all(seen)


def test_an_assigned_trace_is_added_once(study):
    given = LAN[:100]
    for trace in (given, study.trace, given):
        study.trace = trace
    assert study.traces == ("monday.csv", "synthetic-lan") and study.trace is given


def test_a_file_read_with_other_options_replaces_only_a_reading_without_work():
    study = Study().load_file("bare.txt", BARE).wait()
    study.load_file("bare.txt", BARE, kind="gaps").wait()
    assert (study.traces, study.load_options) == (("bare.txt",), {"kind": "gaps"})
    study.fit("poisson").wait().load_file("bare.txt", BARE, kind="gaps", unit="ms").wait()
    assert study.traces == ("bare.txt", "bare.txt (2)")
    assert len(study.load_file("bare.txt", BARE, kind="gaps").wait().fits) == 1


def test_a_file_that_has_changed_is_a_new_trace_even_without_work(study):
    study.load_file("tuesday.csv").wait()
    LAN[:500].save("tuesday.csv")
    study.load_file("tuesday.csv").wait()
    assert [len(study.trace_of(label)) for label in study.traces] == [3000, 2000, 500]


def test_a_part_is_a_trace_of_its_own_once_there_is_work(study):
    study.choose_part(0, 5)
    study.choose_part(1, 4)
    assert study.traces == ("monday.csv", "monday.csv, 1 to 4")
    study.choose_part()
    assert study.traces == ("monday.csv",) and len(study.fits) == 1


def test_a_refused_file_is_named_until_the_next_choice(study):
    with pytest.raises(tl.TrafficLabError) as refused:
        study.load_file("noise.bin", bytes(range(256)), skip=1).wait()
    refusal = study.refusal
    assert (refusal.path, refusal.options) == ("noise.bin", {"skip": 1})
    assert refusal.message == str(refused.value) and len(study.fits) == 1
    study.select(study.current)
    assert (study.refusal, study.file) == (None, ("monday.csv", None))


def test_the_script_reproduces_the_work_on_every_trace(study):
    Path("tuesday.csv").rename(odd := 'it\'s\n"odd".csv')
    study.plan("fit1", delay="50 ms", twins=2).wait()
    plans = study.plans
    study.load_file(odd).wait().choose_part(1, 5)
    study.fit("renewal").wait().judge_on("fit1", study.current).wait().plan(delay=0.1).wait()
    plans += study.plans
    study.trace = given = LAN[6000:7000]
    study.judge_on("fit2", study.current).wait().select("monday.csv")

    names = {"trace3": given}
    exec(study.script, names)
    assert len(names["trace"]) == 3000 and len(study.judged) == 2
    assert [names[kept.variable].capacity for kept in plans] == [k.plan.capacity for k in plans]
    lines = [line for line in study.script.splitlines() if line.startswith("tl.queue_error")]
    assert {eval(line, names) for line in lines} == set(study.judged.values())

    study.remove(study.traces[1])
    assert study.judged == {} and "queue_error(trace" not in study.script
    exec(study.script, {"trace3": given})


def test_a_repeated_plan_is_kept_once(study):
    for delay in (0.1, 0.2, 0.1):
        study.plan(delay=delay).wait()
    assert [(kept.variable, kept.arguments) for kept in study.plans] == [
        ("plan2", {"delay": 0.2}),
        ("plan1", {"delay": 0.1}),
    ]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda study: study.select("friday"),
        lambda study: study.remove("friday"),
        lambda study: setattr(study, "overlay", "friday"),
        lambda study: study.judge_on("friday", "monday.csv"),
        lambda study: study.plan("friday", delay=1),
    ],
)
def test_an_unknown_name_is_refused(study, mistake):
    with refused(notice("unknown-choice", given="friday")):
        mistake(study)


def test_two_series_of_one_file_are_two_traces_and_a_part_keeps_its_ends(tmp_path):
    rows = [f"{60 * step},{link},{step % 7 + 1}" for step in range(40) for link in "ab"]
    (path := tmp_path / "links.csv").write_text("\n".join(["time,link,bytes", *rows]))
    study = tl.widgets.Study()
    for link in "ab":
        study.load_file(path, where={"link": link}).wait()
    study.choose_part(600, None)
    study.save(tmp_path / "links.trafficlab")
    again = tl.widgets.Study(tmp_path / "links.trafficlab")
    assert again.traces == ("links.csv a", "links.csv b, 600 to end")
    assert again.part == (600, None) and not again.loading


@pytest.mark.slow
def test_a_dropped_model_is_judged_in_full_once_it_is_ticked(tmp_path, monkeypatch):
    monkeypatch.setattr("trafficlab.evaluation.comparing._TWINS", (8, 8))
    study = tl.widgets.Study(tl.datasets.load("synthetic-lan")[:50_000]).compare().wait()
    (variable,) = [entry.variable for entry in study.entries if entry.fit.name == "poisson"]
    study.show(variable, True)
    (entry,) = [each for each in study.wait().entries if each.variable == variable]
    assert entry.error == entry.fit.queue_error(8)
    study.save(tmp_path / "lan.trafficlab")
    again = tl.widgets.Study(tmp_path / "lan.trafficlab").wait()
    assert (
        again.ranking.summary() == study.ranking.summary() and "Dropped" in again.ranking.summary()
    )
