"""Reads a sheet of an ``.xlsx`` workbook as rows of text, so that it is laid out as CSV is."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from trafficlab.core.errors import doubt, note, refusal
from trafficlab.core.limits import limits
from trafficlab.io.binary.arrays import as_text
from trafficlab.io.binary.parts import spelled, unknown_part
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.stream import Stream, check_unpacked, damage_refused
from trafficlab.io.tables.table import Origin, Table
from trafficlab.io.text.layout import SAMPLE_ROWS, find_layout
from trafficlab.io.text.rows import Rows, is_typed

_MOST_ROWS = 2**20  # all that a sheet can have
_BLOCK_ROWS = 10_000
_COMMENT = re.compile(r"# |#[A-Za-z][a-z]|%|//")
_NEAR_COLUMNS = 256
# A cell with no address stands next to the one before it, which must then stay.
_FAR_EMPTY_CELL = re.compile(rb'<c r="[A-Z]{2,3}\d+"[^<>]*(?:/>|></c>)(?=</row>|<c r=")')


class _LeanSheet(io.BufferedReader):
    """A sheet's XML without its far empty cells, out to which openpyxl would pad each row."""

    def read(self, size: int | None = -1) -> bytes:
        return _FAR_EMPTY_CELL.sub(b"", super().read(size))


class _LeanArchive(zipfile.ZipFile):
    def open(self, name: Any, *args: Any, **keywords: Any) -> Any:
        part: Any = super().open(name, *args, **keywords)
        return _LeanSheet(part) if "worksheets/" in str(name) else part


def read(stream: Stream, options: Options, notes: Notes) -> Iterator[Table]:
    """The chosen sheet, or the one that is most like a table."""
    from openpyxl.reader.excel import ExcelReader

    check_unpacked(sum(entry.file_size for entry in stream.archive().infolist()), stream.size)
    with damage_refused("workbook"):
        reader = ExcelReader(stream.seekable_file(), read_only=True, data_only=True)
        reader.archive = _LeanArchive(stream.seekable_file())
        reader.read()
        sheet = _chosen(reader.wb.worksheets, options, notes)
        origin = Origin("an Excel workbook", "row")
        rows, layout = _rows(sheet, notes), None
        block = list(islice(rows, SAMPLE_ROWS if options.glance else _BLOCK_ROWS))
        while True:
            ahead = [] if options.glance else list(islice(rows, _BLOCK_ROWS))
            last = len(ahead) < _BLOCK_ROWS
            block += ahead * last
            width = max([len(layout.names) if layout else 0, *(len(row) for _, row in block)])
            limits.check("columns", width, "columns", "Put each arrival in a row")
            padded = [row + [""] * (width - len(row)) for _, row in block]
            cells = Rows.from_lists(padded, [number for number, _ in block])
            layout = layout or find_layout(cells, [], origin, notes, topmost=options.skip == 0)
            yield layout.table(cells, last, notes, lenient=True)
            if last:
                return
            block = ahead


def _rows(sheet: Any, notes: Notes) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some writers state a size that is too small
    empty = 0
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), _MOST_ROWS), 1):
        far = values[_NEAR_COLUMNS:]
        used = values[:_NEAR_COLUMNS] if far.count(None) == len(far) else values
        row = [as_text(value) for value in used]
        while row and not row[-1]:
            row.pop()
        if not row:
            empty += 1
        elif len(row) == 1 and _COMMENT.match(row[0]):
            notes.count(note("comments", "Comment lines passed over"), 1)
        else:
            notes.count(note("empty-rows", "Empty rows passed over"), empty)
            empty = 0
            yield number, row


def _chosen(sheets: list[Any], options: Options, notes: Notes) -> Any:
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        if options.sheet not in (*titles, *range(len(sheets))):
            raise unknown_part("sheet", options.sheet, titles)
        return sheets[
            titles.index(options.sheet) if isinstance(options.sheet, str) else options.sheet
        ]
    if not sheets:
        raise refusal("empty", "The workbook has no sheet of cells. Check the file.")
    if len(sheets) == 1:
        return sheets[0]
    heads = (islice(_rows(sheet, Notes()), 50) for sheet in sheets)
    counts = [sum(any(map(is_typed, row)) for _, row in head) for head in heads]
    best, *rest = [at for at, count in enumerate(counts) if count >= 0.6 * max(counts)]
    others = f", not {spelled(titles[at] for at in rest)}" if rest else ""
    notes.add(
        (doubt if bool(rest) else note)(
            "sheet-chosen",
            "The sheet {sheet} was read{others}; see `sheet=`.",
            sheet=spelled([titles[best]]),
            others=others,
        )
    )
    return sheets[best]
