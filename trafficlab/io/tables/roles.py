"""Decides which column is what, from the caller's options, the names and then the numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from trafficlab.core.errors import TrafficLabError
from trafficlab.io.notes import Notes, listed
from trafficlab.io.options import BYTES, Options
from trafficlab.io.tables import measures, names, service, several, video
from trafficlab.io.tables.column import Column, columns_of
from trafficlab.io.tables.find_size import find_sizes, picked_sizes
from trafficlab.io.tables.find_time import find_time, settle_unit
from trafficlab.io.tables.plan import ColumnRoles
from trafficlab.io.tables.stamps import StampReader
from trafficlab.io.tables.steps import even_step
from trafficlab.io.tables.table import Table, is_text
from trafficlab.io.tables.time_doubts import doubt_time

_ROWS_THAT_PROVE_A_GRID = 10
_SLOW_STEP_SECONDS = 10
_SECOND = np.timedelta64(1, "s")


def make_plan(table: Table, options: Options, notes: Notes) -> ColumnRoles:
    """The plausible reading of a table's first block. What it assumes goes to ``notes``."""
    columns = columns_of(table, options)
    plan = ColumnRoles(_format_of(table), step=options.step, columns=columns)
    if options.kind in ("rates", "counter"):
        plan.values_are, options = options.kind, replace(options, kind="counts")
    plan.service = service.picked(columns, options)
    overridden = options.given(("kind", "time", "size", "unit", "size_unit"))
    if table.origin.labels and not overridden and _as_saved(plan, table, columns):
        if plan.service:
            service.settle(plan, options, notes)
        return plan
    may_be_video = options.kind in (None, "counts") and not (plan.values_are or plan.service)
    if may_be_video and video.recognise(plan, columns, options, notes):
        return plan
    sizes = picked_sizes(columns, options)
    taken = [*(sizes or ()), *plan.service]
    free = [column for column in columns if column not in taken]
    if plan.service:
        options = service.with_arrivals(plan.service, columns, options, notes)
    find_time(plan, columns, taken, options, notes)
    others = [c for c in free if c.type == "number" and c not in (plan.time, plan.clock)]
    others = [c for c in others if not c.counts_rows] or others * (plan.kind == "counts")
    settle_unit(plan, options, notes, alone=len(columns) == 1)
    if plan.service:
        service.settle(plan, options, notes)
    guessed = plan.kind == "times" and not options.kind and not plan.service
    if guessed and sizes is None and not others:
        _refuse_empty(free)
    if plan.time and (guessed or plan.kind == "counts"):
        _find_keys(plan, free, others if sizes is None else sizes, options, notes)
        others = [column for column in others if column not in plan.keys]
    if guessed and (
        plan.keys or options.repeats or _is_series(plan, columns, sizes, others, options, notes)
    ):
        plan.kind = "counts"
    if plan.kind != "counts":
        options.forbid(("step", "repeats"), "arrivals")
    plan.sizes = find_sizes(plan, columns, others, notes) if sizes is None else sizes
    if plan.kind == "counts" and not plan.sizes:
        raise TrafficLabError(
            "No column of counts is left. Name one with size=, or count arrivals with bin=."
        )
    _settle_units(plan, table, columns, options)
    if plan.kind == "counts":
        measures.settle(plan, options, notes)
    doubt_time(plan, columns, options, notes)
    _explain(plan, notes)
    unasked = plan.kind != "counts" and not plan.service and not options.given(("service", "bin"))
    if unasked and (found := service.suggested(plan, columns)):
        plan.durations = found
        notes.add(f"service={found[1]!r} reads {found[0].label} as service times.")
    return plan


def _refuse_empty(columns: list[Column]) -> None:
    """A series that has lost its values is not a list of arrivals."""
    for column in columns:
        if column.type == "empty" and (
            column.role == "value" or (column.name and len(columns) == 2 and not column.role)
        ):
            raise TrafficLabError(
                f"Every cell of {column.label} is empty, so there is no series. Export it again, "
                'or pass kind="times" if each row is one arrival.'
            )


