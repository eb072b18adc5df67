"""Writes that either finish or leave the old file whole."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from trafficlab.core.errors import TrafficLabError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of ``path`` only when the block ends without error."""
    target = Path(path).expanduser().resolve()
    draft = target.parent / f".trafficlab-{secrets.token_hex(6)}.part"
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise TrafficLabError(
            f"Cannot write {os.fspath(path)}: {error.strerror or error}. "
            "Choose a file in a folder that exists, is writable and has room."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
