"""Finds the column of times or gaps, and its unit."""

from __future__ import annotations

import numpy as np

from trafficlab.core.errors import TrafficLabError
from trafficlab.io.notes import Notes, listed
from trafficlab.io.options import Options
from trafficlab.io.tables import names
from trafficlab.io.tables.column import Column, pick
from trafficlab.io.tables.dates import DateReader
from trafficlab.io.tables.plan import ColumnRoles
from trafficlab.io.tables.several import refuse_wide

_MAHIMAHI_ENDINGS = (".down", ".up", ".mahimahi", ".mahi")
_SPREADSHEET_DAYS = (32_874, 55_000)  # 1990 to 2050
_LONG_GAP = 10
_DOTNET_TICKS = 6.6e17  # the year 2092, in ticks of 100 ns since the year 1


def find_time(
    plan: ColumnRoles, columns: list[Column], sizes: list[Column], options: Options, notes: Notes
) -> None:
    """Set the plan's ``kind``, ``time`` and ``clock``. ``sizes`` are the columns already taken."""
    kind = options.kind or ("counts" if options.step else "")
    free = [column for column in columns if column not in sizes]
    numeric = [column for column in free if column.type == "number"]
    numeric = [column for column in numeric if not column.counts_rows] or numeric * (not sizes)
    if options.time is False:
        if kind not in ("", "counts"):
            raise TrafficLabError(f"time=False leaves no {kind}. Name their column instead.")
        plan.kind = "counts"
        return
    time: Column | None
    if options.time is None and not sizes and not any(c.role == "time" for c in free):
        refuse_wide(columns)
    if options.time is not None:
        time = pick(columns, "time", options.time)
    else:
        time = _by_name(free, kind, notes) or _by_numbers(numeric, kind, notes)
    if kind == "counts" and not sizes and [time] == numeric:
        time = None
    if time is None:
        for column in free:
            if column.type == "empty" and column.role in ("time", "gap"):
                notes.doubt(f"The {column.label} is empty, so it gave no times.")
        plan.kind, plan.time = _without_times(numeric, kind, bool(sizes), notes)
        return
    plan.kind, plan.time = kind or _times_or_gaps(time, free, notes), time
    if time.type == "clock" and plan.kind != "gaps":
        plan.time = next(filter(is_day, free), time)
    if is_day(plan.time):
        plan.clock = next((c for c in (time, *free) if c.type == "clock"), None)


def is_day(column: Column) -> bool:
    """Whether a column holds dates with no time of day."""
    if column.type != "date" or column.sample:
        return column.type == "date" and all(_midnight(word) for word in column.sample)
    return bool(np.all(column.cells == column.cells.astype("M8[D]")))


def _midnight(word: str) -> bool:
    return (
        word.endswith("00:00:00") or (":" not in word and not word[:12].isdigit()) or len(word) <= 8
    )


def _by_name(free: list[Column], kind: str, notes: Notes) -> Column | None:
    def score(column: Column) -> float:
        named = column.meaning.score if column.role == "time" else 0
        if column.role == "gap" and column.type in ("number", "clock"):
            return {"gaps": 10, "": 0.9}.get(kind, 0) * (1 + column.meaning.score / 100)
        if column.type in ("date", "clock"):
            if column.type == "clock" and column.name and column.role != "time":
                return 0.5 * (len(free) <= 2)  # more likely a duration
            return (named or 2.5) + (-2 if is_day(column) else 0.6) * (named != 1)
        if column.type != "number":
            return 0.1 * (named > 1 and column.type != "empty")
        if column.epoch_unit and column.role in ("", "time") and (named or column.trend > 0.5):
            return max(named, 2) + 0.7
        if not (column.trend >= 0.7 or column.ordered) or np.ptp(column.values) == 0:
            named = min(named, 2.1)  # request_time is a duration, and yields to a Unix time
        return named + 0.5 * column.ordered if named > 1 or (named and column.ordered) else 0

    ranked = sorted(filter(score, free), key=score, reverse=True)
    rivals = [c.label for c in ranked[1:] if score(c) >= 2 and not is_day(c) and c.type != "clock"]
    if rivals:
        notes.add(f"Times may also be in {listed(rivals)}.")
    return ranked[0] if ranked else None


