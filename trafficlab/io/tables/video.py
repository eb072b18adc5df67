"""Video traces: tables with a column of frame types."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import doubt, note, refusal
from trafficlab.io.notes import Notes
from trafficlab.io.options import BYTES, Options
from trafficlab.io.tables.column import Column, pick
from trafficlab.io.tables.find_size import picked_sizes
from trafficlab.io.tables.plan import ColumnRoles
from trafficlab.io.tables.steps import even_step
from trafficlab.traces import Series

_FRAME_RATES = (24_000 / 1001, 30_000 / 1001, 60_000 / 1001)
_USUAL_STEPS = (1 / 250, 1 / 2)
_FEW = 8  # judgement: fewer values can be even, or uneven, by chance


def recognise(plan: ColumnRoles, columns: list[Column], options: Options, notes: Notes) -> bool:
    """Fill in the plan if the table lists video frames."""
    types = next((column for column in columns if column.type == "frame"), None)
    numeric = [column for column in columns if column.type == "number"]
    if types is None or not numeric:
        return False
    if len(set(types.sample)) == 1 and types.sample[0].islower():  # such as a host named "h"
        return False
    plan.format, time, size, size_unit = _layout(types, numeric)
    named = sorted(numeric, key=lambda column: (column.whole, -column.meaning.score))
    if any(column.role == "size" for column in named):
        placed, size = size, next(column for column in named if column.role == "size")
        time = next((column for column in named if column.role == "time"), None)
        usual_bits = size_unit == "bits" and size is placed and not np.any(size.values % 8)
        size_unit = size.meaning.unit or ("bits" if usual_bits else "bytes")
        if size is not placed or (plan.format.startswith("H.264") and size_unit != "bits"):
            plan.format = "video trace"
    elif options.size is None and (lost := [c for c in columns if c.role == "size"]):
        raise refusal(
            "no-frame-sizes",
            "The {column} holds no numbers, so the frames have no sizes. Export them again, or "
            "choose another column with `size=`.",
            column=lost[0].label,
        )
    elif (
        options.size is None
        and size.values.size >= _FEW
        and _is_clock(size.values)
        and 0 in size.values
    ):
        raise refusal(
            "no-frame-sizes",
            "The {column} rises evenly from 0, as times do, so the frames have no sizes. Export "
            "them again, or choose their column with `size=`.",
            column=size.label,
        )
    if options.time is not None:
        time = None if options.time is False else pick(columns, "time", options.time)
    plan.kind, plan.types, plan.time = "counts", types, time
    plan.sizes, plan.events = picked_sizes(columns, options) or [size], "bytes"
    plan.decode_order = plan.format == "Evalvid trace"
    size_unit = options.size_unit or size_unit
    plan.scale = BYTES[size_unit]
    if size_unit == "bits" and not options.size_unit and np.any(size.values % 8):
        notes.doubt(
            "bits-or-bytes",
            'The sizes were read as bits but make no whole bytes; see `size_unit="bytes"`.',
        )
    said = ""
    if time is not None and time.type == "number":
        moments = np.sort(time.values)
        fine = moments.size > 1 and np.ptp(moments) / (moments.size - 1) < 1
        usual = "s" if fine and plan.format != "MPEG-4 verbose trace" else "ms"
        plan.unit = options.unit or (time.meaning.unit if time.role == "time" else "") or usual
        said = f", {time.label} as times in {plan.unit}"
        if not (plan.decode_order or options.kind or moments.size < _FEW or _is_clock(moments)):
            plan.kind, plan.types, plan.events = "times", None, "packets"
            plan.format = "ns-3 trace" if plan.format.startswith("MPEG-4") else plan.format
            said += ", which are uneven, so that rows are arrivals"
    converted = ", converted to bytes" if plan.scale != 1 else ""
    notes.note(
        "read-as",
        "Read as {format}: {column} as sizes in {size_unit}{converted}{said}.",
        "`time=`, `size=`, `unit=` and `size_unit=` override this.",
        format=plan.format,
        column=plan.sizes[0].label,
        size_unit=size_unit,
        converted=converted,
        said=said,
    )
    return True


def _is_clock(moments: Floats) -> bool:
    distinct = np.unique(moments)
    return distinct.size > 0.99 * moments.size and bool(even_step(distinct))


def _layout(types: Column, numeric: list[Column]) -> tuple[str, Column | None, Column, str]:
    """The format, times, sizes and their unit, from where the columns stand."""
    first = numeric[0]
    steps = np.diff(np.sort(first.values))
    numbered = int(first.whole and len(numeric) > 1 and (not steps.size or np.median(steps) == 1))
    before = [column for column in numeric[numbered:] if column.index < types.index]
    after = [column for column in numeric[numbered:] if column.index > types.index]
    if len(before) >= 2 or not after:
        whole = [column for column in before if column.whole] or before
        size = ([column for column in whole if np.ptp(column.values)] or whole)[-1]
        rest = [c for c in before if c is not size and np.ptp(c.values) and c.trend > 0.5]
        time = min(rest, key=lambda column: column.whole, default=None)
        return "ffprobe frame list", time, size, "bytes"
    if before:
        title = types.table.origin.preamble.lower()
        says_bytes = "byte" in title and not re.search(r"\bbits?\b", title)
        if numbered and not says_bytes and np.ptp(before[0].values) >= steps.size:
            return "H.264 verbose trace", before[0], after[0], "bits"
        return "video trace", before[0], after[0], "bytes"
    if len(after) == 1:
        return "video trace", None, after[0], "bytes"
    fragments = after[1].whole and after[1].values.sum() < after[0].values.sum() / 8
    if len(after) >= 3 and fragments and not after[2].falls:
        return "Evalvid trace", after[2], after[0], "bytes"
    if after[0].trend < min(0.5, after[1].trend):
        return "video trace", after[1], after[0], "bytes"
    return "MPEG-4 verbose trace" if after[0].whole else "video trace", after[0], after[1], "bytes"


def frames(
    plan: ColumnRoles, seconds: Floats | None, sizes: Floats, types: NDArray[np.str_], notes: Notes
) -> Series:
    """The frames in display order."""
    types = np.char.upper(types)
    renamed = np.isin(types, ("H", "IDR"))
    notes.count(
        note("frame-types-merged", "Frames of type H or IDR, which were read as I"), renamed.sum()
    )
    types = np.where(renamed, "I", types).tolist()
    order = np.arange(sizes.size)
    if plan.decode_order and types[1:2] != ["B"]:
        order = _display_order(np.array(types) == "B")
    elif seconds is not None:
        order = np.argsort(seconds, kind="stable")
    if np.any(np.diff(order) < 0):
        notes.note("display-order", "Frames were put in display order.")
    step = plan.step
    if step is None and seconds is not None and seconds.size > 1:
        step = _frame_step(np.sort(seconds), plan.decode_order, notes)
    elif step is None:
        notes.note(
            "no-step", "The file gives no frame rate; `step=` sets the seconds between frames."
        )
    return Series(sizes[order], step, np.array(types)[order], unit="bytes")


def _display_order(bidirectional: NDArray[np.bool_]) -> Ints:
    """A reference frame is sent ahead of the B frames that are shown just before it."""
    return np.lexsort((~bidirectional, np.cumsum(~bidirectional)))


def _frame_step(moments: Floats, as_sent: bool, notes: Notes) -> float:
    gaps = np.diff(moments)
    if not moments[-1] > moments[0] + 1e-9:
        raise refusal(
            "no-time-span", "The frames all have the same time. Use `time=False` and `step=`."
        )
    slots = np.arange(moments.size, dtype=float)
    if not as_sent and (usual := even_step(np.unique(moments))):
        slots[1:] = np.cumsum(np.maximum(np.rint(gaps / usual), 1))
        what = doubt(
            "missing-frames",
            "Frames that the times show to be missing, and that were not filled in",
        )
        notes.count(what, slots[-1] + 1 - slots.size)
    step = float(moments[-1] - moments[0]) / slots[-1]
    slack = 2 * np.abs(moments - moments[0] - slots * step).max() / slots[-1] + 1e-9 * step
    rate = min(
        (max(round(1 / step), 1), *(() if as_sent else _FRAME_RATES)),
        key=lambda r: abs(1 / r - step),
    )
    step = 1 / rate if abs(1 / rate - step) <= slack else step
    unusual = not _USUAL_STEPS[0] <= step <= _USUAL_STEPS[1]
    notes.add(
        (doubt if unusual else note)(
            "frame-rate",
            "The times give {rate:.5g} frames a second; `step=` overrides this.",
            rate=1 / step,
        )
    )
    return step
