"""Fetches the catalogue and compiles every loop, so that a launch waits for neither."""

import json
import os
import struct
import warnings
from importlib.util import find_spec
from pathlib import Path

import nbformat
from jupyter_core.paths import jupyter_config_dir
from nbclient import NotebookClient

import trafficlab as tl

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def round_file_times():
    """numba's cache checks each source file's time, and an image keeps only whole seconds."""
    for file in Path(find_spec("trafficlab").origin).parent.rglob("*.py"):
        os.utime(file, (int(file.stat().st_mtime),) * 2)


def fetch_catalogue():
    for name in tl.datasets.names(synthetic=False):
        try:
            tl.datasets.fetch(name)
        except tl.TrafficLabError as error:
            print(f"{name} will be a synthetic stand-in. {error}")


def tiny_pcapng():
    """A section, an interface and one packet: no notebook reads this format, but students will."""
    section = struct.pack("<IIIHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28)
    interface = struct.pack("<IIHHII", 1, 20, 1, 0, 0, 20)
    return section + interface + struct.pack("<8I", 6, 32, 0, 0, 1, 0, 60, 32)


def compile_loops():
    os.environ["TRAFFICLAB_OFFLINE"] = "1"  # what failed above is not tried again in each notebook
    lan = tl.datasets.load("synthetic-lan")[:20_000]
    for trace in (lan, lan.with_sizes(None), lan.bin(), tl.datasets.load("synthetic-video")):
        tl.compare(trace, twins=1)
        tl.queue(trace, 0.8, buffer=10_000)
    tl.queue(lan, 0.8, buffer=10, buffer_unit="packets")
    tl.load(tiny_pcapng())
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        print(f"Running {path.name}", flush=True)
        where = {"metadata": {"path": NOTEBOOKS}}
        NotebookClient(nbformat.read(path, 4), timeout=None, resources=where).execute()


def open_on_first_notebook():
    folder = Path(jupyter_config_dir())
    folder.mkdir(parents=True, exist_ok=True)
    setting = {"LabApp": {"default_url": "/lab/tree/notebooks/00-start-here.ipynb"}}
    (folder / "jupyter_lab_config.json").write_text(json.dumps(setting))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    round_file_times()
    fetch_catalogue()
    compile_loops()
    open_on_first_notebook()
