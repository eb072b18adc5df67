import io
import os
import subprocess
import sys
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trafficlab as tl
from tests.notices import holding, notice, refused, warned
from tests.widgets.studies import ODD, everything, rewritten, rich_study
from trafficlab.models import Estimate, Family, Model, registry
from trafficlab.models.record import Record
from trafficlab.study import file as study_file
from trafficlab.study import upgrades
from trafficlab.widgets import Study

LAN = tl.datasets.load("synthetic-lan")
FILE = Path("office.trafficlab")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LAN[:1000].save("office.csv")


@pytest.fixture(scope="module")
def saved():
    return Study(LAN[:300]).fit("poisson").wait().to_bytes()


def reopened(path=FILE):
    """What the file holds now, without flushing any study that keeps it."""
    return Study().load_file(FILE.name, Path(path).read_bytes()).wait()


def names(study):
    return [fit.name for fit in study.fits]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_a_study_reopens_whole_without_fitting_or_planning(monkeypatch):
    study = rich_study()
    content = study.to_bytes()
    for name in ("fit", "compare", "plan", "queue_error"):
        monkeypatch.delattr(f"trafficlab.study.study.{name}")
    FILE.write_bytes(content)
    again = Study(FILE).wait()
    assert FILE.read_bytes() == again.to_bytes() == content and not again.unsaved
    assert again.ticked and all(entry.evidence for entry in again.ticked)
    assert everything(again) == everything(study)
    again.select(ODD)
    again.load_file(*again.file, unit="ms").wait()
    assert again.trace.duration == pytest.approx(study.trace_of(ODD).duration / 1000)


@pytest.mark.slow
def test_every_family_comes_back_with_its_details():
    study = Study(LAN[:1500]).compare(twins=1).wait()
    again = Study().load_file(FILE.name, study.to_bytes()).wait()
    assert len(study.fits) > 12 and again.ranking.summary() == study.ranking.summary()
    for first, second in zip(study.fits, again.fits, strict=True):
        assert (first.model, first.summary()) == (second.model, second.summary())
        np.testing.assert_equal(dict(second.details), dict(first.details))


def test_nothing_is_written_unasked():
    study = Study("office.csv")
    assert not study.unsaved
    assert study.fit("poisson").wait().unsaved and (study.path, study.saved_at) == (None, None)
    assert os.listdir() == ["office.csv"]


def test_after_a_save_the_file_follows_by_itself(monkeypatch):
    study, target = Study("office.csv"), FILE.resolve()
    study.save(FILE)
    monkeypatch.chdir("..")
    study.fit("poisson").worker.wait()
    until(lambda: not study.unsaved)
    assert names(reopened(target)) == ["poisson"] and study.path == target and study.saved_at


def test_a_tick_in_a_large_study_is_not_written_at_once(monkeypatch):
    study = Study("office.csv", path=FILE).fit("poisson").wait()
    monkeypatch.setattr(study_file, "_VIEW_BYTES_A_SECOND", 1)
    study.show("fit1", False)
    time.sleep(1)
    assert study.unsaved and reopened().ticked
    study.choose_part(0, 2)
    until(lambda: not study.unsaved)
    assert len(reopened().traces) == 2


@pytest.mark.slow
def test_the_last_change_is_written_when_python_ends():
    program = "tl.widgets.Study('office.csv', path='office.trafficlab').record('a', '# the last')"
    subprocess.run([sys.executable, "-c", f"import trafficlab as tl; {program}"], check=True)
    assert reopened().script.endswith("# the last")


def test_a_rerun_resumes_whatever_has_become_of_the_source():
    def run():
        return Study("office.csv", path=FILE).wait()

    first = run()
    first.choose_part(0, 2)
    first.fit("poisson").worker.wait()
    for mishap in (lambda: None, Path("office.csv").touch, Path("office.csv").unlink):
        mishap()
        assert (run().traces, names(run())) == (first.traces, ["poisson"])
    LAN[:500].save("office.csv")
    study = run()
    assert len(study.trace) == 500 and run().traces == (*first.traces, "office.csv")
    study.select(first.current)
    assert names(study) == ["poisson"] and len(study.whole) == 1000
    assert study.script.count("has changed since") == 1
    assert sorted(os.listdir()) == ["office.csv", FILE.name]


