import pytest

from tests.browser.lab import Lab, serving


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("served"), tmp_path_factory.mktemp("jupyter")) as server:
        yield server


@pytest.fixture
def lab(chromium, server):
    lab = Lab(chromium, server).start()
    yield lab
    problems = list(lab.problems)
    lab.close()
    assert problems == []