def _find_keys(
    plan: ColumnRoles, free: list[Column], values: list[Column], options: Options, notes: Notes
) -> None:
    """Find the columns that tell several series apart, and refuse to mix those unasked."""
    if not values or (plan.kind != "counts" and not _may_be_series(plan, free, values)):
        return
    seconds = StampReader(plan, options, Notes()).read(values[0].table)
    labels = [column for column in free if column not in (plan.time, plan.clock)]
    keys, step = several.keys_of(labels, seconds)
    if not keys and not options.step:
        keys, step = several.taking_turns(labels, seconds)
        if keys and options.repeats != "sum" and (plan.kind == "counts" or step >= 0.9):
            notes.doubt(several.turns_doubt(keys[0], seconds))
            return
    measured = plan.kind == "counts" or any(column.role == "value" for column in values)
    if not keys or not set(values) - set(keys) or not (measured or step >= 0.9):
        return
    if options.repeats != "sum":
        raise several.refusal(keys)
    plan.keys, plan.key_step = keys, step


def _may_be_series(plan: ColumnRoles, columns: list[Column], values: list[Column]) -> bool:
    if values[0].table.origin.events or plan.format == "Zeek log":
        return False
    if any(c.role == "size" and not c.meaning.says_bytes_only for c in values):
        return False
    is_log = names.lists_records([column.meaning for column in columns])
    return not is_log or any(column.role == "value" for column in values)


def _format_of(table: Table) -> str:
    heads = {" ".join(names.words_of(name)) for name in table.names}
    for known, name in (
        ({"no", "time", "protocol"}, "Wireshark packet list"),
        ({"interval start"}, "Wireshark I/O graph"),
        ({"ts", "id orig h"}, "Zeek log"),
    ):
        if known <= heads:
            return name
    return table.origin.format


def _as_saved(plan: ColumnRoles, table: Table, columns: list[Column]) -> bool:
    """Nothing needs guessing in a file that ``trace.save`` wrote."""
    labels = table.origin.labels or {}
    named = {"_".join(names.words_of(column.name)): column for column in columns}
    counts = labels["kind"] == "counts"
    if ("value" if counts else "time") not in named:
        return False
    plan.kind, plan.time, plan.types = labels["kind"], named.get("time"), named.get("frame_type")
    plan.sizes = [named[name] for name in ("value" if counts else "size",) if name in named]
    plan.events, plan.size_unit = labels.get("unit", ""), labels.get("size_unit", "bytes")
    plan.step = plan.step or labels.get("step")
    return True


def _is_series(
    plan: ColumnRoles,
    columns: list[Column],
    sizes: list[Column] | None,
    others: list[Column],
    options: Options,
    notes: Notes,
) -> bool:
    """Whether the times mark steps, each with a value, and not arrivals."""
    candidates = others if sizes is None else sizes
    table = columns[0].table
    if not candidates or table.origin.events or plan.format == "Zeek log":
        return False
    if plan.format == "Wireshark I/O graph":
        return True
    sized = [column for column in candidates if column.role == "size"]
    if any(not column.meaning.says_bytes_only for column in sized):
        return False
    seconds = StampReader(plan, options, Notes()).read(table)
    distinct = np.unique(seconds)
    step = even_step(distinct)
    repeats = distinct.size < 0.95 * seconds.size
    is_log = names.lists_records([column.meaning for column in columns])
    told = [c for c in candidates if c.role in ("size", "value") or measures.names_total(c)]
    if told and not is_log and all(map(measures.is_total, told)):
        return True
    if any(map(measures.is_snmp, candidates)):
        return True
    if any(column.role == "value" for column in candidates):
        if not sized and not is_log:
            return bool(step) or len(columns) <= 3
        return bool(step) and not repeats
    if not step or repeats or is_log:
        return False
    column = (sized or candidates)[0]
    if column.type != "number":
        return False
    long = distinct.size >= _ROWS_THAT_PROVE_A_GRID
    if step >= _SLOW_STEP_SECONDS or (column.name and not sized):
        return True
    like_sizes = column.whole and column.values.min() > 0
    series = not like_sizes or (long and (step >= 1 or bool(sized)) and np.ptp(column.values) > 0)
    if long or series:
        notes.doubt(
            f"The times are evenly spaced, so {column.label} may hold sizes or a value for each "
            f'step. Pass kind="{"times" if series else "counts"}" for the other reading.'
        )
    return bool(series)


