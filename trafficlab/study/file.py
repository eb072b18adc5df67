"""Keeps one file up to date with a study, without ever writing over another's work."""

from __future__ import annotations

import atexit
import datetime
import os
import shutil
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from trafficlab.core.atomic import atomic_write
from trafficlab.core.display import free_name
from trafficlab.core.errors import Notice, TrafficLabError, doubt, framed, refusal, warn
from trafficlab.study.archive import ENDING, is_study, opened, write_archive
from trafficlab.study.document import Packed, results_in, unpacked, work_in
from trafficlab.study.store import Store

_PAUSE = 0.25  # judgement: seconds in which the changes of one action gather
_REST = 4  # cost: times as long as a write took, before the next
_VIEW_BYTES_A_SECOND = 1e6  # cost: a tick waits 16 s in a study of a million packets
_LONGEST_WAIT = 60.0  # judgement: seconds

_OPEN: weakref.WeakSet[StudyFile] = weakref.WeakSet()


class StudyFile:
    """Writes the newest ``store`` to ``path`` on a thread of its own, and then calls ``tell``.

    ``document`` is what the file is known to hold. If it holds other work, the study moves to a
    copy. It takes no lock of the study's while it writes, so neither waits for the other.
    """

    def __init__(
        self,
        path: Path,
        store: Store,
        document: dict[str, Any] | None,
        tell: Callable[[], object],
        stop: Callable[[], object],
    ) -> None:
        self.path, self.stop, self._tell = path, stop, tell
        self.problems: list[Notice] = []
        self._moved: list[Notice] = []
        self.saved_at = None if document is None else _changed_at(path)
        self._document = document
        self._packed: Packed | None = None
        self._offered = self._tried = store
        self._saved: Store | None = store
        self._writing, self._waking = threading.Lock(), threading.Lock()
        self._awake, self._rest = False, 0.0
        _OPEN.add(self)

    @property
    def unsaved(self) -> bool:
        """Whether the file lacks something."""
        return self._saved is not self._offered

    def offer(self, store: Store) -> None:
        """Have ``store`` written soon."""
        with self._waking:
            self._offered = store
            if not self._awake:
                self._awake = True
                threading.Thread(target=self._run, name="trafficlab-saver", daemon=True).start()

    def flush(self) -> None:
        """Write now whatever is not yet written."""
        self._attempt(None)
        self._tell()

    def write(self, store: Store) -> None:
        """Write ``store`` even if nothing has changed, and raise what goes wrong."""
        with self._writing:
            self._offered, self._tried, self._moved = store, store, []
            self._write(store, self._pack(store))

    def _run(self) -> None:
        since = time.monotonic()
        while True:
            time.sleep(_PAUSE + self._rest)
            if self._attempt(time.monotonic() - since):
                self._tell()
                since = time.monotonic()
            with self._waking:
                if self._tried is self._offered:
                    self._awake = False
                    return

    def _attempt(self, waited: float | None) -> bool:
        """False if the write is put off, since only the view of a large study has changed."""
        with self._writing:
            store = self._offered
            try:
                if self.unsaved and (store.kept or self._document):
                    packed = self._pack(store)
                    due = min(packed.members.size / _VIEW_BYTES_A_SECOND, _LONGEST_WAIT)
                    if packed.document == self._document:
                        self._settle(store, packed)
                    elif waited is not None and waited < due and self._has_work(packed.document):
                        return False
                    else:
                        self._write(store, packed)
                else:
                    self._saved = store
            except Exception as error:  # on this thread, nobody else would hear of it
                self.problems = [doubt("not-saved", "The study is not saved. {cause}", cause=error)]
            self._tried = store
            return True

    def _pack(self, store: Store) -> Packed:
        self._packed = Packed(store, self._packed)
        return self._packed

    def _has_work(self, document: dict[str, Any]) -> bool:
        return self._document is not None and work_in(self._document) == work_in(document)

    def _write(self, store: Store, packed: Packed) -> None:
        started, path = time.monotonic(), self.path
        with _alone_in(path.parent):
            if self._taken():
                path = _free_copy(path)
            with atomic_write(path) as file:
                write_archive(file, packed.document, packed.members)
        if path != self.path:
            self._moved = [
                doubt(
                    "study-moved",
                    "{old} was changed elsewhere, perhaps by another workbench, and is left as it "
                    "is.",
                    "This workbench now saves to {new}; open it to resume.",
                    old=self.path.name,
                    new=path.name,
                )
            ]
        self.path, self._document, self.saved_at = path, packed.document, _changed_at(path)
        self._rest = min(_REST * (time.monotonic() - started), _LONGEST_WAIT)
        self._settle(store, packed)

    def _settle(self, store: Store, packed: Packed) -> None:
        self._saved = None if packed.left_out else store
        self.problems = [*self._moved, *packed.left_out]

    def _taken(self) -> bool:
        """Whether the file now holds anything but the work that it is known to hold."""
        if not os.path.exists(self.path):
            return False
        try:
            with opened(self.path) as archive:
                return not self._has_work(archive.document)
        except TrafficLabError:
            return True


@atexit.register
def _flush_all() -> None:
    """A kernel that is restarted or shut down ends in this way."""
    for file in list(_OPEN):
        file._attempt(None)


def files_at(path: Any) -> list[StudyFile]:
    """Those in this kernel that write to ``path``."""
    return [file for file in list(_OPEN) if file.path == checked_path(path)]


def checked_path(path: Any) -> Path:
    """The whole path of a name that a study may have."""
    if not is_study(path):
        raise refusal(
            "not-a-study",
            'Give the study a name that ends in {ending}: "office{ending}".',
            ending=ENDING,
        )
    return Path(os.path.realpath(os.path.expanduser(path)))


def make_way(path: Path, store: Store) -> dict[str, Any] | None:
    """The document of the study at ``path``, if there is one. Any other file is refused.

    A notebook that is run again saves a fresh study over one that has grown, so that is copied.
    """
    for file in files_at(path):
        file.flush()
    if not os.path.exists(path):
        return None
    try:
        with opened(path) as archive:
            unpacked(archive)
    except TrafficLabError as error:
        kept = framed(error.notice, "{reason} It is left as it is; save under another name.")
        raise TrafficLabError(kept) from None
    if results_in(archive.document) - results_in(Packed(store).document):
        with atomic_write(copy := _free_copy(path)) as new, path.open("rb") as old:
            shutil.copyfileobj(old, new)
        warn(
            doubt(
                "study-copied",
                "{name} held work that this study lacks, which is now in {copy}.",
                name=path.name,
                copy=copy.name,
            )
        )
    return dict(archive.document)


def _free_copy(path: Path) -> Path:
    """A free name beside a study's, such as ``office-2.trafficlab``."""
    return Path(free_name(str(path.with_suffix("")), os.path.lexists, "-{}", path.suffix))


def _changed_at(path: Path) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(path.stat().st_mtime).astimezone()


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Keep other kernels from writing between a look and a write, where folders can be locked."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
