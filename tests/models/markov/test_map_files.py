import json

import numpy as np
import pytest
from scipy import io, sparse

from tests.notices import notice, refused
from trafficlab.models import MAP

MODEL = MAP.two_state(1 / 3, 0.7, -0.1).kron(MAP.two_state(1, 3, 0.9))


@pytest.mark.parametrize("names", ["m.json", "m.mat", "m.txt", "m.CSV", "D0.txt D1.txt"])
def test_every_format_keeps_every_digit(names, tmp_path):
    paths = [tmp_path / name for name in names.split()]
    MODEL.save(*paths)
    assert MAP.load(*paths) == MODEL


def test_other_tools_read_the_files(tmp_path):
    MODEL.save(tmp_path / "m.mat")
    MODEL.save(tmp_path / "D0.txt", tmp_path / "D1.txt")
    found = io.loadmat(tmp_path / "m.mat")
    for column, name in enumerate(("D0", "D1")):
        for matrix in (found[name], found["MAP"][0, column], np.loadtxt(tmp_path / f"{name}.txt")):
            assert np.array_equal(matrix, getattr(MODEL, name))


def test_a_cell_of_any_name_is_read(tmp_path):
    cell = np.empty(2, dtype=object)
    cell[0], cell[1] = sparse.csc_matrix(MODEL.D0), MODEL.D1
    io.savemat(tmp_path / "m.mat", {"fitted": cell, "score": 1.0})
    assert MAP.load(tmp_path / "m.mat") == MODEL


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.txt", "-1 1\n1\n", notice("ragged-rows", line=2, count=1, width=2)),
        ("m.txt", "% D0\n-1\none\n", notice("bad-map-files", line=3)),
        ("m.txt", "-1 1\n1 -1\n", "bad-map-files"),
        ("m.txt", "", "empty"),
        ("m.mat", "not a matrix", "damaged"),
    ],
)
def test_a_bad_file_is_refused(name, content, message, tmp_path):
    (tmp_path / name).write_text(content)
    with refused(message):
        MAP.load(tmp_path / name)


def test_a_million_states_are_refused_before_any_matrix_is_built(tmp_path):
    rows = [0] * 10**6
    model = {"type": "MAP", "D0": rows, "D1": []}
    document = {"format": "trafficlab-model", "version": 1, "model": model}
    (tmp_path / "m.json").write_text(json.dumps(document))
    (tmp_path / "m.txt").write_text("0 " * 10**6)
    io.savemat(tmp_path / "m.mat", dict.fromkeys(("D0", "D1"), sparse.csc_matrix((10**6, 10**6))))
    for name in ("m.json", "m.txt", "m.mat"):
        with refused(notice("above-limit", amount=1000000, what="states", field="states")):
            MAP.load(tmp_path / name)
