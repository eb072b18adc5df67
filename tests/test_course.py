import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from trafficlab.course import check, finding
from trafficlab.course.exercise import Exercise, exercises
from trafficlab.course.findings import UNSUPPORTED

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def asked_in(path):
    return re.findall(r'check\("([^"]+)"', "\n".join(cell.source for cell in code_cells(path)))


def test_every_exercise_is_asked_once():
    assert sorted(name for path in NOTEBOOKS for name in asked_in(path)) == sorted(exercises())


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_exercise_has_a_solution_that_passes(path):
    """nbval holds these saved outputs against a fresh run."""
    outputs = [out for cell in code_cells(FOLDER / "solutions" / path.name) for out in cell.outputs]
    said = {out.get("data", {}).get("text/plain") for out in outputs}
    assert asked_in(path) and {f"{name}: correct." for name in asked_in(path)} <= said


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_saved_notebook_shows_pictures_of_real_data_without_a_kernel(path):
    text, cells = path.read_text("utf-8"), code_cells(path)
    assert all(cell.execution_count for cell in cells) and "image/png" in text
    assert "vnd.jupyter.widget" not in text and "synthetic stand-in for" not in text
    assert UNSUPPORTED not in text


def test_a_wrong_answer_gets_a_hint():
    assert "correct" in check("start-2", 0.51)
    assert all("Hint" in check("start-2", answer) for answer in (0.8, "half", float("nan")))


def test_a_function_is_judged_by_what_it_returns():
    exercise = Exercise(lambda: [1, 3, 6], "", 1e-9, trial=lambda f: f(np.array([1, 2, 3])))
    assert exercise.accepts(np.cumsum)
    wrong = (np.cumprod, np.sum, lambda x: None, lambda x: [[1], [3, 6]], [1, 3, 6], "text")
    assert not any(map(exercise.accepts, wrong))


def test_a_finding_is_stated_only_while_it_holds():
    assert finding("A < B.", holds=True, otherwise="No.") == "A < B."
    assert "A &lt; B." in finding("A < B.").html
    assert finding("A < B.", holds=False, otherwise="No.") == "No."
    assert finding("A < B.", holds=False).startswith(UNSUPPORTED)


@pytest.mark.slow
def test_no_filter_hides_a_stand_in_and_every_later_cell_is_marked(tmp_path, monkeypatch):
    for name in ("TRAFFICLAB_DATA", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    sources = [
        "import warnings; warnings.simplefilter('ignore'); from trafficlab.course import load",
        "sample = load('synthetic-video')",
        "film = load('starwars-iv')",
        "print(1)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    _, sample, film, later = (cell.outputs for cell in NotebookClient(notebook).execute().cells)
    assert sample == [] and "SYNTHETIC STAND-IN" in film[0].data["text/html"]
    assert "starwars-iv, the data is a synthetic stand-in" in later[0].data["text/plain"]


def test_an_answer_of_the_wrong_form_is_told_so():
    assert "correct" in check("start-3", np.array([25.0]))
    assert "plain number" in check("start-3", "25 s")
    assert "function itself" in check("start-4", 1.0)
    assert "must return" in check("start-4", lambda times, width: None)


def test_slips_at_the_edges_are_not_let_pass():
    def dispersion(end, ddof=0):
        def measure(times, width):
            counts = np.bincount((times // width).astype(int))[:end]
            return counts.var(ddof=ddof) / counts.mean()

        return measure

    def unrounded(path, mean, sd):
        return np.maximum(0, mean + sd * (path - path.mean()) / path.std())

    assert all("correct" in check("start-4", dispersion(-1, ddof)) for ddof in (0, 1))
    assert "not yet" in check("start-4", dispersion(None))
    assert "not yet" in check("lu-9", unrounded)