def _by_numbers(numeric: list[Column], kind: str, notes: Notes) -> Column | None:
    if kind == "gaps":
        return None
    rising = [c for c in numeric if c.role in ("", "index", "time") and c.ordered]
    if not rising:
        return None
    time = rising[0]
    if time.whole and (time.has_few_values or np.median(np.diff(time.values, prepend=0)) <= 2):
        # Labels, ids and event numbers often come before the time.
        time = next((column for column in rising if not column.whole), time)
    if time.whole and len(time.values) < 10:  # a few sizes may rise by chance
        time = next((column for column in rising if not column.whole), time)
    if time.falls and not kind:
        notes.doubt(f"The numbers in {time.label} mostly run in order, so they were read as times.")
    return time


def _times_or_gaps(time: Column, free: list[Column], notes: Notes) -> str:
    if time.role == "gap":
        return "gaps"
    if time.type == "clock":
        reader = DateReader(time.index, time.spelling, None, Notes())
        whole, nanoseconds = reader.read(time.table, wraps=False)
        values = whole + nanoseconds / 1e9
        in_no_order = np.count_nonzero(np.diff(values) < 0) >= max(2, values.size / 4)
        if not in_no_order or values.min() > _LONG_GAP:
            return "times"
    elif time.type != "number" or time.ordered or time.epoch_unit or time.trend >= 0.7:
        return "times"
    else:
        values = time.values
    # Shuffled times fill their span evenly, whereas most gaps are far below the longest.
    skewed = values.size >= 20 and values.mean() < values.max() / 4
    in_order = time.table.origin.in_order or any(column.counts_rows for column in free)
    if values.min() >= 0 and (in_order or skewed or time.role != "time"):
        notes.doubt(
            f"The numbers in {time.label} do not rise, so they were read as gaps. If they are "
            'times in no order, pass kind="times".'
        )
        return "gaps"
    if values.size >= 10:
        notes.doubt(f'The times in {time.label} are in no order; kind="gaps" reads them as gaps.')
    return "times"


def _without_times(
    numeric: list[Column], kind: str, sized: bool, notes: Notes
) -> tuple[str, Column | None]:
    """The reading of columns of which none is named as times or runs like them."""
    open_ = [column for column in numeric if column.role not in ("size", "value")]
    fractional = [column for column in open_ if not column.whole]
    if kind == "counts" or (not kind and (not open_ or any(c.role == "value" for c in numeric))):
        if not numeric and not sized:
            raise TrafficLabError(
                "No column holds numbers or dates. Check the separator= and decimal=."
            )
        return "counts", None
    if kind and (open_ or numeric):
        return kind, (fractional or open_ or numeric)[0]
    if len(numeric) == 1 and not sized:
        return _lone_column(numeric[0], notes)
    if len(numeric) + sized == 2 and len(fractional) == 1 and fractional[0].values.min() >= 0:
        (gaps,) = fractional
        mean, spread = gaps.values.mean(), gaps.values.std()
        if gaps.index and mean > _LONG_GAP and spread < mean / 4:  # as a terse video trace's PSNR
            notes.doubt(f"""The {gaps.label} was passed over; kind="gaps" reads it as gaps.""")
            return "counts", None
        if gaps.name or mean > 2 or (gaps.index == 0 and mean > gaps.values.max() / 4):
            notes.doubt(f"The numbers in {gaps.label} were read as gaps; see kind= and unit=.")
        return "gaps", gaps
    raise TrafficLabError(
        f"No column looks like times or gaps ({listed([c.label for c in numeric]) or 'none'}). "
        "Say which is which with kind=, time= and size=."
    )


def _lone_column(column: Column, notes: Notes) -> tuple[str, Column | None]:
    values = column.values
    if column.whole or values.min() < 0:
        if column.role == "time" and column.meaning.unit not in ("", "s") and values.min() >= 0:
            notes.doubt(f'The {column.label} was read as gaps; kind="counts" overrides this.')
            return "gaps", column
        return "counts", None
    if values.mean() < _LONG_GAP:
        if values.mean() > 2:
            notes.doubt('The numbers may be gaps or a value for each step; kind="counts" says so.')
        return "gaps", column
    bursty = values.std() > 0.7 * values.mean()
    notes.doubt(
        "The numbers may be gaps or a value for each step. "
        f'Pass kind="{"counts" if bursty else "gaps"}" for the other reading.'
    )
    return ("gaps", column) if bursty else ("counts", None)


