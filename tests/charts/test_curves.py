from tests.notices import refused
from trafficlab.charts import Points, lines

CURVES = {name: ([1, 2], [3, 4]) for name in ("trace", "model", "theory")}


def test_each_curve_is_drawn_as_asked():
    chart = lines(CURVES, "T", "x", "y", log="y", ink="trace", points=["trace"], dashed=["theory"])
    trace, model, theory = chart.marks
    assert isinstance(trace, Points) and (trace.color, model.color) == ("ink", None)
    assert (model.style, theory.style, chart.x.log, chart.y.log) == ("solid", "dashed", False, True)


def test_a_curve_that_is_not_there_is_refused():
    with refused("unknown-choice"):
        lines(CURVES, "T", "x", "y", dashed=["theroy"])
