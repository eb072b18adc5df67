from pathlib import Path

import numpy as np
import pytest

import trafficlab as tl
from trafficlab.charts.prepare import prepare


def run_script(study):
    names = {}
    exec(study.script, names)
    return names


def drag(brush, low, high):
    brush.brushing, brush.selected = True, [low, high]
    brush.brushing = False


@pytest.mark.slow
def test_the_generated_code_gives_the_panels_numbers_and_files(bench, press):
    study, use, diagnostics = bench.study, bench.using, bench.diagnostics
    bench.tabs.value = "Explore"
    drag(bench.exploring.series.brush, 2.5, 20.0)
    assert press(bench.exploring.series.use) == "" and 17 < study.trace.duration <= 17.5
    bench.tabs.value = "Fit"
    bench.models.controls["p"].value, bench.models.controls["bin"].value = 1, "0.02"
    assert press(bench.fitting.fit) == ""
    bench.models.choice.value = "renewal"
    assert press(bench.fitting.fit) == ""
    bench.tabs.value = "Diagnose"
    diagnostics.stream.value, diagnostics.load.value = "counts", 0.6
    assert press(diagnostics.unseen) == ""
    bench.tabs.value = "Use"
    use.planning.fields["quantile"].value = "0.9"
    for button in (
        use.generate,
        use.save_model,
        use.save_figure,
        use.write_report,
        use.planning.plan,
    ):
        assert press(button) == ""
    files = {name: Path(name).read_bytes() for name in ("synthetic.csv", "model.json")}
    for name in (*files, "report.html", "diagnostics.png"):
        Path(name).unlink()

    names = run_script(study)
    assert {name: Path(name).read_bytes() for name in files} == files
    assert Path("report.html").exists() and Path("diagnostics.png").exists()
    assert names["fit1"].options == {"p": 1, "bin": 0.02}
    assert names["plan"].capacity == use.planning.result.capacity
    for entry in study.entries:
        error, unseen = (
            eval(study.code[f"{entry.variable} {k}"], names) for k in ("error", "holdout")
        )
        assert names[entry.variable].params == entry.fit.params
        assert error.figure in diagnostics.verdicts.value
        assert unseen.error.figure in diagnostics.holdout.value
    charts = eval(study.code["plot"], names).charts
    for chart, view in zip(charts, diagnostics.charts.children, strict=True):
        for drawn, mark in zip(prepare(chart).marks, view.figure.marks, strict=True):
            np.testing.assert_array_equal(np.ravel(mark.y), drawn.y.ravel())


@pytest.mark.slow
def test_try_them_all_shows_the_ranking_and_overlays_what_is_ticked(bench, press):
    study = bench.study
    study.choose_part(0, 8)
    bench.tabs.value = "Fit"
    assert press(bench.fitting.try_all) == ""
    ranking = run_script(study)["ranking"]
    assert bench.fitting.table.value == ranking.summary().html
    assert [entry.fit.name for entry in study.ticked] == [ranking.best.name]
    assert ranking.rows[0].error.figure in bench.verdicts.verdicts.value
    list(bench.fitting.ticks.values())[-1].value = True
    study.wait()
    labels = [mark.label for mark in bench.verdicts.picture().charts[0].marks if mark.label]
    worst = list(ranking.fits.values())[-1]
    assert sorted(labels) == sorted(["trace", ranking.best.title, worst.title])


def test_only_models_that_suit_are_offered_and_controls_come_from_the_registry(bench):
    for name in ("synthetic-lan", "synthetic-video"):
        bench.study.trace = trace = tl.datasets.load(name)
        suited = tl.models.families(trace)
        assert {value for _, value in bench.models.choice.options} == {f.name for f in suited}
        for family in suited:
            bench.models.choice.value = family.name
            assert list(bench.models.controls) == [each.name for each in family.options_for(trace)]
            assert bench.study.options == {} and bench.study.worker.error == ""


def test_a_mistyped_option_is_refused_not_ignored(bench, press):
    bench.models.controls["bin"].value = "0,01"
    assert "bin must be a finite number" in press(bench.fitting.fit) and bench.study.fits == []


def test_h_and_d_move_together_in_the_playground(bench):
    bench.tabs.value, play = "Play", bench.playground
    play.H.value = 0.9
    assert play.d.value == 0.4
    play.d.value = 0.2
    assert play.H.value == 0.7
    assert play.charts.children[1].figure.marks[0].y[0] == pytest.approx(0.2 / 0.8)


def test_a_file_is_replaced_only_when_asked_and_a_saved_model_can_be_used(bench, press):
    bench.study.fit("poisson").wait()
    bench.tabs.value, use = "Use", bench.using
    Path("model.json").write_text("someone's work")
    assert "exists" in press(use.save_model) and Path("model.json").read_text() == "someone's work"
    use.replace.value, use.length.value = True, "50"
    assert press(use.save_model) == press(use.load_model) == press(use.generate) == ""
    assert len(tl.load("synthetic.csv")) == 50
    assert "model.sample(n=50, seed=1)" in bench.study.script
    use.format.value = "pcap"
    assert press(use.generate) == "" and "no sizes" in use.done.value