def _settle_units(plan: ColumnRoles, table: Table, columns: list[Column], options: Options) -> None:
    first = plan.sizes[0] if plan.sizes else None
    unit = options.size_unit or (first.meaning.unit if first and first.role == "size" else "")
    if first and first.cell_unit:
        options.forbid(("size_unit",), "cells that carry their own unit")
    if len({column.cell_unit or "bytes" for column in plan.sizes}) > 1:
        raise TrafficLabError("The columns differ in unit, so they cannot be added. Choose one.")
    plan.scale = BYTES[unit or "bytes"]
    if plan.kind != "counts":
        guessed = names.events_of([column.meaning for column in columns])
        zeek = "connections" * (plan.format == "Zeek log")
        usual = "requests" if plan.service else "packets"
        plan.events = table.origin.events or zeek or guessed or usual
        if first and first.meaning.words & {"token", "tokens"}:
            plan.size_unit = "tokens"
        plan.size_unit = table.origin.size_unit or plan.size_unit
    elif first and first.meaning.is_rate and not first.meaning.words & names.RATES:
        plan.events = first.name
    elif first:
        plan.events = "bytes" if unit or first.role == "size" else names.events_of([first.meaning])
    if plan.kind == "gaps" and plan.time:
        plan.gap_is = _gap_is(plan.time, first or next(iter(plan.service), None))


def _gap_is(gaps: Column, size: Column | None) -> str:
    words = gaps.meaning.words
    if gaps.type != "number" and (gaps.type != "clock" or is_text(gaps.cells)):
        return "before"
    known = gaps.read(gaps.table, Notes()) if gaps.type == "number" else gaps.cells / _SECOND
    opens, closes = known[0] == 0, not known[-1] > 0
    if "next" in words:
        return "after" if size or closes else "between"
    since = gaps.role == "time" or words & {"delta", "previous", "prev", "diff"}
    if (gaps.name and np.isnan(known[0])) or (since and (opens or size)):
        return "before"
    if size is None:
        return "between"
    if opens != closes:
        return "before" if opens else "after"
    return "before" if gaps.index < size.index else "after"


def _explain(plan: ColumnRoles, notes: Notes) -> None:
    said = []
    if plan.time:
        what = "gaps" if plan.kind == "gaps" else "times"
        if plan.gap_is != "between":
            what += f" {plan.gap_is} each arrival"
        unit = f", in {'seconds' if plan.unit == 's' else plan.unit}" * (plan.time.type == "number")
        said.append(
            f"{plan.time.label}{f' with {plan.clock.label}' if plan.clock else ''} as {what}{unit}"
        )
    if plan.sizes:
        columns = listed([column.label for column in plan.sizes]).replace(
            ", column", " plus column"
        )
        what = {"": "counts, one for each step", "rates": "rates", "counter": "a running total"}[
            plan.values_are
        ]
        what = what if plan.kind == "counts" else f"sizes in {plan.size_unit}"
        scaled = f" (multiplied by {plan.scale:g} to give bytes)" * (plan.scale != 1)
        said.append(f"{columns} as {what}{scaled}")
    if plan.service:
        unit = "seconds" if plan.service_unit == "s" else plan.service_unit
        span = " to ".join(column.label for column in plan.service)
        said.append(f"{span} as service times{f', in {unit}' * (plan.service[0].type == 'number')}")
    notes.add(
        f"Read as {plan.format}: {'; '.join(said)}. kind=, time=, size= and unit= override this."
    )
