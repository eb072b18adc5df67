import os
import threading
from pathlib import Path

import numpy as np
import pytest

import trafficlab as tl
from tests.widgets.conftest import run_script, text


@pytest.fixture
def use(bench):
    bench.tabs.value = "Use"
    return bench.using


def test_a_plan_takes_units_and_comes_back_with_its_question(bench, use, press):
    form, trace = use.planning, bench.study.trace
    form.extras["growth"].value = "+50%"
    assert press(form.plan) == ""
    first = tl.plan(trace, delay=0.05, quantile=0.99, growth=1.5)
    assert text(form.answer).startswith(first.summary().splitlines()[0])
    assert bench.picture().title == first.summary().splitlines()[0]
    form.target.question.value, form.extras["growth"].value = "buffer, for a loss target", ""
    form.target.fields["capacity"].value = "10 Mbit/s"
    assert press(form.plan) == "" and form.result.capacity == 1.25e6
    bench.study.save("kept.trafficlab")

    again = tl.Workbench("kept.trafficlab")
    reopened = again.using.planning
    assert again.tabs.value == "Use" and reopened.answer.value == form.answer.value
    assert reopened.target.arguments() == {"loss": "1%", "capacity": "10 Mbit/s"}
    reopened.kept.index = 1
    assert reopened.result.recommended == first.recommended
    assert reopened.target.arguments() == {"delay": "50 ms", "quantile": "99%"}
    assert reopened.extras["growth"].value == "+50%"
    again.close()


@pytest.mark.parametrize(
    ("name", "typed", "label"),
    [
        ("delay", "5 Mbit/s", "Wait at most"),
        ("delay", "", "Wait at most"),
        ("quantile", "99", "Share in time"),
        ("quantile", "120%", "Share in time"),
        ("growth", "50%", "Growth"),
        ("sources", "a few", "Sources"),
    ],
)
def test_a_bad_target_names_its_control_and_leaves_no_answer(bench, use, press, name, typed, label):
    form = use.planning
    bench.study.choose_part(0, 5)
    assert press(form.plan) == ""
    (form.target.fields | form.extras)[name].value = typed
    assert press(form.plan) and form.result is None and "Provide" not in form.answer.value
    assert f"“{label}”" in text(bench.status.error) and name not in text(bench.status.error)


def test_a_forecast_is_offered_only_by_fits_that_have_one(bench, use, press):
    study, view = bench.study, use.forecasting
    study.trace = tl.Series(tl.datasets.load("synthetic-counts").values[:600], 300)
    study.fit("poisson").wait()
    assert "No fit of this trace makes forecasts" in text(view.answer)
    study.fit("ar", p=1).wait()
    view.ahead.value = "2 h"
    assert press(view.forecast) == "" and "Over the next 2 h" in text(view.answer)
    np.testing.assert_array_equal(view.result.mean, study.fits[1].forecast(24).mean)
    assert study.code["forecast"] == "forecast = fit2.forecast(" + '"2 h")'


def test_a_file_is_replaced_only_when_asked_and_a_saved_model_can_be_used(bench, use, press):
    bench.study.fit("poisson").wait()
    files = use.files
    Path("model.json").write_text("someone's work")
    assert "exists" in press(files.model.button)
    assert Path("model.json").read_text() == "someone's work"
    files.replace.value, files.length.value = True, "50"
    assert press(files.model.button) == press(files.load_model) == press(files.traffic.button) == ""
    assert len(tl.load("synthetic.csv")) == 50
    assert "model.sample(n=50, seed=1)" in bench.study.script
    files.format.value = "pcap"
    assert press(files.traffic.button) == "" and "“Packet size”" in files.traffic.doubts.value
    files.traffic.name.value, files.packets["size"].value = "small.ns3", "200"
    assert files.format.value == "ns3"
    files.traffic.name.value = "small.pcap"
    assert press(files.traffic.button) == files.traffic.doubts.value == ""
    assert set(tl.load("small.pcap").sizes) == {200}


def test_a_plan_is_reported_without_any_fit(bench, use, press):
    bench.study.choose_part(0, 5)
    assert "Make a plan" in press(use.files.report.button)
    assert press(use.planning.plan) == press(use.files.report.button) == ""
    os.remove("report.html")
    headline = run_script(bench.study)["plan1"].summary().splitlines()[0]
    assert f"Conclusion</h2>\n<p><b>{headline}" in Path("report.html").read_text("utf-8")


def test_twins_come_from_the_best_ticked_fit_and_not_from_the_last(bench, use):
    bench.study.fit("mwm").wait().fit("poisson").wait()
    assert use.files.source.chosen()[0].name == "mwm"
    bench.study.show("fit1", False)
    assert use.files.source.chosen()[0].name == "poisson"


def test_twins_are_written_as_load_tests(bench, use, press):
    bench.study.fit("poisson").wait()
    written = {}
    for use.files.format.value, name in (("k6", "synthetic.js"), ("locust", "synthetic.py")):
        assert press(use.files.traffic.button) == ""
        written[name] = Path(name).read_text("utf-8")
        os.remove(name)
    assert "k6/http" in written["synthetic.js"] and "from locust" in written["synthetic.py"]
    run_script(bench.study)
    assert {name: Path(name).read_text("utf-8") for name in written} == written


def test_cancel_during_a_write_leaves_the_old_file(bench, use, monkeypatch):
    bench.study.fit("poisson").wait()
    writing, cancelled, save = threading.Event(), threading.Event(), tl.Arrivals.save

    def slow_save(*arguments):
        writing.set()
        cancelled.wait(60)
        save(*arguments)

    monkeypatch.setattr(tl.Arrivals, "save", slow_save)
    Path("synthetic.csv").write_text("someone's work")
    before, use.files.replace.value = set(os.listdir()), True
    use.files.traffic.button.click()
    assert writing.wait(60)
    bench.status.cancel.click()
    cancelled.set()
    bench.study.wait()
    assert Path("synthetic.csv").read_text() == "someone's work" and set(os.listdir()) == before
    assert "synthetic.csv" not in bench.study.script
