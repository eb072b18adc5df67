"""Writes that either finish or leave the old file whole."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from trafficlab.core.errors import refusal

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of ``path`` only when the block ends without error.

    A read-only file is refused. A pipe or a device is not replaced, but given the finished content.
    """
    target = Path(path).expanduser()
    try:
        through = target.exists() and not target.is_file()
        with _written_through(target) if through else _replacing(target.resolve()) as file:
            yield file
    except OSError as error:
        raise refusal(
            "cannot-write",
            "Cannot write {path}: {cause}. Choose a writable file, in a folder that exists and "
            "has room.",
            path=os.fspath(path),
            cause=error.strerror or error,
        ) from error


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    # Renaming needs only the folder's permission, and root needs none, so the mode is read too.
    if target.is_file() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise PermissionError(errno.EACCES, "it is read-only")
    draft = target.parent / f".trafficlab-{secrets.token_hex(6)}.part"
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _written_through(target: Path) -> Iterator[BinaryIO]:
    with open(target, "wb") as stream, tempfile.TemporaryFile() as draft:  # some writers seek
        yield draft
        draft.seek(0)
        shutil.copyfileobj(draft, stream)
