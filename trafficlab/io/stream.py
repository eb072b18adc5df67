"""A file's bytes, with any compression taken off as they are read."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from trafficlab.core.errors import Cancelled, TrafficLabError, refusal
from trafficlab.core.limits import limits
from trafficlab.core.words import words
from trafficlab.io.binary.parts import spelled, unknown_part
from trafficlab.io.options import Options

_HEAD_BYTES = 4096
_PIECE_BYTES = 2**20
_FREE_BYTES = 8 * 2**20
_MOST_LAYERS = 4
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|readme|licen[cs]e|thumbs\.db)|/$", re.IGNORECASE)


@contextmanager
def damage_refused(what: str) -> Iterator[None]:
    """Libraries fail on damaged files with errors of every type; this makes them refusals."""
    try:
        yield
    except (TrafficLabError, Cancelled):
        raise
    except Exception as error:
        cause = str(error)[:150] or type(error).__name__
        raise refusal(
            "damaged",
            "The {what} is damaged or cannot be read ({cause}). Copy or export it again.",
            what=what,
            cause=cause,
        ) from None


def check_unpacked(unpacked: int, packed: int, *, in_memory: bool = True) -> None:
    """Refuse a compression bomb."""
    if in_memory:
        remedy: str = words("Unpack the compressed file first, use `bin=`")
        limits.check("unpacked_bytes", unpacked, "unpacked bytes", remedy)
    if unpacked > _FREE_BYTES:
        what = "unpacked bytes for each compressed byte"
        remedy = "This looks like a compression bomb. If it is not, unpack it first"
        limits.check("unpack_ratio", unpacked / max(packed, 1), what, remedy)


class Stream(io.RawIOBase):
    """Bytes that are read once, from the front. ``head`` shows the first ones beforehand."""

    def __init__(
        self, file: Any, size: int = 0, packing: str = "", outer: Stream | None = None
    ) -> None:
        self.file, self.size, self.packing, self.outer = file, size, packing, outer
        self.cut = False
        """Whether compressed data ended early."""
        self.in_memory: bool = outer.in_memory if outer else True
        self.encoding: str | None = None
        self._count = 0
        self._start = file.tell() if size else 0
        self._held = b""
        self._held = self.head = self.read(_HEAD_BYTES)

    @property
    def consumed(self) -> int:
        """Bytes of the file on disk that have been read."""
        if self.outer is not None:
            return self.outer.consumed
        return self.file.tell() - self._start if self.size else self._count

    @property
    def fraction(self) -> float:
        """How much of the file has been read, or 0 where its size is unknown."""
        return self.outer.fraction if self.outer else self.size and self.consumed / self.size

    def readable(self) -> bool:
        """Always."""
        return True

    def read(self, size: int = -1) -> bytes:
        """The next ``size`` bytes; fewer only at the end."""
        buffer = np.empty(size, np.uint8)
        return buffer[: self.readinto(buffer)].tobytes()

    def readinto(self, buffer: Any) -> int:
        """Fill ``buffer``, short of the end of the file."""
        view = memoryview(buffer)
        filled = min(len(self._held), len(view))
        view[:filled], self._held = self._held[:filled], self._held[filled:]
        with damage_refused(f"{self.packing} file".lstrip()):
            while filled < len(view) and not self.cut and (got := self._fill(view[filled:])):
                filled += got
                self._count += got
        if self.packing:
            check_unpacked(self._count, self.consumed, in_memory=self.in_memory)
        return filled

    def _fill(self, view: memoryview) -> int:
        if not self.packing and hasattr(self.file, "readinto"):
            return self.file.readinto(view) or 0
        try:  # read1 hands over all that precedes a cut
            buffered = isinstance(self.file, io.BufferedIOBase)
            piece = (self.file.read1 if buffered else self.file.read)(len(view))
        except EOFError:
            self.cut = True
            return 0
        view[: len(piece)] = piece
        return len(piece)

    def require_whole(self) -> None:
        """Refuse compressed data that ended early."""
        if self.cut:
            raise refusal(
                "cut-off", "The {packing} file is cut off. Copy it again.", packing=self.packing
            )

    def seekable_file(self) -> Any:
        """The whole content, for formats that are not read from the front."""
        if self.size and self._start == 0:
            self.file.seek(0)
            return self.file
        content = io.BytesIO()
        while piece := self.read(_PIECE_BYTES):
            content.write(piece)
            limits.check("unpacked_bytes", content.tell(), "bytes in memory", "Give a plain file")
        self.require_whole()
        self.file, self.size, self._start = content, content.tell(), 0
        self.packing, self.outer = "", None
        return self.seekable_file()

    def archive(self) -> zipfile.ZipFile:
        """The content as a zip archive."""
        with damage_refused("zip file"):
            return zipfile.ZipFile(self.seekable_file())


def _through_arrow(codec: str) -> Callable[[Stream], Any]:
    def opened(stream: Stream) -> Any:
        import pyarrow as pa

        return pa.CompressedInputStream(pa.PythonFile(stream, mode="r"), codec)

    return opened


_PACKINGS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
    rb"\x28\xb5\x2f\xfd": ("zstd", _through_arrow("zstd")),
    rb"\x04\x22\x4d\x18": ("lz4", _through_arrow("lz4")),
}


def is_zip(stream: Stream) -> bool:
    """Whether the stream is a zip archive, as workbooks and ``.npz`` files are too."""
    return stream.head[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def unpacked(stream: Stream, options: Options) -> Stream:
    """The stream inside every layer of compression."""
    stream.in_memory = options.bin is None
    for _ in range(_MOST_LAYERS):
        inner = _member(stream, options.member) if is_zip(stream) else None
        for magic, (packing, opener) in _PACKINGS.items():
            if re.match(magic, stream.head):
                inner = Stream(opener(stream), 0, packing, stream)
        if inner is None:
            if not stream.head:
                stream.require_whole()
                raise refusal(
                    "empty",
                    "The file is empty. Check that it was written in full and, if it is open, "
                    "that it stands at its start.",
                )
            return stream
        stream = inner
    raise refusal("nested-archives", "The file is compressed many times over. Unpack it first.")


def _member(stream: Stream, wanted: str | None) -> Stream | None:
    archive = stream.archive()
    names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
    if "[Content_Types].xml" in names or (names and all(n.endswith(".npy") for n in names)):
        return None
    if wanted is not None and wanted not in archive.namelist():
        raise unknown_part("member", wanted, names)
    if "content.xml" in names:
        raise refusal(
            "format-not-read", "OpenDocument files are not read. Save it as .xlsx or CSV."
        )
    if wanted is None and len(names) != 1:
        raise refusal(
            "several-members",
            "The zip file holds {count} files ({members}). Name one with `member=`, or unpack "
            "them.",
            count=len(names),
            members=spelled(names),
            choices=names,
        )
    with damage_refused("zip file"):
        entry = archive.getinfo(wanted or names[0])
        check_unpacked(entry.file_size, entry.compress_size, in_memory=stream.in_memory)
        return Stream(archive.open(entry), 0, "zip", stream)
