import ast
import re
from pathlib import Path

import pytest

import trafficlab as tl
from trafficlab.core.display import Summary
from trafficlab.io.options import Options
from trafficlab.widgets.wording import LOAD_LABELS, for_panel, html_for_panel, load_options_in

PYTHON = re.compile(r"\b[a-z_]+=|\btl\.|\b(trace|fit|series)\.\w|fit_range|date_format|bad_rows")
# Packages whose messages a panel can show.
SHOWN = ("io", "datasets", "evaluation", "stats", "queueing", "traces")
NO_MESSAGES = ("name=value pairs", ", sep=", "service=trace.service", "schedule.index", "asu.edu")


def sentences(tree):
    """The text in a module, other than docstrings, with a plain word for each blank."""
    inner = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr) and id(node) not in inner:
            inner |= set(map(id, ast.walk(node)))
            yield "".join(p.value if isinstance(p, ast.Constant) else "1" for p in node.values)
        elif isinstance(node, ast.Constant) and id(node) not in inner:
            yield str(node.value)


def test_no_message_of_the_library_keeps_its_python():
    root = Path(tl.__file__).parent
    messages = [
        text
        for package in SHOWN
        for path in (root / package).rglob("*.py")
        for text in sentences(ast.parse(path.read_text("utf-8")))
        if " " in text and PYTHON.search(text) and not re.search(r"[\n<\\]|\(\?", text)
    ]
    assert len(messages) > 150
    left = [text for text in map(for_panel, messages) if PYTHON.search(text)]
    assert [text for text in left if not any(map(text.__contains__, NO_MESSAGES))] == []


def test_every_option_of_load_has_a_label():
    assert set(LOAD_LABELS) == set(Options.__annotations__) - {"glance"}


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (lambda: tl.load(b"0.1\n0.2\noops\n0.4\n0.6\n"), "or use “Bad rows: skip”."),
        (lambda: tl.load(b"t,size\n0,1\n1,2\n", time="when"), "“Time: when” is not one column"),
        (lambda: tl.load([1, 2, 3], bin=-1), "“Bin” must be"),
        (lambda: tl.load([0, 1.5], service_unit="ms"), "without “Service time”. Clear it."),
        (
            lambda: tl.plan(tl.Arrivals(range(99)), delay=1, find="servers"),
            "“Service time” in Load",
        ),
        (lambda: tl.hurst(list(range(9)), fit_range=(9, 1)), "“Range” runs backwards"),
    ],
)
def test_a_refusal_points_at_its_control(fault, expected):
    with pytest.raises(tl.TrafficLabError) as refused:
        fault()
    assert expected in for_panel(str(refused.value))


@pytest.mark.parametrize(
    "text",
    [
        "time=12.csv: The file's line 3 holds 'size=3, pass tl.load(x)', which isn't a number.",
        "Cannot open logs/step=5/part.csv.",
        "H = 0.8, and the size of the time step is 5. Run it with -e SPEED=60.",
    ],
)
def test_a_files_own_words_and_plain_english_stay(text):
    assert for_panel(text) == text


def test_a_summary_is_reworded_and_stays_text():
    summary = Summary.of("A", tables=[((), [["size=3"]])], remarks=['<i>$ needs size="<b>".'])
    html = html_for_panel(summary.html)
    assert "size=3" in html and "&lt;i&gt;<span>$</span> needs “Size or value: &lt;b&gt;”." in html


def test_a_remedy_is_read_whole_whatever_its_text_holds():
    where = {"it's": 'a}b, kind="gaps"', 2: "0"}
    text = f"Column 'time=5' has several. Keep one, as with where={where!r}; step=1e-05 joins them."
    assert list(load_options_in(text)) == [("where", where), ("step", 1e-5)]