def settle_unit(plan: ColumnRoles, options: Options, notes: Notes, *, alone: bool) -> None:
    """Set the unit of numeric times. ``alone`` says that the table has no other column."""
    time = plan.time
    if time is None or time.type != "number":
        if options.unit not in (None, "s") and (time is None or time.type in ("date", "clock")):
            raise TrafficLabError(
                f"unit= is for times or gaps given as numbers, and these were read as "
                f"{'dates' if time else 'counts'}. Leave it out, or pass kind= too."
            )
        return
    origin = time.table.origin
    named = time.meaning.unit if time.role in ("time", "gap") else ""
    epoch = time.epoch_unit if plan.kind != "gaps" else ""
    plan.unit = options.unit or named or epoch or "s"
    if not options.unit and named and epoch and named != epoch:
        notes.doubt(
            f"The times would be present-day dates in {epoch}; their name says {named}. If they "
            f'are dates, pass unit="{epoch}".'
        )
    if not (options.unit or named) and epoch == "ns" and time.values.max() < _DOTNET_TICKS:
        notes.doubt(
            "The times were read as nanoseconds, which dates them before 1991. If they are the "
            'ticks of .NET, pass unit="100ns".'
        )
    if plan.unit == epoch == "100ns":
        notes.add("The times are Windows file times: ticks of 100 ns since 1601.")
    in_days = plan.kind != "gaps" and _like_spreadsheet_days(time)
    if options.unit or named or epoch or (origin.events and not in_days):
        return
    in_title = names.time_unit(
        [w for w in names.words_of(origin.preamble) if len(w) > 2 or w == "ms"]
    )
    gaps = time.values if plan.kind == "gaps" else np.diff(np.sort(time.values))
    usual = np.median(gaps) if gaps.size else 0
    if in_days:
        plan.unit = "days"
        notes.doubt("""The times look like a spreadsheet's day numbers; unit="s" overrides this.""")
    elif alone and time.whole and not options.kind and _like_mahimahi(time, usual):
        plan.format, plan.unit, plan.fixed_size = "mahimahi link", "ms", 1500
        notes.add(
            "Rising whole numbers were read as a mahimahi link: each is a millisecond at which "
            'the link can carry 1,500 bytes, which is the size. unit="s" reads plain times.',
            doubt=origin.ending not in _MAHIMAHI_ENDINGS,
        )
    elif in_title in ("ms", "us", "ns"):
        notes.doubt(f'The times were read as seconds, but the title says "{in_title}"; see unit=.')
    elif time.whole and (plan.kind == "gaps" or np.unique(gaps).size > 5) and usual > _LONG_GAP:
        notes.doubt("The times are large whole numbers and were read as seconds; see unit=.")
    elif alone and time.whole and not options.kind and not time.name:
        notes.doubt('Rising whole numbers were read as seconds; see unit= and kind="counts".')


def _like_spreadsheet_days(time: Column) -> bool:
    values = time.values
    if not (_SPREADSHEET_DAYS[0] < values.min() and values.max() < _SPREADSHEET_DAYS[1]):
        return False
    if time.meaning.words & {"date", "datetime", "datum", "fecha"}:
        return True
    # Days need many decimals, and then either fall on whole seconds or crowd into a few days.
    many_decimals = np.abs(values * 1e6 - np.rint(values * 1e6)).max() > 1e-3
    on_seconds = np.abs(values * 86_400 - np.rint(values * 86_400)).max() < 0.01
    finer_than_ns = any(len(word) > 15 for word in time.sample) and np.ptp(values) < 1
    return bool(many_decimals and (on_seconds or finer_than_ns))


def _like_mahimahi(time: Column, usual_gap: float) -> bool:
    origin = time.table.origin
    if time.name or time.falls or origin.place != "line" or time.values[0] < 0:
        return False
    return origin.ending in _MAHIMAHI_ENDINGS or (time.values.size >= 20 and usual_gap <= 100)
