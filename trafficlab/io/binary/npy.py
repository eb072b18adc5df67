"""Reads ``.npy`` and ``.npz``. No claimed size is trusted, and nothing is unpickled."""

from __future__ import annotations

import math
import zipfile
from typing import Any

import numpy as np

from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.io.stream import check_unpacked, damage_refused

MAGIC = b"\x93NUMPY"
_PIECE_BYTES = 2**24


def read_array(file: Any) -> Any:
    """The array in an open ``.npy`` file."""
    with damage_refused("array file"):
        reader = np.lib.format
        old = reader.read_magic(file) == (1, 0)
        shape, fortran, dtype = (
            reader.read_array_header_1_0 if old else reader.read_array_header_2_0
        )(file)
        if dtype.hasobject:
            raise refusal(
                "pickled",
                "The array holds pickled Python objects, which could run code and are never read. "
                "Save it as plain numbers.",
            )
        count = math.prod(shape)
        limits.check(
            "points", max(shape, default=1), "rows that the header claims", "Check the file"
        )
        content = bytearray()
        while (lacking := count * dtype.itemsize - len(content)) > 0:
            if not (piece := file.read(min(lacking, _PIECE_BYTES))):
                raise refusal(
                    "cut-off",
                    "The array is cut off: its header claims {count:,} values. Copy it again.",
                    count=count,
                )
            content += piece
        return np.frombuffer(content, dtype).reshape(shape, order="F" if fortran else "C")


def read_archive(archive: zipfile.ZipFile) -> dict[str, Any]:
    """The arrays in an ``.npz`` file, by name."""
    entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
    check_unpacked(sum(e.file_size for e in entries), sum(e.compress_size for e in entries))
    with damage_refused("array file"):
        return {e.filename.removesuffix(".npy"): read_array(archive.open(e)) for e in entries}
