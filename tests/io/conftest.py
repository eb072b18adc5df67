import subprocess

import pytest


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a new file, and gives its path."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def run():
    """Runs tshark or tcpdump on a file, with no name resolution, and gives what it prints."""

    def run(tool, path, *arguments):
        with open(path, "rb") as file:  # tcpdump may give up the right to open the file itself
            command = [tool, "-n", "-r", "-" if tool == "tcpdump" else path, *arguments]
            return subprocess.run(
                command, stdin=file, capture_output=True, check=True
            ).stdout.decode()

    return run
