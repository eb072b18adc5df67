"""Reads Parquet, a batch of rows at a time."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from trafficlab.core.limits import limits
from trafficlab.core.words import words
from trafficlab.io import labels
from trafficlab.io.binary.arrays import cells_of
from trafficlab.io.options import Options
from trafficlab.io.stream import Stream, check_unpacked, damage_refused
from trafficlab.io.tables.table import Cells, Origin, Table

_BATCH_ROWS = 500_000


def read(stream: Stream, options: Options) -> Iterator[Table]:
    """The columns that are not nested."""
    content = stream.seekable_file()
    with damage_refused("Parquet file"):
        file = pq.ParquetFile(content, page_checksum_verification=True)
        facts = file.metadata
        if options.bin is None:
            limits.check(
                "points", facts.num_rows, "rows", words("Use `bin=` to count them as they are read")
            )
        unpacked = sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups))
        check_unpacked(unpacked, stream.size, in_memory=options.bin is None)
        extras = file.schema_arrow.metadata or {}
        origin = Origin("Parquet", "row", separator=",")
        saved = extras.get(labels.KEY.encode(), b"").decode()
        origin.labels = labels.recognise(
            saved or json.loads(extras.get(b"PANDAS_ATTRS", "{}")).get(labels.KEY)
        )
        flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        origin.nested = tuple(name for name in file.schema_arrow.names if name not in flat)
        done = 0
        for batch in file.iter_batches(
            100 if options.glance else _BATCH_ROWS, columns=flat, use_threads=False
        ):
            batch.validate(full=True)
            names = [_meant(field) for field in batch.schema]
            yield Table(
                origin, names, list(map(_cells, batch.columns)), done + np.arange(len(batch))
            )
            done += len(batch)


def _meant(field: Any) -> str:
    if field.name.startswith("__index_level_"):  # pandas' index, where it has no name
        return "index" if pa.types.is_integer(field.type) else "time"
    return "" if field.name.isdecimal() else field.name.strip()


def _cells(column: Any) -> Cells:
    kind = column.type
    zoned = pa.types.is_timestamp(kind) and kind.tz  # as text, such dates keep their offset
    if pa.types.is_primitive(kind) and not pa.types.is_time(kind) and not zoned:
        return cells_of(column.to_numpy(zero_copy_only=False))
    try:
        return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))
    except pa.ArrowException:
        return pa.repeat("", len(column))
