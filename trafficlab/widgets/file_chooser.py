"""A list of the files in a folder, on the machine that runs the kernel."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import ipywidgets as w

from trafficlab.core.errors import TrafficLabError, refusal
from trafficlab.widgets.controls import control, on_choice, on_enter, row, show_options
from trafficlab.widgets.panel import Panel

_MOST_LISTED = 500


class FileChooser(w.VBox):
    """A list to pick from and a ``path`` to type. Open enters a folder, or calls ``chosen``.

    The list is read again when the panel comes into sight, after each job, and on Refresh.
    """

    def __init__(self, panel: Panel, chosen: Callable[[str], object]) -> None:
        self._chosen, self._folder = chosen, Path()
        self.files = control(w.Select, "Files", rows=4, label_width="55px")
        self.path = control(w.Text, "Path", label_width="55px", flex="1 1 160px")
        self.opener = panel.button("Open", self._open)
        self.refresh = panel.button("Refresh", self._list_again, tooltip="List the folder again")
        on_enter(self.path, self.opener)
        self.line = row(self.path, self.opener, self.refresh)
        super().__init__([self.files, self.line])

        def keep_up() -> None:
            if panel.active and not panel.study.worker.busy:
                with suppress(
                    TrafficLabError
                ):  # nobody asked, and a job's own error may be showing
                    self._list_again()

        on_choice(panel.watch, self.files, lambda path: setattr(self.path, "value", path or ""))
        panel.watch(panel, ["active"], keep_up)
        panel.watch(panel.study.worker, ["busy"], keep_up)
        panel.guarded(self._list_again)()

    def _list_again(self) -> None:
        self._list(self._folder)

    def _list(self, folder: Path) -> None:
        try:
            found = sorted((not e.is_dir(), e.name) for e in os.scandir(folder) if e.name[0] != ".")
        except OSError as error:
            raise refusal(
                "cannot-open",
                "Cannot list {folder}: {cause}. Type a file's path instead.",
                folder=folder,
                cause=error.strerror,
            ) from None
        shown = [each for each in found if not each[1].endswith(".ipynb")]
        options = [
            (name if is_file else f"{name}/", os.path.normpath(folder / name))
            for is_file, name in [(False, os.pardir), *shown[:_MOST_LISTED]]
        ]
        self._folder, picked = folder, self.files.value
        show_options(self.files, options, picked if picked in dict(options).values() else None)

    def _open(self) -> None:
        typed = self.path.value.strip()
        if not typed:
            raise refusal("field-empty", "Pick a file from the list, or type its path.")
        if os.path.isdir(folder := Path(os.path.expanduser(typed))):
            self._list(folder)
        else:
            self._chosen(typed)
