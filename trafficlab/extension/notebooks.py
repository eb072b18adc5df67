"""Puts notebooks in users' folders, and never overwrites a file."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_TUTORIAL_FOLDER = "trafficlab-tutorials"
_FIRST_TUTORIAL = "00-start-here.ipynb"
_STUDY = ".trafficlab"  # not imported, so that the server does not load the widgets


@dataclass(frozen=True)
class WorkbenchNotebook:
    """The notebook at ``path``, whose first cell may be run if it still holds ``source``."""

    path: Path
    source: str


def workbench_notebook(folder: Path, file: str | None) -> WorkbenchNotebook:
    """The notebook in ``folder`` for a trace's or a study's ``file``, or a new one for None.

    A file has one study and one notebook, both named after it, which are made only once.
    """
    is_study = file is not None and file.lower().endswith(_STUDY)
    name = "workbench" if file is None else Path(file).name
    stem = re.sub(r"[^\w.-]+", "-", name[: -len(_STUDY)] if is_study else name).lstrip(".")
    endings = (".ipynb" if number == 1 else f"-{number}.ipynb" for number in count(1))
    while True:
        path = folder / f"{stem or 'workbench'}{next(endings)}"
        if file is None:
            study = path.stem + _STUDY
            if (folder / study).exists():
                continue
        else:
            study = file if is_study else name.lstrip(".") + _STUDY
        trace = None if is_study else file
        if _create(path, _notebook(study, trace)):
            return WorkbenchNotebook(path, _source(study, trace))
        made_for = _made_for(path)
        if file and made_for.get("study") == study and trace in (None, made_for.get("trace")):
            return WorkbenchNotebook(path, _source(study, made_for.get("trace")))


def _source(study: str, trace: object) -> str:
    given = f"{trace!r}, " if isinstance(trace, str) else ""
    return (
        f"import trafficlab as tl\n\nstudy = tl.widgets.Study({given}path={study!r})\n"
        "bench = tl.Workbench(study)\nbench"
    )


def _notebook(study: str, trace: str | None) -> bytes:
    cell = {"cell_type": "code", "id": "workbench", "execution_count": None}
    kernel = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
    notebook = {
        "cells": [{**cell, "metadata": {}, "outputs": [], "source": _source(study, trace)}],
        "metadata": {"kernelspec": kernel, "trafficlab": {"study": study, "trace": trace}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(notebook, indent=1).encode()


def _made_for(notebook: Path) -> dict[str, object]:
    """The study and trace for which we wrote a notebook; nothing if it is someone else's."""
    try:
        return dict(json.loads(notebook.read_bytes())["metadata"]["trafficlab"])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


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
    """Whether the file was made. One that is cut short is removed, or a retry would keep it."""
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()
        raise
    return True
