"""Reads JSON: a record on each line, as Zeek writes, or one document that holds a long list."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from trafficlab.core.errors import TrafficLabError, doubt, framed, refusal
from trafficlab.core.limits import limits
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.table import Origin, Table, text_cells
from trafficlab.io.text.json_lists import MOST_FIELDS, chosen_list, flat
from trafficlab.io.text.lines import Lines
from trafficlab.io.text.records import report_others, share

# Numbers stay text, so that they keep every digit and take the same path as in any table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_OPENING = re.compile(r'\s*(?:\{\s*"|\[\s*[\[{"]|\[\s*-?[\d.eE+-]+\s*[,\]])')
_BRACKETED_WORD = r"^\s*\[[^\[\]{},]*\]\s*[^\s,\]]"  # as a log's line may open
_NAMED_BY_ROWS = 1000
# What docker compose and kubectl put before a line: its service, and perhaps a stamp.
_PREFIX = r"^(?:([\w.-]+) +\| |\[(\S+/\S+)\] )?(?:(\d{4}-\S+Z) )?"
_RECORD = _PREFIX + r'\s*\{\s*"'
_SERVICE = "container"


def recognises(sample: list[str]) -> bool:
    """Whether the text opens as JSON does, or most lines are records."""
    opening = "".join(line[:100] for line in sample[:5])
    bracketed = share(sample, _BRACKETED_WORD) >= 0.5
    return (bool(_OPENING.match(opening)) and not bracketed) or _are_records(sample)


def _are_records(sample: list[str]) -> bool:
    whole = [line for line in sample if line.rstrip().endswith("}") and re.match(_RECORD, line)]
    return len(whole) >= max(2, len(sample) / 2)


def read(blocks: Iterable[Lines], options: Options, notes: Notes) -> Iterator[Table]:
    """The records as a table, with nested fields named ``outer.inner``."""
    contents = (block.content(notes) for block in blocks)
    first = next(contents)
    sample = [line.strip() for line in first.head(60)]
    if sample[1:] and (sample[0][0] + sample[0][-1] in ("{}", "[]") or _are_records(sample)):
        options.forbid(("variable",), "JSON with a record on each line")
        prefixed = share(sample, _RECORD) > 2 * share(sample, r'^\{\s*"')
        yield from _of_lines(chain([first], contents), prefixed, options, notes)
        return
    text, numbers, size = [], [], 0
    for lines in chain([first], contents):
        text += lines.text.to_pylist()
        numbers += lines.numbers.tolist()
        size += lines.text.nbytes
        limits.check("unpacked_bytes", 16 * size, "bytes in memory", "Write a record on each line")
    document = _parsed("\n".join(text), numbers)
    if isinstance(document, dict) and document.get("format") == "trafficlab-model":
        raise refusal(
            "model-as-trace", "This is a saved model, not a trace. Open it with `tl.load_model`."
        )
    found = chosen_list(document, options.variable, notes)
    records = found.records(labelled=bool(options.where))
    origin = Origin(found.layout.name if found.layout else "JSON", "record", separator=",")
    origin.zero = found.zero
    yield table_of_records(origin, field_names(records), records, np.arange(1, len(records) + 1))


def _of_lines(
    blocks: Iterable[Lines], prefixed: bool, options: Options, notes: Notes
) -> Iterator[Table]:
    origin, names = Origin("JSON lines", separator=","), None
    services: dict[str, None] = {}
    for lines in blocks:
        if prefixed:  # other containers, and compose itself, write plain text
            follows = lines.matching(_RECORD)
            report_others(lines, ~follows, options, notes)
            lines = lines.where(follows)
        records, numbers = [], []
        for line, number in zip(lines.text.to_pylist(), lines.numbers.tolist(), strict=True):
            prefix = re.match(_PREFIX, line) if prefixed else None
            try:
                record = _record(line[prefix.end() :] if prefix else line, number)
            except TrafficLabError as error:
                if options.bad_rows != "skip" and not options.glance:
                    skippable = framed(error.notice, '{reason} Or use `bad_rows="skip"`.')
                    raise TrafficLabError(skippable) from None
                notes.count(
                    doubt("rows-skipped", "Lines of broken JSON skipped"), 1, f"line {number}"
                )
                continue
            if prefix and (service := prefix[1] or prefix[2]):
                services[record.setdefault(_SERVICE, service)] = None
            if prefix and prefix[3]:
                record.setdefault("logged", prefix[3])
            records.append(record)
            numbers.append(number)
        if records:
            names = names or field_names(records)
            yield table_of_records(origin, names, records, np.array(numbers))
    if len(services) > 1 and _SERVICE not in (options.where or ()):
        notes.doubt(
            "several-containers",
            "The lines come from several containers ({names:listed}).",
            "`where={where}` keeps one.",
            names=list(services),
            where={_SERVICE: next(iter(services))},
        )


def _record(line: str, number: int) -> dict[str, str]:
    return flat(_parsed(line, [number]))


def _parsed(text: str, numbers: list[int]) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        line = numbers[min(error.lineno, len(numbers)) - 1]
        raise refusal(
            "broken-json",
            "In line {line}, the JSON is broken: {cause}. Correct it.",
            line=line,
            cause=error.msg,
        ) from None
    except RecursionError:
        raise refusal(
            "nested-json", "The JSON is nested too deeply to be a trace. Check the file."
        ) from None


def field_names(records: list[dict[str, str]]) -> list[str]:
    """The fields that the first records have."""
    return list(dict.fromkeys(chain.from_iterable(records[:_NAMED_BY_ROWS])))[:MOST_FIELDS] or [""]


def table_of_records(
    origin: Origin, names: list[str], records: list[dict[str, str]], lines: Any
) -> Table:
    """A column for each of the names, empty where a record lacks it."""
    columns = [text_cells([record.get(name, "") for record in records]) for name in names]
    shown = [
        "" if name.startswith("\0") else name.encode(errors="replace").decode() for name in names
    ]
    return Table(origin, shown, columns, lines)
