"""Hands a block of plain rows straight to Arrow's CSV reader, which is several times faster.

Plain rows are all as wide as the table, and have no quotes, empty cells, comments, repeated
headers or footer. Anything else is left to the general reader, which would give the same table.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from trafficlab.io.tables.table import Cells, Table, trimmed, utf8_of
from trafficlab.io.text.layout import TextLayout
from trafficlab.io.text.lines import IS_ALPHANUMERIC, Block, Lines
from trafficlab.io.text.rows import is_typed

_PIECE_BYTES = 2**20  # cost: what one of Arrow's threads takes at a time


def plain_table(block: Lines, layout: TextLayout) -> Table | None:
    """The block's table, or None unless its rows are plain."""
    if not isinstance(block, Block) or '"' in block.source:
        return None
    separator, width = layout.origin.separator, len(layout.names)
    if separator not in (",", ";", "\t", "|") or layout.topmost:
        return None
    above = max(layout.first_line - int(block.numbers[0]), 0)
    names = [str(at) for at in range(width)]
    try:
        read = csv.read_csv(
            pa.py_buffer(block.utf8),
            csv.ReadOptions(block_size=_PIECE_BYTES, skip_rows=above, column_names=names),
            csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:  # a ragged row
        return None
    columns = [trimmed(column.combine_chunks()) for column in read.columns]
    if len(read) != len(block) - above or not len(read) or not _are_plain(columns, layout):
        return None
    return Table(layout.origin, layout.names, columns, block.numbers[above:])


def _are_plain(columns: list[Cells], layout: TextLayout) -> bool:
    if not all(np.diff(utf8_of(cells)[1]).all() for cells in columns):
        return False
    data, bounds = utf8_of(columns[0])
    if not IS_ALPHANUMERIC.take(data.take(bounds[:-1])).all():
        return False
    named = zip(columns, layout.header, strict=False)
    if layout.header and all(pc.any(pc.equal(cells, name)).as_py() for cells, name in named):
        return False
    return all(is_typed(columns[at][-1].as_py()) for at in {0, *layout.typed})
