"""What the rows are: times of arrival, gaps between arrivals, or the steps of a series."""

from __future__ import annotations

import numpy as np

from trafficlab.core.display import listed
from trafficlab.core.errors import Notice, doubt, refusal
from trafficlab.io.notes import Notes
from trafficlab.io.tables import measures, names
from trafficlab.io.tables.column import Column
from trafficlab.io.tables.dates import DateReader
from trafficlab.io.tables.find_time import TRENDING
from trafficlab.io.tables.rules import Clue, Facts
from trafficlab.io.tables.steps import even_step

LONG_GAP = 10  # judgement: seconds; arrivals seldom come further apart on average
_ROWS_THAT_PROVE_A_GRID = 10
_SLOW_STEP_SECONDS = 10


def stated_or_named_as_gaps(facts: Facts) -> Clue | None:
    """``kind=`` or the column's name says so."""
    return Clue(facts.kind or "gaps") if facts.kind or facts.time.role == "gap" else None


def disorder_means_gaps(facts: Facts) -> Clue | None:
    """Unless they are named as times and fill their span evenly, as shuffled times do."""
    time = facts.time
    if (values := _in_no_order(time)) is None:
        return None
    skewed = values.size >= 20 and values.mean() < values.max() / 4
    in_order = facts.origin.in_order or any(column.counts_rows for column in facts.free)
    if values.min() >= 0 and (in_order or skewed or time.role != "time"):
        return Clue(
            "gaps",
            doubt(
                "times-or-gaps",
                "The numbers in {column} do not rise, so they were read as gaps.",
                'If they are times in no order, use `kind="times"`.',
                column=time.label,
            ),
        )
    shuffled = doubt(
        "times-or-gaps",
        'The times in {column} are in no order; `kind="gaps"` reads them as gaps.',
        column=time.label,
    )
    return Clue("times", shuffled if values.size >= 10 else None)


def _in_no_order(time: Column) -> np.ndarray | None:
    if time.type != "clock":
        plain = time.type == "number" and not (time.ordered or time.epoch_unit)
        return time.values if plain and time.trend < TRENDING else None
    reader = DateReader(time.index, time.spelling, None, Notes())
    whole, nanoseconds = reader.read(time.table, wraps=False)
    values = whole + nanoseconds / 1e9
    falls = np.count_nonzero(np.diff(values) < 0) >= max(2, values.size / 4)
    return values if falls and values.min() <= LONG_GAP else None


TIMED_RULES = (stated_or_named_as_gaps, disorder_means_gaps)
"""With a column of times or gaps, they give the kind. If none applies, it holds times."""


def _unnamed(facts: Facts) -> list[Column]:
    return [column for column in facts.numeric if column.role not in ("size", "value")]


def _gaps_or_values(other: str) -> Notice:
    return doubt(
        "gaps-or-values",
        "The numbers may be gaps or a value for each step.",
        "Use `kind={other}` for the other reading.",
        other=other,
    )


def named_values_are_a_series(facts: Facts) -> Clue | None:
    """So are columns that are all named as sizes."""
    named = not _unnamed(facts) or any(column.role == "value" for column in facts.numeric)
    if facts.kind != "counts" and (facts.kind or not named):
        return None
    if not facts.numeric and not facts.taken:
        raise refusal(
            "no-numbers", "No column holds numbers or dates. Check the `separator=` and `decimal=`."
        )
    return Clue(("counts", None))


def a_stated_kind_takes_the_fractions(facts: Facts) -> Clue | None:
    """Or else the first column that is not named as something else."""
    likely = [c for c in _unnamed(facts) if not c.whole] or _unnamed(facts) or facts.numeric
    return Clue((facts.kind, likely[0])) if facts.kind and likely else None


def a_lone_column_goes_by_its_numbers(facts: Facts) -> Clue | None:
    """Whole numbers are counts. Fractions are gaps if they are small or bursty."""
    if len(facts.numeric) != 1 or facts.taken:
        return None
    column, values = facts.numeric[0], facts.numeric[0].values
    if column.whole or values.min() < 0:
        timed = column.role == "time" and column.meaning.unit not in ("", "s") and values.min() >= 0
        return (
            Clue(("gaps", column), _gaps_or_values("counts")) if timed else Clue(("counts", None))
        )
    if values.mean() >= LONG_GAP and values.std() <= 0.7 * values.mean():
        return Clue(("counts", None), _gaps_or_values("gaps"))
    return Clue(("gaps", column), _gaps_or_values("counts") if values.mean() > 2 else None)


