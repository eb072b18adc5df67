"""A list of the files in a folder, on the machine that runs the kernel."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

import ipywidgets as w

from trafficlab.core.errors import TrafficLabError
from trafficlab.widgets.controls import control, row
from trafficlab.widgets.panel import Panel

_MOST_LISTED = 500


class FileChooser(w.VBox):
    """A list to pick from and a ``path`` to type. Open enters a folder, or calls ``chosen``."""

    def __init__(self, panel: Panel, chosen: Callable[[str], object]) -> None:
        self._chosen = chosen
        self.files = control(w.Select, "Files", rows=4, label_width="55px")
        self.path = control(w.Text, "Path", label_width="55px", flex="1 1 0")
        self.opener = panel.button("Open", self._open)
        self.line = row(self.path, self.opener)
        super().__init__([self.files, self.line])
        panel.watch(self.files, ["value"], self._picked)
        panel.guarded(lambda: self._list(Path()))()

    def _list(self, folder: Path) -> None:
        try:
            found = sorted((not e.is_dir(), e.name) for e in os.scandir(folder) if e.name[0] != ".")
        except OSError as error:
            raise TrafficLabError(
                f"Cannot list {folder}: {error.strerror}. Type a file's path instead."
            ) from None
        shown = [(False, os.pardir), *(each for each in found if not each[1].endswith(".ipynb"))]
        self.files.value = None
        self.files.options = [
            (name if is_file else f"{name}/", os.path.normpath(folder / name))
            for is_file, name in shown[:_MOST_LISTED]
        ]

    def _picked(self) -> None:
        if self.files.value is not None:
            self.path.value = self.files.value

    def _open(self) -> None:
        typed = self.path.value.strip()
        if os.path.isdir(folder := Path(os.path.expanduser(typed))):
            self._list(folder)
            if not typed:
                raise TrafficLabError("Pick a file from the list, or type its path.")
        else:
            self._chosen(typed)
