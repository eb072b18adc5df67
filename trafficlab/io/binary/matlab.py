"""Reads the numeric arrays of a MATLAB file of version 5 to 7, also from within a struct.

scipy's compiled reader trusts the sizes and type codes in a file, and a damaged one can end the
process; this one checks them.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from trafficlab.core.errors import refusal
from trafficlab.io.stream import check_unpacked, damage_refused

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _NUMERIC_CLASSES, _COMPLEX = 2, range(6, 16), 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_PIECE_BYTES = 2**14


def recognises(head: bytes) -> bool:
    """Whether a file opens as MATLAB's do."""
    return head[124:_HEADER] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM") or head.startswith(
        b"MATLAB 5.0 MAT"
    )


def read_variables(content: bytes) -> dict[str, Any]:
    """The real arrays by name."""
    if content[124:_HEADER] == b"\x00\x02IM":
        raise refusal(
            "format-not-read", "MATLAB files of version 7.3 are not read. Save it with -v7."
        )
    order = ">" if content[126:_HEADER] == b"MI" else "<"
    variables: dict[str, Any] = {}
    total = 0
    with damage_refused("MATLAB file"):
        for kind, body in _elements(memoryview(content)[_HEADER:], order):
            if kind == _COMPRESSED:
                unpacker, plain = zlib.decompressobj(), bytearray()
                for at in range(0, len(body), _PIECE_BYTES):
                    plain += unpacker.decompress(body[at : at + _PIECE_BYTES])
                    check_unpacked(total + len(plain), len(content))
                if not unpacker.eof:
                    raise ValueError("a variable is cut off")
                total += len(plain)
                kind, body = next(_elements(memoryview(plain), order))
            if kind == _MATRIX:
                variables |= _arrays(body, order, "")
    return variables


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share their tag's eight
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if kind == 0 or at + 8 + size > len(data):
            raise ValueError("a variable is cut off, or claims more bytes than there are")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _arrays(body: memoryview, order: str, name: str) -> dict[str, Any]:
    if not body:
        return {}
    parts = _elements(body, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts)[1])
    if flags & _COMPLEX or flags & 0xFF not in (_STRUCT_CLASS, *_NUMERIC_CLASSES):
        return {}
    shape = np.frombuffer(next(parts)[1], f"{order}i4")[:32].tolist()
    name = bytes(next(parts)[1]).decode(errors="replace") or name
    if flags & 0xFF != _STRUCT_CLASS:
        kind, values = next(parts)
        array = np.frombuffer(values, order + _TYPES[kind]).reshape(shape, order="F")
        return {name: array} if name else {}  # the nameless one is MATLAB's own bookkeeping
    found: dict[str, Any] = {}
    if math.prod(shape) == 1:
        (length,) = struct.unpack_from(f"{order}i", next(parts)[1])
        names = bytes(next(parts)[1])
        for at, (_, field) in zip(range(0, len(names), length), parts, strict=False):
            own = names[at : at + length].partition(b"\0")[0].decode(errors="replace")
            found |= _arrays(field, order, f"{name}.{own}")
    return found
