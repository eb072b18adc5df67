"""Reads JSON: a record on each line, as Zeek writes, or one document that holds a long list."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.io.notes import Notes, quoted
from trafficlab.io.options import Options
from trafficlab.io.tables.table import Origin, Table, text_cells
from trafficlab.io.text.lines import Lines

# Numbers stay text, so that they keep every digit and take the same path as in any table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_OPENING = re.compile(r'\s*(?:\{\s*"|\[\s*[\[{"]|\[\s*-?[\d.eE+-]+\s*[,\]])')
_NAMED_BY_ROWS = 1000
_MOST_FIELDS = 500
_DEEPEST = 6


def recognises(sample: list[str]) -> bool:
    """Whether the text opens as JSON does."""
    return bool(_OPENING.match("".join(line[:100] for line in sample[:5])))


def read(blocks: Iterable[Lines], options: Options, notes: Notes) -> Iterator[Table]:
    """The records as a table, with nested fields named ``outer.inner``."""
    contents = (block.content(notes) for block in blocks)
    first = next(contents)
    opening = [line.strip() for line in first.head(2)]
    if len(opening) > 1 and all(line[:1] + line[-1:] in ("{}", "[]") for line in opening[:1]):
        origin, names = Origin("JSON lines", separator=","), None
        for lines in chain([first], contents):
            numbered = zip(lines.text.to_pylist(), lines.numbers.tolist(), strict=True)
            records = [_flat(_parsed(line, [number])) for line, number in numbered]
            names = names or field_names(records)
            yield table_of_records(origin, names, records, lines.numbers)
        return
    text, numbers, size = [], [], 0
    for lines in chain([first], contents):
        text += lines.text.to_pylist()
        numbers += lines.numbers.tolist()
        size += lines.text.nbytes
        limits.check("unpacked_bytes", 16 * size, "bytes in memory", "Write a record on each line")
    document = _parsed("\n".join(text), numbers)
    if isinstance(document, dict) and document.get("format") == "trafficlab-model":
        raise TrafficLabError("This is a saved model, not a trace. Open it with tl.load_model.")
    found = sorted(_lists(document, "", 0), key=lambda pair: -len(pair[1]))
    if not found:
        raise TrafficLabError("The JSON holds no list of records or numbers. Check the file.")
    if found[1:] and 2 * len(found[1][1]) > len(found[0][1]) > 2:
        notes.doubt(
            f"The document holds several lists; the longest, {quoted(found[0][0])}, was read."
        )
    records = [_flat(record) for record in found[0][1]]
    origin = Origin("JSON", "record", separator=",")
    yield table_of_records(origin, field_names(records), records, np.arange(1, len(records) + 1))


def _parsed(text: str, numbers: list[int]) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        line = numbers[min(error.lineno, len(numbers)) - 1]
        raise TrafficLabError(
            f"In line {line}, the JSON is broken: {error.msg}. Correct it."
        ) from None
    except RecursionError:
        raise TrafficLabError(
            "The JSON is nested too deeply to be a trace. Check the file."
        ) from None


def _lists(value: Any, name: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    """Every list that could be the rows. Lists of equal length side by side are columns."""
    if depth > _DEEPEST:
        return
    if isinstance(value, dict):
        plain = {
            k: v for k, v in value.items() if isinstance(v, list) and v and isinstance(v[0], str)
        }
        if len({len(column) for column in plain.values()}) == 1:
            yield (
                name,
                [dict(zip(plain, row, strict=True)) for row in zip(*plain.values(), strict=True)],
            )
            value = {key: item for key, item in value.items() if key not in plain}
        for key, item in value.items():
            yield from _lists(item, key, depth + 1)
    elif isinstance(value, list) and value:
        yield name, value
        for item in value[:20]:
            if isinstance(item, dict):
                yield from (pair for pair in _lists(item, name, depth + 1) if len(pair[1]) > 2)


def _flat(record: Any, prefix: str = "", depth: int = 0) -> dict[str, str]:
    if not isinstance(record, dict):
        cells = record if isinstance(record, list) else [record]
        record = {f"\0{at}": cell for at, cell in enumerate(cells[:_MOST_FIELDS])}
    flat = {}
    for key, value in record.items():
        if isinstance(value, list) and len(value) == 1:
            (value,) = value
        if isinstance(value, str):
            flat[key if "." in key else prefix + key] = value.strip()
        elif isinstance(value, dict) and depth < _DEEPEST:
            flat |= _flat(value, f"{prefix}{key}.", depth + 1)
        elif value is not None:
            flat[prefix + key] = str(value) if isinstance(value, bool) else "[…]"
    return flat


def field_names(records: list[dict[str, str]]) -> list[str]:
    """The fields that the first records have."""
    return list(dict.fromkeys(chain.from_iterable(records[:_NAMED_BY_ROWS])))[:_MOST_FIELDS] or [""]


def table_of_records(
    origin: Origin, names: list[str], records: list[dict[str, str]], lines: Any
) -> Table:
    """A column for each of the names, empty where a record lacks it."""
    columns = [text_cells([record.get(name, "") for record in records]) for name in names]
    shown = [
        "" if name.startswith("\0") else name.encode(errors="replace").decode() for name in names
    ]
    return Table(origin, shown, columns, lines)
