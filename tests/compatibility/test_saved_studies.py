"""Studies that earlier versions saved. Their traces are synthetic."""

from pathlib import Path

import pytest
from trafficlab.widgets.state.archive import opened
from trafficlab.widgets.state.values import RESULTS

from tests.widgets.studies import everything
from trafficlab.widgets import Study

SAVED = Path(__file__).with_name("saved")
STUDIES = sorted(SAVED.glob("*.trafficlab"))


def uploaded(path):
    """Opened by its path, the pinned file would be kept up to date."""
    return Study().load_file(path.name, path.read_bytes()).wait()


def leaves(value, place=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*place, key))
    else:
        yield place, value


def saved_values(content):
    """Each value by its place. Models have their own format, which may add to their files."""
    with opened("a study", content) as archive:
        return {pair for pair in leaves(archive.document) if pair[0][-1] not in ("model", "file")}


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.name)
def test_every_saved_value_comes_back_and_can_be_shown(path):
    study = uploaded(path)
    assert saved_values(path.read_bytes()) - saved_values(study.to_bytes()) == set()
    assert study.file_notice == "" and everything(study)
    study.wait()


def test_every_type_of_result_is_in_a_saved_study():
    found = set().union(*(saved_values(path.read_bytes()) for path in STUDIES))
    assert set(RESULTS) <= {value for place, value in found if place[-1] == "type"}


def test_the_first_study_keeps_its_meaning():
    study = uploaded(SAVED / "study-1.trafficlab")
    assert (len(study.traces), len(study.trace), study.trace.sizes.sum()) == (7, 3000, 1_622_206)
    assert study.ranking.best.title == "fGn" and study.ranking.question.target.delay == 0.1
    assert [entry.color for entry in study.entries] == [1, None, 0]
    errors = [entry.error for entry in study.entries]
    assert errors == pytest.approx([4.58871283, 2.01492663, 2.02099243])
    gaps = [fit.simulate(5, seed=1).times[1] for fit in study.fits]
    assert gaps == pytest.approx([4.1360136e-3, 1.5485673e-4, 3.3830626e-3])
    assert study.judged["fit1", study.overlay].figure == "×4.36 ± 0.22"
    delay, loss = (kept.plan for kept in study.plans)
    assert [delay.recommended, *loss.capacity] == pytest.approx([334248.50, 124441.24, 276590.95])
    assert len(study.load_file(*study.file, unit="ms").wait().trace) == 3000

    study.select("synthetic requests")
    assert (study.trace.start.hour, str(study.trace.start.tz)) == (9, "Europe/Berlin")
    assert study.plans[0].plan.schedule.to_dict() == {0: 4, 3600: 4, 7200: 2}
