import numpy as np

from trafficlab.charts import Axis, Band, Chart, Line, Points
from trafficlab.charts.live import ChartView
from trafficlab.charts.prepare import prepare


def chart(*marks, log=False, title="T"):
    return Chart(title, Axis("x", log), Axis("y", log), marks)


def test_log_axes_get_no_zero_nan_or_infinity_and_integers_become_floats():
    view = ChartView(chart(Line([0, 1, 2, 3, 2**40], [1, 0, np.nan, np.inf, 5]), log=True))
    (line,) = view.figure.marks
    assert (line.x.tolist(), line.x.dtype) == ([2**40], float)


def test_a_band_that_reaches_zero_runs_to_the_floor_of_a_log_axis():
    prepared = prepare(chart(Band([1, 2], [0.5, 0], [1, 0.1]), log=True))
    assert prepared.marks[0].y[0, 1] == prepared.y_span[0] > 0


def test_thinning_keeps_the_extremes():
    y = np.random.default_rng(0).random(100_000)
    y[[123, 77_777]] = -5, 9
    for drawn in prepare(chart(Line(range(y.size), y), Points(range(y.size), y))).marks:
        assert drawn.x.size < 5000 and (drawn.y.min(), drawn.y.max()) == (-5, 9)


def test_marks_change_in_place():
    view = ChartView(chart(Line([1, 2], [1, 2])))
    (before,) = view.figure.marks
    view.show(chart(Line([1, 2], [3, 4])))
    assert view.figure.marks == [before] and before.y.tolist() == [3, 4]


def test_text_stays_text_in_both_renderers(tmp_path):
    awkward = chart(Line([1, 2], [1, 2], "_a <i>"), title=r"<b>$\nonsense{$")
    awkward.save(tmp_path / "figure.svg")
    assert awkward.figure().axes[0].get_legend().get_texts()[0].get_text() == "_a <i>"
    assert "<i>" not in ChartView(awkward).children[0].value


def test_a_displayed_chart_is_both_a_widget_and_a_png():
    bundle = chart(Line([1, 2], [1, 2]))._repr_mimebundle_()
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} < bundle.keys()


def test_a_new_logarithmic_figure_has_its_ends_before_the_browser_sees_it():
    view, ends = ChartView(chart(Line([1, 2], [1, 2]))), []
    view.children[1].observe(lambda _: ends.append(view.figure.axes[0].scale.min), "children")
    view.show(chart(Line([10, 100], [1, 2]), log=True))
    assert len(ends) == 1 and 9 < ends[0] < 10