def fractions_beside_sizes_are_gaps(facts: Facts) -> Clue | None:
    """Unless they are large and steady, as a terse video trace's PSNR is."""
    fractional = [column for column in _unnamed(facts) if not column.whole]
    pair = len(facts.numeric) + bool(facts.taken) == 2 and len(fractional) == 1
    if not pair or (gaps := fractional[0]).values.min() < 0:
        return None
    mean = gaps.values.mean()
    if gaps.index and mean > LONG_GAP and gaps.values.std() < mean / 4:
        return Clue(
            ("counts", None),
            doubt(
                "gaps-or-values",
                'The {column} was passed over; `kind="gaps"` reads it as gaps.',
                column=gaps.label,
            ),
        )
    unsure = gaps.name or mean > 2 or (gaps.index == 0 and mean > gaps.values.max() / 4)
    guessed = doubt(
        "gaps-guessed",
        "The numbers in {column} were read as gaps; see `kind=` and `unit=`.",
        column=gaps.label,
    )
    return Clue(("gaps", gaps), guessed if unsure else None)


def nothing_else_is_guessed(facts: Facts) -> Clue:
    """The caller must say."""
    raise refusal(
        "no-time-column",
        "No column looks like times or gaps ({columns}). Say which is which with `kind=`, `time=` "
        "and `size=`.",
        columns=listed([column.label for column in facts.numeric]) or "none",
    )


UNTIMED_RULES = (
    named_values_are_a_series,
    a_stated_kind_takes_the_fractions,
    a_lone_column_goes_by_its_numbers,
    fractions_beside_sizes_are_gaps,
    nothing_else_is_guessed,
)
"""Where no column is named as times or runs like them, they give the kind and any such column."""


def lists_records(facts: Facts) -> bool:
    """Whether the names are those of a log, whose rows are arrivals however evenly they come."""
    return names.lists_records([column.meaning for column in facts.columns])


def the_layout_or_a_size_says(facts: Facts) -> Clue | None:
    """A column named as a size or a length belongs to one arrival."""
    sized = any(c.role == "size" and not c.meaning.says_bytes_only for c in facts.values)
    if not facts.values or facts.origin.events or (sized and not facts.origin.is_series):
        return Clue(False)
    return Clue(True) if facts.origin.is_series else None


def running_totals_are_a_series(facts: Facts) -> Clue | None:
    """They are known by their numbers, or by the names that SNMP gives them."""
    told = [c for c in facts.values if c.role in ("size", "value") or measures.names_total(c)]
    totals = told and not lists_records(facts) and all(map(measures.is_total, told))
    return Clue(True) if totals or any(map(measures.is_snmp, facts.values)) else None


def even_times_are_steps(facts: Facts) -> Clue:
    """Named values need less proof. Whole numbers at short steps may be a paced sender's sizes."""
    assert facts.seconds
    distinct = np.unique(seconds := facts.seconds())
    step, is_log = even_step(distinct), lists_records(facts)
    gridded = bool(step) and distinct.size >= 0.95 * seconds.size
    sized = [column for column in facts.values if column.role == "size"]
    if any(column.role == "value" for column in facts.values):
        return Clue(gridded if sized or is_log else bool(step) or len(facts.columns) <= 3)
    if not gridded or is_log or (column := (sized or facts.values)[0]).type != "number":
        return Clue(False)
    if step >= _SLOW_STEP_SECONDS or (column.name and not sized):
        return Clue(True)
    long = distinct.size >= _ROWS_THAT_PROVE_A_GRID
    like_sizes = column.whole and column.values.min() > 0
    series = not like_sizes or (long and (step >= 1 or bool(sized)) and np.ptp(column.values) > 0)
    either = doubt(
        "sizes-or-values",
        "The times are evenly spaced, so {column} may hold sizes or a value for each step.",
        "Use `kind={other}` for the other reading.",
        column=column.label,
        other="times" if series else "counts",
    )
    return Clue(bool(series), either if long or series else None)


SERIES_RULES = (the_layout_or_a_size_says, running_totals_are_a_series, even_times_are_steps)
"""They say whether times mark steps, each with a value, and not arrivals."""
