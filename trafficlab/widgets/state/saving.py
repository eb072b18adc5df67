"""A study and its file: saving, opening, and keeping up to date."""

from __future__ import annotations

import io
import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import traitlets as t

from trafficlab.core.atomic import PathLike, atomic_write
from trafficlab.core.errors import TrafficLabError, warn
from trafficlab.widgets.state.archive import ENDING, is_study, opened, write_archive
from trafficlab.widgets.state.document import Packed, results_in, unpacked
from trafficlab.widgets.state.keeper import KEEPERS, Keeper, free_copy
from trafficlab.widgets.state.kept import Contents, free_variable
from trafficlab.widgets.state.shelf import Shelf, free_label
from trafficlab.widgets.worker import Job


class SavedShelf(Shelf):
    """A shelf that can have a file, which then follows every change."""

    path = t.Any(None, allow_none=True)
    unsaved = t.Bool(False)
    saved_at = t.Any(None, allow_none=True)
    file_notice = t.Unicode("")

    def __init__(self) -> None:
        self._keeper: Keeper | None = None
        self._unkept = ""  # why there is no keeper, though one was asked for
        super().__init__()

    def save(self, path: PathLike | None = None) -> None:
        """Write the whole study to one file, and from now on keep that file up to date.

        Parameters
        ----------
        path : str or path, optional
            A name that ends in ``.trafficlab``. If left out, the study's own file. A study that is
            already there is replaced, after it is copied if it has results that this one lacks. A
            file that cannot be opened as a study is never replaced.

        Examples
        --------
        >>> import tempfile
        >>> import trafficlab as tl
        >>> study = tl.widgets.Study("synthetic-counts").fit("poisson").wait()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study.save(f"{folder}/office.trafficlab")
        ...     tl.widgets.Study(f"{folder}/office.trafficlab").wait().fits[0].title
        'Poisson'
        """
        target, old = _checked_path(self.path if path is None else path), self._keeper
        if old and old.path == target:
            keeper = old
        else:
            if old:
                old.flush()
            keeper = self._new_keeper(target, _make_way(target, self._contents()))
        keeper.write(contents := self._contents())
        with self.worker.lock:
            self._keeper, self._unkept = keeper, ""
            if (now := self._contents()) != contents:
                keeper.offer(now)
            self._show_saving()
        if keeper.problem:
            warn(keeper.problem)

    def to_bytes(self) -> bytes:
        """What ``save`` would write, for a download.

        Returns
        -------
        bytes
            The content of a ``.trafficlab`` file.

        Examples
        --------
        >>> import trafficlab as tl
        >>> content = tl.widgets.Study("synthetic-counts").to_bytes()
        >>> tl.widgets.Study().load_file("office.trafficlab", content).wait().traces
        ('synthetic-counts',)
        """
        packed, file = Packed(self._contents()), io.BytesIO()
        write_archive(file, packed.document, packed.members)
        for reason in packed.left_out:
            warn(reason)
        return file.getvalue()

    def _contents(self) -> Contents:
        with self.worker.lock:
            return Contents(tuple(self._kept.values()), self._label, self.overlay)

    def _new_keeper(self, path: Path, document: dict[str, Any] | None) -> Keeper:
        return Keeper(path, self._contents(), document, self._show_saving, self.worker.cancel)

    def _open(self, path: Any, content: bytes | None = None) -> None:
        """Start to open a study's file here. Traces that are here already stay."""

        def work(job: Job) -> None:
            if content is None:
                for keeper in keepers_of(path):
                    keeper.flush()
            with opened(path, content) as archive:
                contents = unpacked(archive)
            with job.publishing():
                if any(kept.has_work for kept in self._kept.values()):
                    raise TrafficLabError(
                        f"{os.path.basename(path)} is a whole study, and this workbench has work "
                        "of its own. Open the file in a new workbench."
                    )
                empty = not self._kept
                self._restore(self._with_own_traces(contents))
                if content is None and self._keeper is None:
                    self._keeper = self._new_keeper(_checked_path(path), archive.document)
                    self._show_saving() if empty else self._changed()

        self.worker.start(f"Opening {os.path.basename(path)}", work)

    def _with_own_traces(self, contents: Contents) -> Contents:
        traces = list(contents.traces)
        for kept in self._kept.values():
            label = free_label(kept.label, [each.label for each in traces])
            variable = free_variable("trace", (each.variable for each in traces))
            traces.append(replace(kept, label=label, variable=variable))
        return replace(contents, traces=tuple(traces))

    def _restore(self, contents: Contents) -> None:
        with self.worker.lock, self.hold_trait_notifications():
            self._kept, self._loose = {kept.label: kept for kept in contents.traces}, {}
            self.overlay = contents.overlay
            self._turn_to(contents.current)

    def _resume(self, path: PathLike) -> None:
        """Open the file if it is there, and keep it up to date unless it cannot be opened."""
        target = _checked_path(path)
        for keeper in keepers_of(target):
            keeper.stop()  # a rerun cell leaves its old study alive, but out of sight
            keeper.flush()
        if not os.path.exists(target):
            self._keeper = self._new_keeper(target, None)
        else:
            self._open(path)
            self.worker.wait()
            if self.worker.failure:
                self._unkept = f"{self.worker.error} Until then, new work is not saved."
        self._show_saving()

    def _changed(self) -> None:
        super()._changed()
        if self._keeper:
            self._keeper.offer(self._contents())
        self._show_saving()

    def _show_saving(self) -> None:
        with self.worker.lock, self.hold_trait_notifications():
            keeper, held = self._keeper, self._kept.values()
            if keeper:
                self.path, self.saved_at = keeper.path, keeper.saved_at
                self.unsaved = keeper.unsaved
            else:
                self.unsaved = any(kept.has_work or kept.reading.content for kept in held)
            unread = [fit.notice for kept in held for fit in kept.aside.fits]
            notices = [keeper.problem if keeper else self._unkept, *unread]
            self.file_notice = " ".join(filter(None, notices))

    @t.observe("file_notice")
    def _show_notice(self, change: Any) -> None:
        if change.new or self.worker.error == change.old:
            self.worker.error = change.new


def keepers_of(path: Any) -> list[Keeper]:
    """Those in this kernel that write to ``path``."""
    return [keeper for keeper in list(KEEPERS) if keeper.path == _checked_path(path)]


def _checked_path(path: Any) -> Path:
    if not is_study(path):
        raise TrafficLabError(f'Give the study a name that ends in {ENDING}: "office{ENDING}".')
    return Path(os.path.realpath(os.path.expanduser(path)))


def _make_way(path: Path, contents: Contents) -> dict[str, Any] | None:
    """The document of the study at ``path``, if there is one. Any other file is refused.

    A notebook that is run again saves a fresh study over one that has grown, so that is copied.
    """
    for keeper in keepers_of(path):
        keeper.flush()
    if not os.path.exists(path):
        return None
    try:
        with opened(path) as archive:
            unpacked(archive)
    except TrafficLabError as error:
        raise TrafficLabError(f"{error} It is left as it is; save under another name.") from None
    if results_in(archive.document) - results_in(Packed(contents).document):
        with atomic_write(copy := free_copy(path)) as file, path.open("rb") as old:
            shutil.copyfileobj(old, file)
        warn(f"{path.name} held work that this study lacks, which is now in {copy.name}.")
    return dict(archive.document)
