"""Runs the notebooks and saves their outputs, so that they read well without a kernel.

``make notebooks`` refreshes all of them; name files to refresh only those.
"""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import trafficlab as tl
from trafficlab.charts.snapshot import WIDGET_VIEW

KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        timeout=900,
        kernel_name="python3",
        record_timing=False,
        store_widget_state=False,
        resources={"metadata": {"path": path.parent}},
    ).execute(stderr=subprocess.DEVNULL)
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        if "outputs" in cell:
            for output in cell.outputs:
                if output.get("name") == "stderr":  # it names local files, and never compares equal
                    sys.exit(f"{path.name} warns; mend or filter this:\n{output.text}")
                output.get("data", {}).pop(WIDGET_VIEW, None)  # the reader sees the PNG instead
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for name in tl.datasets.names(synthetic=False):
        tl.datasets.fetch(name)  # saved outputs must come from the real traces
    if os.environ.get("TRAFFICLAB_DATA"):
        os.environ["TRAFFICLAB_DATA"] = os.path.abspath(os.environ["TRAFFICLAB_DATA"])
    every = sorted(p for p in Path(__file__).parent.rglob("*.ipynb") if "checkpoint" not in p.name)
    for path in [Path(name) for name in sys.argv[1:]] or every:
        print(f"Refreshing {path.name}", flush=True)
        refresh(path.resolve())
