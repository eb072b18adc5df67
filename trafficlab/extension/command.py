"""The ``trafficlab`` command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import trafficlab as tl
from trafficlab.extension.notebooks import copy_tutorials, workbench_notebook


def main(arguments: Sequence[str] | None = None) -> None:
    """Open JupyterLab, on loopback and with its token, on a workbench or on the tutorials."""
    parser = argparse.ArgumentParser(prog="trafficlab", description="Open a TrafficLab workbench.")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("file", nargs="?", help="a trace file, a saved study or a dataset's name")
    what.add_argument("--tutorials", action="store_true", help="copy the course here and open it")
    parser.add_argument("--port", type=int, help="the port for JupyterLab")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument("--version", action="version", version=tl.__version__)
    given = parser.parse_args(arguments)
    if given.file and not Path(given.file).is_file() and given.file not in tl.datasets.names():
        parser.error(f"{given.file} is neither a file nor a dataset. Check the path.")
    if given.port is not None and not 0 <= given.port < 2**16:
        parser.error(f"{given.port} is no port. Choose one from 1 to 65535, or leave out --port.")
    here, page = Path.cwd(), {}
    try:
        if given.tutorials:
            copied = copy_tutorials(here)
            notebook = copied.first
            print(copied.message)
        else:
            found = workbench_notebook(here, given.file)
            notebook = found.path
            page = {"trafficlabNotebook": notebook.name, "trafficlabSource": found.source}
    except OSError as error:
        parser.error(f"cannot write a notebook here ({error.strerror}). Run it in your own folder.")
    options = [
        "--ServerApp.ip=127.0.0.1",
        "--allow-root",  # in a container the user is often root; the token still guards the server
        f"--ServerApp.root_dir={here}",
        f"--LabApp.default_url=/lab/tree/{quote(notebook.relative_to(here).as_posix())}",
        *([] if given.port is None else [f"--port={given.port}"]),
        *(["--no-browser"] if given.no_browser else []),
    ]

    from jupyterlab.labapp import LabApp

    server = LabApp.initialize_server(options)
    server.web_app.settings.setdefault("page_config_data", {}).update(page)
    server.start()
