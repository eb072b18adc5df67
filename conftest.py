"""Settings for every test: no downloads, and a plain word on whatever cannot run here."""

import os
import shutil
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["TRAFFICLAB_OFFLINE"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run side by side
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
if os.environ.get("TRAFFICLAB_DATA"):  # notebooks and servers run in other folders
    os.environ["TRAFFICLAB_DATA"] = os.path.abspath(os.environ["TRAFFICLAB_DATA"])

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

collect_ignore = ["notebooks/refresh.py"]
IN_CI = os.environ.get("CI", "").lower() in ("1", "true")


@cache
def has_data():
    import trafficlab as tl

    try:
        return all(tl.datasets.fetch(name) for name in tl.datasets.names(synthetic=False))
    except tl.TrafficLabError:
        return False


def shared_folder():
    data = os.environ.get("TRAFFICLAB_DATA")
    return Path(data).parent if data and (Path(data).parent / "reference").is_dir() else None


def find_browser():
    names = (os.environ.get("TRAFFICLAB_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def pytest_configure(config):
    config.option.nbval = has_data()
    config.option.nbval_lax = not has_data()
    config.option.nbval_current_env = True


def pytest_collection_modifyitems(items):
    for item in items:
        for fixture, marker in (("dataset", "data"), ("shared", "shared"), ("chromium", "browser")):
            if fixture in getattr(item, "fixturenames", ()):
                item.add_marker(marker)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    lacking = [m.args[0] for m in item.iter_markers("tool") if not shutil.which(m.args[0])]
    for marker, present, what in (
        ("data", has_data, "the real traces (set TRAFFICLAB_DATA)"),
        ("shared", shared_folder, "the reference files beside TRAFFICLAB_DATA"),
        ("browser", find_browser, "Chromium"),
    ):
        if item.get_closest_marker(marker) and not present():
            lacking.append(what)
    if lacking:
        pytest.skip(f"needs {' and '.join(lacking)}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if IN_CI and report.skipped:
        report.outcome, report.longrepr = "failed", f"CI allows no skip: {report.longrepr}"
    return report


def pytest_terminal_summary(terminalreporter):
    if not has_data():
        terminalreporter.write_line(
            "Without the real traces, notebooks run on synthetic stand-ins and their outputs are "
            "not compared."
        )


@pytest.fixture(scope="session")
def dataset():
    """Loads a real trace by name, once."""
    import trafficlab as tl

    return cache(tl.datasets.load)


@pytest.fixture(scope="session")
def shared():
    """The folder that holds reference/ and formats/."""
    return shared_folder()


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser())
        yield browser
        browser.close()


@pytest.fixture
def own_registry(monkeypatch):
    """Families and model classes that a test defines are forgotten after it."""
    from trafficlab.models import record, registry

    monkeypatch.setattr(registry, "_FAMILIES", dict(registry._FAMILIES))
    monkeypatch.setattr(record.Record, "types", dict(record.Record.types))
    yield
    monkeypatch.undo()
    for listener in registry.LISTENERS:
        listener()
