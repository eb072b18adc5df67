import re
from pathlib import Path

import nbformat
import pytest

from trafficlab.course import check
from trafficlab.course.exercise import exercises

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


def test_a_wrong_answer_gets_a_hint():
    assert "correct" in check("start-2", 0.51)
    assert all("Hint" in check("start-2", answer) for answer in (0.8, "half", float("nan")))
