"""The package as a user gets it: in a clean environment, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

pytestmark = [pytest.mark.install, pytest.mark.tool("git")]

ROOT = Path(__file__).parents[1]
MAIN_JOB = """
import sys
from pathlib import Path
import trafficlab as tl
from trafficlab.extension.notebooks import copy_tutorials

home = Path(tl.__file__).parent
assert home.is_relative_to(sys.prefix) and (home / "py.typed").exists()
tl.datasets.load("synthetic-lan").to_pandas().to_csv("trace.csv", header=False, index=False)
bench = tl.Workbench("trace.csv")
(fit,) = bench.study.fit("farima").wait().fits
assert fit.queue_error() < tl.fit(bench.study.trace, "poisson").queue_error()
assert fit.plot().png().startswith(b"\\x89PNG")
assert copy_tutorials(Path.cwd()).first.exists()
print("done")
"""


def run(*command, cwd):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a fresh commit, so that uncommitted changes are tested too."""
    copy = tmp_path_factory.mktemp("source") / "trafficlab"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "build"))
    shutil.copy(ROOT / ".gitignore", copy)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (("init",), ("add", "."), (*author, "commit", "--no-gpg-sign", "-m", "Test")):
        run("git", *step, cwd=copy)
    return copy


def environment(folder, *requirements):
    """The scripts of an environment with only what ``requirements`` declare, which uv fetches."""
    run(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder.parent)
    uv = (sys.executable, "-m", "uv", "pip", "install", "--native-tls", "--python", folder)
    run(*uv, *requirements, cwd=folder.parent)
    return folder / ("Scripts" if os.name == "nt" else "bin")


def installed_files(scripts):
    """Each file that the package put into an environment, with its hash."""
    (record,) = scripts.parent.glob("**/site-packages/trafficlab-*.dist-info/RECORD")
    lines = record.read_text("utf-8").splitlines()
    return {line for line in lines if "direct_url" not in line}


def test_a_copy_that_pip_installs_from_a_wheel_or_from_git_runs_the_main_job(repository, tmp_path):
    scripts = environment(tmp_path / "new", "--requirements", repository / "pyproject.toml")
    pip = (sys.executable, "-m", "pip", "--python", scripts / "python")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", repository, cwd=tmp_path)
    run(*pip, "install", "--no-compile", *tmp_path.glob("*.whl"), cwd=tmp_path)
    assert "done" in run(scripts / "python", "-c", MAIN_JOB, cwd=tmp_path)
    assert "workbench" in run(scripts / "trafficlab", "--help", cwd=tmp_path)
    assert "trafficlab" in run(scripts / "jupyter-labextension", "list", cwd=tmp_path)

    of_wheel = installed_files(scripts)
    run(*pip, "uninstall", "--yes", "trafficlab", cwd=tmp_path)
    run(*pip, "install", "--no-compile", f"git+{repository.as_uri()}", cwd=tmp_path)
    assert len(of_wheel) > 300 and installed_files(scripts) == of_wheel  # so it runs alike


def lowest_versions():
    """Each dependency held to the lowest release that pyproject.toml allows."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    floors = (re.match(r"([\w-]+)>=([\d.]+)", each) for each in declared["dependencies"])
    return [f"{floor[1]}=={floor[2]}" for floor in floors if floor]


LOWEST_JOB = """
requests = tl.datasets.load("synthetic-requests").between("2024-06-03", "2024-06-08")
requests.save("requests.parquet")
ranking = tl.compare(tl.load("requests.parquet"), twins=2)
assert not [row.reason for row in ranking.rows if row.reason], ranking
assert tl.plan(ranking.best, delay="10 s", find="servers", every="1 h").plot().png()
assert ranking["seasonal"].forecast(24).mean.size == 24 and tl.hurst(requests, "all")
odd = tl.Arrivals(requests.times, start="2024-06-03 00:00:07.000000856")
assert tl.fit(odd, "seasonal", base="poisson").forecast(1).dates[0].nanosecond == 0
bench.study.save("study.trafficlab")
assert len(tl.Workbench("study.trafficlab").study.fits) == 1
print("all done")
"""


def test_the_main_job_runs_at_the_lowest_declared_versions(repository, tmp_path):
    lowest = lowest_versions()
    assert len(lowest) > 15
    python = environment(tmp_path / "lowest", repository, *lowest) / "python"
    assert "all done" in run(python, "-c", MAIN_JOB + LOWEST_JOB, cwd=tmp_path)