def test_two_workbenches_on_one_file_both_keep_their_work():
    one = Study("office.csv", path=FILE).fit("poisson").wait()
    other = Study(FILE).wait()
    other.show("fit1", False)  # looking is no reason to part
    other.wait()
    assert one.fit("renewal").wait().path == FILE.resolve()
    other.fit("fgn").wait()
    assert names(reopened()) == ["poisson", "renewal"]
    assert names(reopened("office-2.trafficlab")) == ["poisson", "fgn"]
    assert "now saves to office-2.trafficlab" in other.file_notice and not other.unsaved


def test_a_folder_that_cannot_be_written_is_told_and_tried_again():
    study = Study("office.csv", path="gone/office.trafficlab").fit("poisson").wait()
    assert study.unsaved and "Cannot write" in study.file_notice == study.worker.error
    os.mkdir("gone")
    assert not study.wait().unsaved and study.file_notice == study.worker.error == ""
    assert names(reopened("gone/office.trafficlab")) == ["poisson"]


def test_a_write_that_fails_half_way_leaves_the_old_file(monkeypatch):
    def fill_the_disk(file, *_):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    study = Study("office.csv", path=FILE).wait()
    before = FILE.read_bytes()
    monkeypatch.setattr(study_file, "write_archive", fill_the_disk)
    assert study.fit("poisson").wait().unsaved and "No space" in study.file_notice
    assert FILE.read_bytes() == before and len(os.listdir()) == 2


def first_column(members):
    return next(name for name in members if name.endswith(".npy"))


def pickled(_, members):
    np.save(file := io.BytesIO(), np.array([{}]), allow_pickle=True)
    members[first_column(members)] = file.getvalue()


def absurd(_, members):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**15,)}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    members[first_column(members)] = file.getvalue()


def bomb(_, members):
    members[first_column(members)] += bytes(20 * 2**20)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda content: b"", "damaged"),
        (lambda content: content[:-40], "damaged"),
        (lambda content: content[:2500] + b"flip" + content[2504:], "damaged"),
        (lambda content: rewritten(content, lambda d, _: d.update(version=99)), "newer-format"),
        (lambda content: rewritten(content, lambda d, _: d.pop("format")), "not-a-study"),
        (lambda content: rewritten(content, lambda d, _: d.update(current="x")), "damaged"),
        (lambda content: rewritten(content, lambda _, members: members.clear()), "damaged"),
        (lambda content: rewritten(content, lambda *_: None, zipfile.ZIP_BZIP2), "damaged"),
        (
            lambda content: rewritten(content, pickled),
            notice("damaged", cause=holding("other than numbers")),
        ),
        (lambda content: rewritten(content, absurd), notice("above-limit", field="points")),
        (
            lambda content: rewritten(content, bomb),
            notice("above-limit", remedy=holding("compression bomb")),
        ),
    ],
)
def test_a_bad_file_is_refused_and_never_overwritten(saved, spoil, words):
    FILE.write_bytes(bad := spoil(saved))
    with refused(words) as caught:
        Study(FILE).wait()
    study = Study("office.csv", path=FILE)
    assert str(caught.value) in study.worker.error
    assert study.fit("poisson").wait().unsaved and str(caught.value) in study.file_notice
    with refused(words):
        study.save(FILE)
    assert FILE.read_bytes() == bad


def test_a_file_that_is_spoilt_while_it_is_kept_is_left_alone():
    study = Study("office.csv", path=FILE).wait()
    FILE.write_text("someone's notes")
    study.fit("poisson").wait()
    assert FILE.read_text() == "someone's notes" and names(reopened(study.path)) == ["poisson"]


@settings(max_examples=60, deadline=None)
@given(data=st.data())
def test_any_changed_value_is_opened_or_refused_in_our_own_words(saved, data):
    def change(document, _):
        place = document
        while True:
            key = data.draw(
                st.sampled_from([*place] if isinstance(place, dict) else range(len(place)))
            )
            if not (
                isinstance(place[key], dict | list) and place[key] and data.draw(st.integers(0, 5))
            ):
                break
            place = place[key]
        place[key] = data.draw(st.sampled_from([None, -1, 1e300, "", "a b", [], {}, [[]]]))

    study = Study().load_file(FILE.name, rewritten(saved, change))
    study.worker.wait()
    assert isinstance(study.worker.failure, tl.TrafficLabError | None)


