"""Puts notebooks in users' folders, and never overwrites a file."""

from __future__ import annotations

import json
from dataclasses import dataclass
from itertools import count
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_TUTORIAL_FOLDER = "trafficlab-tutorials"
_FIRST_TUTORIAL = "00-start-here.ipynb"


def workbench_source(file: str | None) -> str:
    """The code of a cell that opens a workbench, on ``file`` if given."""
    argument = "" if file is None else repr(file)
    return f"import trafficlab as tl\n\nbench = tl.Workbench({argument})\nbench"


def new_workbench(folder: Path, file: str | None) -> Path:
    """Write a notebook of one workbench cell in ``folder``, under a name that is free."""
    cell = {"cell_type": "code", "id": "workbench", "execution_count": None}
    kernel = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
    notebook = {
        "cells": [{**cell, "metadata": {}, "outputs": [], "source": workbench_source(file)}],
        "metadata": {"kernelspec": kernel},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    paths = (folder / f"workbench{'' if n == 1 else f'-{n}'}.ipynb" for n in count(1))
    return next(path for path in paths if _create(path, json.dumps(notebook, indent=1).encode()))


@dataclass(frozen=True)
class Copied:
    """The ``first`` notebook of the course, and a ``message`` on what was done."""

    first: Path
    message: str


def copy_tutorials(folder: Path) -> Copied:
    """Copy the course into a subfolder of ``folder``. Files that are already there are kept."""
    packed = _PACKAGE / "tutorials"
    source = packed if packed.is_dir() else _PACKAGE.parent / "notebooks"
    target, made = folder / _TUTORIAL_FOLDER, []
    for file in sorted(source.rglob("*")):
        inside = file.relative_to(source)
        if file.suffix in (".ipynb", ".md") and ".ipynb_checkpoints" not in inside.parts:
            (target / inside).parent.mkdir(parents=True, exist_ok=True)
            made.append(_create(target / inside, file.read_bytes()))
    message = f"Copied {sum(made)} files into {_TUTORIAL_FOLDER}."
    if kept := made.count(False):
        message += f" Kept the {kept} that were already there."
    return Copied(target / _FIRST_TUTORIAL, message)


def _create(path: Path, content: bytes) -> bool:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True
