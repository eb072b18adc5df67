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


def test_a_bad_file_keeps_the_trace_and_its_name_stays_text(bench, press):
    Path("<i>.csv").write_bytes(bytes(range(256)) * 4)
    trace, bench.loading.chooser.path.value = bench.study.trace, "<i>.csv"
    assert press(bench.loading.chooser.opener) and bench.study.trace is trace
    assert "<i>" not in bench.status.error.value


def test_an_override_reads_the_file_again(bench, press):
    Path("bare.txt").write_text("3\n1\n4\n1\n5\n")
    bench.loading.chooser.path.value = "bare.txt"
    assert press(bench.loading.chooser.opener) == "" and isinstance(bench.study.trace, tl.Series)
    controls = bench.loading.overrides.controls
    controls["kind"].value, controls["unit"].value = "gaps", "ms"
    assert press(bench.loading.overrides.again) == ""
    assert run_script(bench.study)["trace"].duration == bench.study.trace.duration
    assert bench.study.trace.duration == pytest.approx(0.014)


def test_a_doubtful_reading_stands_out(bench):
    Path("large.txt").write_text("".join(f"{50 + 7 * (i * i % 11) + 0.5}\n" for i in range(40)))
    bench.study.load_file("large.txt").wait()
    assert '<div class="tl-caveat">The numbers may be gaps' in bench.loading.summary.value


def test_a_captures_flows_are_listed_and_filtered(bench, press):
    bench.study.trace.save("one.pcap")
    bench.study.load_file("one.pcap").wait()
    overrides = bench.loading.overrides
    assert press(overrides.find_flows) == ""
    overrides.flow.index = 1
    assert len(bench.study.wait().trace) == 8000 and "protocol=" in bench.study.script
    overrides.controls["protocol"].value = "tcp"
    assert "filter" in press(overrides.again)


def test_a_missing_dataset_offers_a_stand_in(bench, press, monkeypatch, tmp_path):
    monkeypatch.setenv("TRAFFICLAB_DATA", str(tmp_path))
    monkeypatch.setenv("TRAFFICLAB_CACHE", str(tmp_path))
    assert bench.loading.stand_in.layout.display == "none"
    bench.loading.dataset.value = "aws-elb"
    bench.study.worker.wait()
    assert bench.study.worker.error and bench.loading.stand_in.layout.display is None
    assert press(bench.loading.stand_in) == "" and "synthetic stand-in" in bench.study.trace.name


def test_zooming_bins_the_series_anew(bench):
    bench.tabs.value = "Explore"
    figure = bench.exploring.series.zoom.figure
    figure.axes[0].scale.min, figure.axes[0].scale.max = 4, 6
    x, y = figure.marks[0].x, figure.marks[0].y
    assert 4 < x[0] < x[-1] < 6 and x.size == 400
    assert y.mean() * 2 == pytest.approx(len(bench.study.trace.between(4, 6)))


def test_dragging_a_hurst_range_estimates_again(bench):
    bench.tabs.value, bench.exploring.views.value = "Explore", "Hurst"
    view = bench.exploring.hurst
    view.worker.wait()
    assert len(view.estimates) == 9
    for method, chart in zip(list(view.estimates), view.charts.children, strict=True):
        before = view.estimates[method]
        drag(chart.figure.interaction, *np.quantile(before.plot().marks[0].x, [0.1, 0.9]))
        view.worker.wait()
        again = eval(bench.study.code[f"H {method}"], {"tl": tl, "trace": bench.study.trace})
        assert again.H == view.estimates[method].H != before.H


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


def test_a_dated_trace_is_brushed_and_cut_by_dates(bench, press):
    tl.Series(np.arange(96) % 7, 900, start="2024-06-04 00:00+02:00").save("day.csv")
    bench.study.load_file("day.csv").wait()
    bench.tabs.value = "Explore"
    view = bench.exploring.series
    drag(view.brush, 9 * 3600, 11 * 3600)
    assert view.start.value == "2024-06-04 09:00:00"
    view.stop.value = "12:00"
    assert press(view.use) == "" and len(run_script(bench.study)["trace"]) == 12
    assert bench.study.trace.start.hour == 9


def test_one_of_several_series_is_chosen_in_the_panel(bench, press):
    rows = [
        f"{link},2024-06-04 09:0{i}:00,{i % 3 + n}" for n, link in enumerate("ab") for i in range(9)
    ]
    Path("links.csv").write_text("\n".join(["link,time,count", *rows]))
    bench.loading.chooser.path.value = "links.csv"
    assert "several series" in press(bench.loading.chooser.opener)
    overrides = bench.loading.overrides
    overrides.controls["where"].value = "b"
    assert "column=value" in press(overrides.again)
    overrides.controls["where"].value = "link = b"
    assert press(overrides.again) == "" and overrides.layout.display is None
    assert run_script(bench.study)["trace"].values.sum() == bench.study.trace.values.sum() == 18
