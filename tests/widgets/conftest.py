import re
from html import unescape

import pytest

import trafficlab as tl
from trafficlab.models import registry


def run_script(study):
    names = {}
    exec(study.script, names)
    return names


def text(widget):
    """What a reader sees of an HTML widget."""
    return unescape(re.sub("<[^>]*>", "", widget.value))


@pytest.fixture
def only(own_registry):
    """Leaves just these families in the registry, so that a comparison is quick."""

    def only(*names):
        for name in set(registry._FAMILIES) - set(names):
            del registry._FAMILIES[name]

    return only


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """A workbench on a small file, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    tl.datasets.load("synthetic-lan")[:8000].save("it's mine.csv")
    bench = tl.Workbench("it's mine.csv")
    yield bench
    bench.close()
    bench.study.worker.wait()


@pytest.fixture
def press(bench):
    """Clicks a button, waits for its work, and returns the error that the panel shows."""

    def press(button):
        assert not button.disabled
        button.click()
        bench.study.worker.wait()
        return bench.study.worker.error

    return press
