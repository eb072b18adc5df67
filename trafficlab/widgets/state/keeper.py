"""Keeps one file up to date with a study, without ever writing over another's work."""

from __future__ import annotations

import atexit
import datetime
import os
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from trafficlab.core.atomic import atomic_write
from trafficlab.core.errors import TrafficLabError
from trafficlab.widgets.state.archive import ENDING, opened, write_archive
from trafficlab.widgets.state.document import Packed, work_in
from trafficlab.widgets.state.kept import Contents

_PAUSE = 0.25  # judgement: seconds in which the changes of one action gather
_REST = 4  # cost: times as long as a write took, before the next
_VIEW_BYTES_A_SECOND = 1e6  # cost: a tick waits 16 s in a study of a million packets
_LONGEST_WAIT = 60.0  # judgement: seconds

KEEPERS: weakref.WeakSet[Keeper] = weakref.WeakSet()


class Keeper:
    """Writes the newest ``contents`` to ``path`` on a thread of its own, and then calls ``tell``.

    ``document`` is what the file is known to hold. If it holds other work, the keeper moves to a
    copy. It takes no lock of the study's while it writes, so neither waits for the other.
    """

    def __init__(
        self,
        path: Path,
        contents: Contents,
        document: dict[str, Any] | None,
        tell: Callable[[], object],
        stop: Callable[[], object],
    ) -> None:
        self.path, self.stop, self._tell = path, stop, tell
        self.problem = self._moved = ""
        self.saved_at = None if document is None else _changed_at(path)
        self._document = document
        self._packed: Packed | None = None
        self._offered = self._tried = contents
        self._saved: Contents | None = contents
        self._writing, self._waking = threading.Lock(), threading.Lock()
        self._awake, self._rest = False, 0.0
        KEEPERS.add(self)

    @property
    def unsaved(self) -> bool:
        """Whether the file lacks something."""
        return self._saved is not self._offered

    def offer(self, contents: Contents) -> None:
        """Have ``contents`` written soon."""
        with self._waking:
            self._offered = contents
            if not self._awake:
                self._awake = True
                threading.Thread(target=self._run, name="trafficlab-keeper", daemon=True).start()

    def flush(self) -> None:
        """Write now whatever is not yet written."""
        self._attempt(None)
        self._tell()

    def write(self, contents: Contents) -> None:
        """Write ``contents`` even if nothing has changed, and raise what goes wrong."""
        with self._writing:
            self._offered, self._tried, self._moved = contents, contents, ""
            self._write(contents, self._pack(contents))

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
            contents = self._offered
            try:
                if self.unsaved and (contents.traces or self._document):
                    packed = self._pack(contents)
                    due = min(packed.members.size / _VIEW_BYTES_A_SECOND, _LONGEST_WAIT)
                    if packed.document == self._document:
                        self._settle(contents, packed)
                    elif waited is not None and waited < due and self._has_work(packed.document):
                        return False
                    else:
                        self._write(contents, packed)
                else:
                    self._saved = contents
            except Exception as error:  # on this thread, nobody else would hear of it
                self.problem = f"The study is not saved. {error}"
            self._tried = contents
            return True

    def _pack(self, contents: Contents) -> Packed:
        self._packed = Packed(contents, self._packed)
        return self._packed

    def _has_work(self, document: dict[str, Any]) -> bool:
        return self._document is not None and work_in(self._document) == work_in(document)

    def _write(self, contents: Contents, packed: Packed) -> None:
        started, path = time.monotonic(), self.path
        with _alone_in(path.parent):
            if self._taken():
                path = free_copy(path)
            with atomic_write(path) as file:
                write_archive(file, packed.document, packed.members)
        if path != self.path:
            self._moved = (
                f"{self.path.name} was changed elsewhere, perhaps by another workbench, and is "
                f"left as it is. This workbench now saves to {path.name}; open it to resume."
            )
        self.path, self._document, self.saved_at = path, packed.document, _changed_at(path)
        self._rest = min(_REST * (time.monotonic() - started), _LONGEST_WAIT)
        self._settle(contents, packed)

    def _settle(self, contents: Contents, packed: Packed) -> None:
        self._saved = None if packed.left_out else contents
        self.problem = " ".join(filter(None, [self._moved, *packed.left_out]))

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
    for keeper in list(KEEPERS):
        keeper._attempt(None)


def free_copy(path: Path) -> Path:
    """A free name beside a study's, such as ``office-2.trafficlab``."""
    copies = (path.with_name(f"{path.stem}-{number}{ENDING}") for number in count(2))
    return next(copy for copy in copies if not os.path.lexists(copy))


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