def test_the_script_in_a_file_is_never_run(saved):
    line = ["note", "open('ran', 'w')"]
    FILE.write_bytes(rewritten(saved, lambda d, _: d["traces"][0]["code"].append(line)))
    assert line[1] in Study(FILE).wait().script and not Path("ran").exists()


def test_an_older_version_is_brought_up_to_date(saved, monkeypatch):
    def as_it_was(document, _):
        error = document["traces"][0]["fits"][0]["queue_error"]
        error["runs"] = error.pop("twins")

    def step(value):
        if value.get("type") == "queue error":
            value["twins"] = value.pop("runs")

    FILE.write_bytes(rewritten(saved, as_it_was))
    monkeypatch.setattr(upgrades, "UPGRADES", [*upgrades.UPGRADES, step])
    study = Study(FILE).fit("renewal").wait()
    assert study.path == FILE.resolve() and reopened().entries[0].error.twins == 8


def own_family(monkeypatch, extra=1.0):
    monkeypatch.setattr(Record, "types", dict(Record.types))

    @dataclass(frozen=True, eq=False, repr=False)
    class Even(Model):
        rate: float
        extra: object

        @property
        def params(self):
            return {"rate": self.rate}

        def sample(self, n, seed=None):
            return tl.Arrivals(np.arange(n) / self.rate, synthetic=True)

    def estimate(trace, progress):
        return Estimate(Even(trace.rate, extra), details={"kept": [1, 2], "lost": print})

    family = Family("even", "Even", "Even gaps.", "Nobody", "arrivals", estimate, tag="My")
    monkeypatch.setitem(registry._FAMILIES, "even", family)


def test_a_fit_whose_class_is_missing_waits_in_the_file(monkeypatch):
    with monkeypatch.context() as defined:
        own_family(defined)
        study = Study("office.csv", path=FILE).compare(models=["even", "poisson"], twins=2).wait()
        ranking = study.ranking.summary()
    study = Study(FILE).fit("renewal").wait()
    assert (
        names(study) == ["poisson", "renewal"] and "My Even stays in the file" in study.file_notice
    )
    assert study.ranking.best.name == "poisson" and len({e.variable for e in study.entries}) == 2

    own_family(monkeypatch)
    assert reopened().ranking.summary() == ranking and reopened().file_notice == ""
    monkeypatch.delitem(registry._FAMILIES, "even")
    fit = reopened().ranking["even"]
    assert (fit.title, fit.details) == ("My Even", {"kept": [1, 2]})
    with refused("family-absent"):
        fit.holdout()


def test_a_fit_that_cannot_be_saved_is_named_and_costs_nothing_else(monkeypatch):
    own_family(monkeypatch, extra=print)
    study = Study("office.csv", path=FILE).fit("even").wait().fit("poisson").wait()
    assert study.unsaved and "My Even is not saved" in study.file_notice
    assert names(reopened()) == ["poisson"]


def test_an_uploaded_study_joins_traces_but_never_replaces_work(saved):
    study = Study("office.csv").load_file(FILE.name, saved).wait()
    assert (study.traces, names(study)) == (("synthetic-lan", "office.csv"), ["poisson"])
    with refused("study-has-work"):
        study.load_file(FILE.name, saved).wait()


def test_a_study_is_not_saved_over_a_trace():
    with refused(notice("not-a-study", ending=".trafficlab")):
        Study("office.csv").save("office.csv")


def test_running_a_notebook_again_does_not_save_over_later_work():
    def run():
        study = Study("office.csv").fit("poisson").wait()
        study.save(FILE)
        return study

    run()
    run().fit("renewal").worker.wait()
    assert len(os.listdir()) == 2
    with warned(notice("study-copied", copy="office-2.trafficlab")):
        run()
    assert names(reopened()) == ["poisson"]
    assert names(reopened("office-2.trafficlab")) == ["poisson", "renewal"]
