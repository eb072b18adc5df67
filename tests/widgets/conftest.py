import pytest

import trafficlab as tl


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
