"""Finds the service times that ``service=`` asks for, their unit, and the rows that have none."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.display import duration, listed, quoted
from trafficlab.core.errors import doubt, note, refusal
from trafficlab.core.words import words
from trafficlab.io.layouts import Timing
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables import names
from trafficlab.io.tables.column import Column, pick
from trafficlab.io.tables.durations import SHORT_CLOCK, written
from trafficlab.io.tables.find_time import is_day
from trafficlab.io.tables.plan import ColumnRoles
from trafficlab.io.tables.stamps import in_seconds
from trafficlab.io.tables.table import Table, texts

_SAVED = Timing({"service": "s"}, waits=False)
_PAIR = words('give a start and an end, as in `service=("start", "end")?`')


def picked(columns: list[Column], options: Options) -> list[Column]:
    """The column of service times, or a start and an end, or none."""
    wanted, origin = options.service, columns[0].table.origin
    if wanted is None and origin.labels and options.kind in (None, "times", "gaps"):
        own = [c for c in columns if _known_unit(c) and c.type == "number"]
        return own[:1] if origin.labels["kind"] == "times" and options.bin is None else []
    if wanted is None or wanted is False:
        return []
    if wanted is True:
        likely = _likely(columns)
        if likely and (len(likely) == 1 or _known_unit(likely[0])):
            return likely[:1]
        which = f"Choose among {listed([quoted(c.name) for c in likely])}" if likely else "Name one"
        raise refusal(
            "no-service-column",
            "No one column is known to hold service times. {which}, or {pair}.",
            which=which,
            pair=_PAIR,
        )
    several = wanted if isinstance(wanted, list | tuple) else [wanted]
    found = [pick(columns, "service", each) for each in several]
    (_check_pair if found[1:] else _check_durations)(*found)
    return found


def _timing(table: Table) -> Timing | None:
    return _SAVED if table.origin.labels else table.origin.timing


def _known_unit(column: Column) -> str:
    timing = _timing(column.table)
    units = {tuple(names.words_of(k)): v for k, v in timing.units.items()} if timing else {}
    return units.get(tuple(names.words_of(column.name)), "")


def _holds_durations(column: Column) -> bool:
    if column.type == "number":
        return not column.cell_unit and not (column.epoch_unit and column.trend > 0.7)
    readable = sum(not np.isnan(written(word)) for word in column.sample)
    return 2 * readable > len(column.sample) or (column.type == "clock" and not column.sample)


def _likely(columns: list[Column]) -> list[Column]:
    """The columns of durations: those of a known layout in its order, or those so named."""
    timing = _timing(columns[0].table)
    order = list(map(names.words_of, timing.units)) if timing else []
    known = [c for name in order for c in columns if names.words_of(c.name) == name]
    named = known or [column for column in columns if names.is_duration(column.meaning)]
    return list(filter(_holds_durations, named))


def _first_cell(column: Column) -> str:
    return quoted((column.sample or texts(column.cells[:1]))[0])


def _check_durations(column: Column) -> None:
    if not _holds_durations(column):
        raise refusal(
            "not-durations",
            "The {column} holds no durations, but cells such as {cell}. Choose another, or {pair}.",
            column=column.label,
            cell=_first_cell(column),
            pair=_PAIR,
        )


def _check_pair(*ends: Column) -> None:
    start, end = ends
    if start.type != end.type or start.type not in ("number", "date", "clock"):
        raise refusal(
            "ends-differ",
            "A start and an end must both be numbers or both be dates, but {start} holds "
            "{start_cell} and {end} holds {end_cell}. Choose others, or say how the dates are "
            "written with `date_format=`.",
            start=start.label,
            start_cell=_first_cell(start),
            end=end.label,
            end_cell=_first_cell(end),
        )


def with_arrivals(
    service: list[Column], columns: list[Column], options: Options, notes: Notes
) -> Options:
    """The options with ``time`` set where it must be: a job arrives before its service starts."""
    if options.time is not None or options.kind not in (None, "times"):
        return options
    moments = [c for c in columns if c not in service and _holds_moments(c)]
    if service[0].type == "clock":  # a date then only completes the times of day
        moments = [column for column in moments if not is_day(column)]
    time = next((column for column in moments if names.is_arrival(column.meaning)), None)
    rivals = [c for c in moments if not (names.is_arrival(c.meaning) or names.is_served(c.meaning))]
    rivals += [column for column in columns if column.role == "gap"]
    if not service[1:]:
        return replace(options, time=time.index) if time and not rivals else options
    if rivals and not time:
        notes.doubt(
            "arrival-guessed",
            "Each row was taken to arrive at its start, not at the time given by {rivals:listed}.",
            "Choose with `time=`.",
            rivals=[column.label for column in rivals],
        )
    time = time or service[0]
    if time.type == "number" and not time.meaning.unit:  # all are read on one clock
        options = replace(options, unit=options.unit or options.service_unit)
    return replace(options, time=time.index, kind="times")


def _holds_moments(column: Column) -> bool:
    if column.type != "number":
        return column.type == "date" or (column.type == "clock" and column.role == "time")
    named = column.role == "time" or names.is_arrival(column.meaning)
    return column.trend > 0.7 and bool(named or column.epoch_unit)


def settle(plan: ColumnRoles, options: Options, notes: Notes) -> None:
    """Set the unit of the service times, and the end of a request that its stamp marks."""
    first = plan.service[0]
    if plan.time is None or plan.kind == "counts":
        raise refusal(
            "service-of-series",
            "`service=` is for arrivals, and the rows were read as a series. Name the column of "
            'times with `time=` and use `kind="times"`, or leave `service=` out.',
        )
    timing = _timing(first.table)
    plan.service_unit = _unit(plan, timing, options, notes)
    plan.zero_service = bool(plan.service[1:] or _known_unit(first))
    at_end = names.is_end(plan.time.meaning) or plan.time in plan.service[1:]
    plan.stamp = options.stamp or ("end" if at_end else timing.stamp if timing else "start")
    if timing is _SAVED:
        return
    if plan.stamp == "end":
        notes.note(
            "stamped-at-end",
            "Each stamp marks the end of a request, so its service time was taken off to give its "
            'arrival; `stamp="start"` keeps the stamps.',
        )
    elif not (options.stamp or timing or plan.service[1:] or names.is_arrival(plan.time.meaning)):
        notes.note(
            "stamped-at-start",
            'The stamps were taken for arrivals; `stamp="end"` suits a log of completions.',
        )
    if plan.service[1:]:
        waits = plan.time in plan.service
    else:
        waits = timing.waits if timing and _known_unit(first) else not names.is_work(first.meaning)
    if waits:
        notes.note(
            "response-times",
            "If these are response times, they include any wait for a server. On a busy system "
            "they then overstate the work, and the servers that it needs.",
        )


def _unit(plan: ColumnRoles, timing: Timing | None, options: Options, notes: Notes) -> str:
    first, given = plan.service[0], options.service_unit
    if first.type != "number":
        short = not plan.service[1:] and any(map(SHORT_CLOCK.fullmatch, first.sample))
        if given not in ((None, "s", "min") if short else (None, "s")):
            raise refusal(
                "does-not-apply",
                "The cells of {column} have a unit. Leave `service_unit=` out.",
                column=first.label,
            )
        if short and not given and not any(word.count(":") > 1 for word in first.sample):
            notes.doubt(
                "service-unit-guessed",
                "Cells such as {cell} in {column} were read as minutes and seconds.",
                'Use `service_unit="min"` for hours and minutes, or `service_unit="s"`.',
                cell=_first_cell(first),
                column=first.label,
            )
        return given or "s"
    assert plan.time is not None
    known = _known_unit(first)
    named = next(filter(None, (names.duration_unit(c.name) for c in plan.service)), "")
    if sure := given or (known if timing and not timing.guessed else "") or named:
        return sure
    counted = plan.time.type == "number" and bool(plan.time.epoch_unit) == bool(first.epoch_unit)
    if plan.service[1:] and (counted or first.epoch_unit):
        return plan.unit if counted else first.epoch_unit  # the times' own doubts cover them
    unit = known or (plan.unit if counted else "s")
    mean = "" if plan.service[1:] else duration(in_seconds(np.abs(first.values), unit).mean())
    notes.doubt(
        "service-unit-guessed",
        "Nothing gives the unit of {column}, so it was read in {unit}{mean}.",
        "Use `service_unit={other}` or whichever unit is right.",
        column=first.label,
        unit="seconds" if unit == "s" else unit,
        mean=mean and f", with a mean of {mean}",
        other="s" if unit == "ms" else "ms",
    )
    return unit


def suggested(plan: ColumnRoles, columns: list[Column]) -> tuple[Column, Any] | None:
    """An unused column that looks like durations, and the ``service=`` that reads it."""
    for column in _likely(columns):
        if column not in (plan.time, plan.clock, *plan.sizes):
            return column, True if _known_unit(column) else column.name
    return None


def usable(
    plan: ColumnRoles, seconds: Floats, table: Table, options: Options, notes: Notes
) -> tuple[Any, Floats]:
    """Which rows to keep, and the service time of each row."""
    lacking = ~(seconds >= 0 if plan.zero_service else seconds > 0)
    if not table.origin.labels and plan.zero_service:
        notes.count(
            note("zero-service", "Service times of 0, which were kept"),
            np.count_nonzero(seconds == 0),
        )
    what = f"Rows with no service time{'' if plan.zero_service else ' above 0'}"
    first = table.where(np.argmax(lacking))
    if options.missing == "zero":
        notes.count(
            note("no-service-kept", "{what}, which were kept with 0", what=what),
            lacking.sum(),
            first,
        )
        return np.ones(len(table), bool), np.where(lacking, 0, seconds)
    if options.bad_rows == "refuse" and lacking.any():
        problem = doubt(
            "service-missing", 'so that row has no service time. Correct it, use `missing="zero"`'
        )
        raise table.bad_rows(plan.service[-1].index, lacking, problem)
    left_out = doubt(
        "service-missing", '{what}, which were left out (`missing="zero"` keeps them)', what=what
    )
    notes.count(left_out, lacking.sum(), first)
    return ~lacking, seconds
