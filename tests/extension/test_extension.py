import json
import urllib.error
from pathlib import Path

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import trafficlab as tl
from tests.browser.lab import serving
from trafficlab.extension.command import main
from trafficlab.extension.notebooks import copy_tutorials, workbench_notebook


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell(config=Config({"HistoryManager": {"enabled": False}}))
    shell.run_line_magic("load_ext", "trafficlab")
    yield shell
    shell.cleanup()


def test_the_magic_opens_nothing_a_variable_a_dataset_or_a_file(shell):
    def study(line):
        return shell.run_line_magic("trafficlab", line).study

    shell.user_ns["mine"] = mine = tl.Series([1, 2, 3])
    odd = "$mine {1+1}.txt"
    Path(odd).write_text("0\n0.5\n2.25\n")
    assert study("").trace is None
    assert study("mine").trace is mine and "trace = mine" in study("mine").script
    assert study("synthetic-counts").trace.name == "synthetic-counts"
    assert study(odd).trace.duration == study(f'"{odd}"').trace.duration == 2.25
    assert "absent" in study("absent").worker.error


def test_copying_the_tutorials_twice_keeps_changes(tmp_path):
    first = copy_tutorials(tmp_path).first
    assert (first.parent / "solutions" / first.name).exists()
    first.write_text("my answers")
    assert "Copied 0 files" in copy_tutorials(tmp_path).message
    assert first.read_text() == "my answers"


def test_the_command_refuses_a_missing_file_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["absent.pcap"])
    assert "absent.pcap is neither" in capsys.readouterr().err and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("port", ["-1", "99999"])
def test_the_command_refuses_an_impossible_port(port, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["--port", port])
    assert f"{port} is no port" in capsys.readouterr().err and list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_server_writes_only_inside_its_folder_and_only_with_the_token(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outer") / "served"
    folder.mkdir()
    with serving(folder, tmp_path_factory.mktemp("jupyter")) as server:
        for body, token, status in (({"folder": ""}, False, 403), ({"folder": ".."}, True, 404)):
            with pytest.raises(urllib.error.HTTPError) as refusal:
                server.api("trafficlab/workbench", "POST", body, token)
            assert refusal.value.code == status
        answer = server.api("trafficlab/workbench", "POST", {"folder": "", "file": "a.pcap"})
    assert [path.name for path in folder.parent.rglob("*.ipynb")] == [answer["path"]]
    (cell,) = json.loads((folder / answer["path"]).read_text())["cells"]
    assert cell["source"] == answer["source"]


def test_a_file_returns_to_its_notebook_and_its_study(tmp_path, monkeypatch):
    def run(file):
        found, names = workbench_notebook(tmp_path, file), {}
        assert json.loads(found.path.read_text())["cells"][0]["source"] == found.source
        exec(found.source, names)
        names["bench"].close()
        return found.path.name, names["study"].wait()

    monkeypatch.chdir(tmp_path)
    odd, alike = "it's #1.txt", "it's ?1.txt"
    for name in (odd, alike):
        Path(name).write_text("0\n0.5\n2.25\n")
    Path("it-s-1.txt.ipynb").write_text("someone's work")
    notebook, study = run(odd)
    study.fit("poisson").wait()
    for file in (odd, f"{odd}.trafficlab"):
        again, resumed = run(file)
        assert again == notebook == "it-s-1.txt-2.ipynb" and len(resumed.fits) == 1
    other, study = run(alike)
    assert other != notebook and study.fits == []


def test_the_launcher_never_takes_over_a_study(tmp_path):
    (tmp_path / "workbench.trafficlab").write_text("someone's work")
    made = [workbench_notebook(tmp_path, None) for _ in range(2)]
    assert [each.path.name for each in made] == ["workbench-2.ipynb", "workbench-3.ipynb"]
    assert workbench_notebook(tmp_path, "workbench-2.trafficlab") == made[0]
