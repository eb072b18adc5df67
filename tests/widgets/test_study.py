import dataclasses
import threading
import time

import ipywidgets as w
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ipywidgets.widgets.widget import _instances

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.core.code import call
from trafficlab.models import registry
from trafficlab.widgets import Study

SMALL = tl.datasets.load("synthetic-counts")[:2000]


@pytest.fixture
def gate(monkeypatch):
    """Holds every Poisson fit, without a progress report, until it is set."""
    gate, family = threading.Event(), registry.family("poisson")

    def held(trace, progress):
        assert gate.wait(60)
        return family.estimate(trace, progress)

    monkeypatch.setitem(registry._FAMILIES, "poisson", dataclasses.replace(family, estimate=held))
    yield gate
    gate.set()


@pytest.mark.parametrize(
    "interrupt",
    [
        Study.cancel,
        lambda study: setattr(study, "trace", SMALL[:1000]),
        lambda study: study.choose_part(0, 50),
        lambda study: study.load_dataset("synthetic-counts"),
    ],
)
def test_a_result_that_arrives_too_late_is_dropped(gate, interrupt):
    study = Study(SMALL).fit("poisson")
    assert study.worker.busy
    interrupt(study)
    gate.set()
    assert study.wait().fits == [] and not study.worker.busy and not study.worker.error


def test_a_job_that_is_publishing_does_not_undo_an_assigned_trace():
    study, other, inside = Study(SMALL), SMALL[:1000], threading.Event()

    def publish_slowly():
        with study.worker.lock:
            inside.set()
            time.sleep(0.2)  # the assignment comes meanwhile
            study.record("look", "trace.plot()")

    (job := threading.Thread(target=publish_slowly)).start()
    assert inside.wait(60)
    study.trace = other
    job.join()
    assert study.trace is other and len(study.traces) == 2


def test_an_observer_can_wait_for_a_fit():
    study, seen = Study(SMALL), []
    study.observe(lambda _: seen.extend(study.fit("poisson").wait(60).fits), "trace")
    study.trace = SMALL[:1000]
    assert [len(fit.trace) for fit in seen] == [1000]


def test_fits_are_kept_side_by_side_and_a_part_starts_without_them():
    study = Study(SMALL)
    for name in ("poisson", "fgn", "poisson"):
        study.fit(name).wait()
    assert [fit.name for fit in study.fits] == ["poisson", "fgn"]
    assert [entry.color for entry in study.ticked] == [0, 1]
    study.choose_part(10, 110)
    assert (study.fits, len(study.trace), study.whole) == ([], 1000, SMALL)


def test_panels_in_separate_cells_share_a_study():
    study, names = Study(SMALL), ["Trace", "Explore", "Model", "Fit", "Diagnostics", "Use"]
    panels = {name: getattr(tl.widgets, f"{name}Panel")(study) for name in names}
    panels["Model"].choice.value = "renewal"
    panels["Fit"].fit.click()
    assert study.wait().worker.error == ""
    assert (
        "Renewal" in panels["Diagnostics"].scorecard.value and panels["Use"].source.value == "fit1"
    )
    assert all(repr(panel) == panel._repr_mimebundle_()["text/plain"] for panel in panels.values())
    assert "image/png" in panels["Diagnostics"]._repr_mimebundle_()


@pytest.mark.slow
def test_closing_a_workbench_frees_its_widgets_and_threads(gate):
    widgets, threads = set(_instances), set(threading.enumerate())
    bench = tl.Workbench(SMALL)
    bench.study.fit("fgn").wait()
    for tab in bench.tabs.options:
        bench.tabs.value = tab
    bench.tabs.value = "Explore"
    for view in bench.exploring.views.options:
        bench.exploring.views.value = view
    bench.exploring.hurst.worker.wait()
    bench.study.trace = SMALL[:1500]
    bench.study.fit("poisson")
    bench.close()
    gate.set()
    bench.study.wait()
    bench.exploring.hurst.worker.wait()
    assert [type(_instances[key]) for key in set(_instances) - widgets] == []
    assert set(threading.enumerate()) <= threads and bench.study.fits == []


def test_every_control_has_a_label():
    before = set(_instances)
    bench = tl.Workbench("synthetic-lan")
    kinds = (w.Dropdown, w.Select, w.Text, w.FloatSlider, w.SelectionSlider, w.Checkbox, w.Button)
    made = [each for key, each in _instances.items() if key not in before]
    controls = [each for each in made if isinstance(each, kinds)]
    assert len(controls) > 40 and [each for each in controls if not each.description] == []
    bench.close()


def test_sliders_redraw_and_show_their_errors():
    def draw(H=0.6):
        return tl.models.FGN(H).sample(50, seed=1).plot()

    panel = tl.widgets.Sliders(draw, H=(0.5, 1.0, 0.1))
    panel.controls["H"].value = 0.9
    assert panel.charts.children[0].figure.marks[0].y.tolist() == draw(0.9).marks[0].y.tolist()
    panel.controls["H"].value = 1.0
    assert "below 1" in panel.status.error.value


@given(st.text() | st.floats(allow_nan=False))
def test_any_text_or_number_comes_back_from_the_generated_code(text):
    assert eval(call("dict", key=text)) == {"key": text}


def test_wait_raises_the_error_of_the_job_once():
    study = Study(SMALL).fit("nonsense")
    with refused(notice("unknown-choice", what="model", given="nonsense")):
        study.wait()
    assert "nonsense" in study.wait().worker.error and len(study.fit("poisson").wait().fits) == 1


def test_a_study_of_a_bad_file_opens_and_tells_why(tmp_path):
    study = Study(tmp_path / "missing.csv")
    with refused("cannot-open"):
        study.wait()
