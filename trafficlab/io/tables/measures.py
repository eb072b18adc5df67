"""Decides whether a series holds amounts, rates or running totals, and in which unit."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.io.notes import Notes
from trafficlab.io.options import NANOSECONDS, Options
from trafficlab.io.tables import names
from trafficlab.io.tables.column import Column
from trafficlab.io.tables.plan import ColumnRoles
from trafficlab.io.tables.table import Table, coded
from trafficlab.traces.units import is_rate

_SNMP = re.compile(r"(?i)if(hc)?(in|out)(octets|\w*pkts|errors|discards)")
_TOTAL = re.compile(r"(?i)_total(\{.*)?$|counter|cumul|\bcum[_ ]")
_SPEED = re.compile(
    r"(?i)(?<![a-z])(?:[rt]x)?([kmgt]i?)?(bits?|bytes?|b)(ps|\s*/\s*s(?:ec(?:ond)?)?)(?![a-z])"
)
_SHORT = {"pps": "packets/s", "rps": "requests/s", "qps": "queries/s", "tps": "transactions/s"}
_AVERAGES = frozenset({"avg", "average", "mean"})
_AMOUNTS = frozenset({"count", "counts", "sum", "total", "volume", "increase"})
_RISES_THAT_PROVE_A_TOTAL = 8


def is_total(column: Column, keys: Sequence[Column] = ()) -> bool:
    """Whether the name and the numbers, or the numbers alone, are those of a running total.

    Of several series, which ``keys`` tell apart, the first is judged.
    """
    if column.type != "number" or column.meaning.is_rate or column.values.min() < 0:
        return False
    values = column.values
    if keys:
        codes = np.array([coded(key.cells)[0] for key in keys])
        values = column.cell_values[np.all(codes == codes[:, :1], axis=0)]
        values = values[~np.isnan(values)]
    if values.size < 2:
        return False
    changes = np.diff(values)
    rises, falls = changes[changes > 0], changes < 0
    wraps = (values[:-1][falls] >= 2**31) & (values.max() < 2**32)
    resets = values[1:][falls] < values[:-1][falls] / 2
    if not rises.size or rises.size < 2 * falls.sum() or not np.all(wraps | resets):
        return False
    if names_total(column):
        return True
    if rises.size < _RISES_THAT_PROVE_A_TOTAL or np.ptp(rises) == 0:
        return False
    if falls.any():  # teeth of a saw; chance or a daily cycle gives shorter ones
        return bool(rises.size >= (3 if np.all(wraps & resets) else 20) * falls.sum())
    return bool(values[0] > 20 * np.median(rises))  # a ramp of load starts low


def is_snmp(column: Column) -> bool:
    """Whether the name is that of an interface's counter in SNMP."""
    return bool(_SNMP.search(column.name))


def names_total(column: Column) -> bool:
    """Whether the name is one that counters have."""
    return bool(_SNMP.search(column.name) or _TOTAL.search(column.name))


def settle(plan: ColumnRoles, options: Options, notes: Notes) -> None:
    """Set what the values of a series are, unless ``kind=`` did, and the unit of rates."""
    first = plan.sizes[0]
    unit, period = _rate_in(first)
    stated = _stated_unit(first.table)
    if not unit and is_rate(stated):
        unit = _speed(stated) or stated
    elif not plan.events and stated.lower() == "bytes":
        plan.events = "bytes"
    if plan.values_are == "counter":
        return
    if plan.values_are == "rates" or (unit and (not options.kind or is_rate(unit))):
        plan.values_are, plan.period = "rates", period
        if options.size_unit and not first.cell_unit:
            plan.events = "bytes/s"
        elif unit:
            plan.events = unit
        elif plan.events:
            plan.events += "/s"
    elif options.kind:
        return
    elif all(is_total(column, plan.keys) for column in plan.sizes):
        plan.values_are = "counter"
        notes.add(
            f"The numbers in {first.label} were read as a running total, and each step holds its "
            'increase. kind="counts" keeps them as they are.',
            doubt=not names_total(first)
            or not (is_snmp(first) or first.values.size > _RISES_THAT_PROVE_A_TOTAL),
        )
    elif is_snmp(first):
        notes.doubt(
            f"The {first.label} is named as a counter but often falls, so it was read as amounts. "
            'Pass kind="counter", kind="rates" or kind="counts" to say what it holds.'
        )


def _stated_unit(table: Table) -> str:
    """What every row holds in a column that is named ``unit``, as CloudWatch writes one."""
    for name, cells in zip(table.names, table.columns, strict=True):
        if name.casefold() in ("unit", "units") and len(words := coded(cells)[1]) == 1:
            return words[0]
    return ""


def _speed(name: str) -> str:
    """The bits or bytes a second that a name holds, in the usual spelling; otherwise nothing."""
    if not (found := _SPEED.search(name)):
        return ""
    prefix, what, per = (part or "" for part in found.groups())
    in_bytes = what.lower().startswith("byte") or (what == "B" and per != "PS")
    prefix = prefix.capitalize().replace("K", "k").replace("ki", "Ki")
    if per.lower() == "ps" and not in_bytes:
        return f"{prefix}bps"
    return f"{prefix}{('B' if prefix else 'bytes') if in_bytes else 'bit'}/s"


def _rate_in(column: Column) -> tuple[str, float]:
    """The unit of the rate that a column is named as, if any, and the seconds that it is per."""
    if column.cell_unit:
        return column.cell_unit * is_rate(column.cell_unit), 1
    if speed := _speed(column.name):
        return speed, 1
    words = names.words_of(column.name)
    if short := next((_SHORT[word] for word in words if word in _SHORT), ""):
        return short, 1
    if "per" in words:
        at = words.index("per")
        if per := names.time_unit(words[at + 1 : at + 2]):
            many = re.search(r"(?i)(?:/|per)[\s_]*(\d+(?:\.\d+)?)", column.name)
            period = NANOSECONDS[per] / 1e9 * (float(many[1]) if many else 1) or 1
            what = names.size_unit(words[:at]) or names.events_of([column.meaning])
            return f"{what or ' '.join(words[:at]) or 'units'}/s", period
    return column.name * bool(column.meaning.words & names.RATES), 1


def remark(plan: ColumnRoles, values: Floats, step: float | None, notes: Notes) -> None:
    """Doubt values that were taken for amounts although they may be rates."""
    column = plan.sizes[0]
    words = column.meaning.words
    if step in (None, 1) or plan.time is None or words & _AMOUNTS or "per" in words:
        return
    # Monitoring systems name a column after its source, and round only large rates.
    unexplained = column.name and not plan.events and (not column.role or np.median(values) > 1e5)
    # A name with bits or bytes gives only the unit: amounts of them are whole, and seldom in bits.
    in_bits = column.meaning.unit in ("bits", "kbit") and not plan.format.startswith("Wireshark")
    fractional = np.any(values % 1 != 0) and (column.role != "size" or plan.scale == 1)
    if words & _AVERAGES or unexplained or in_bits or fractional:
        notes.doubt(
            f"Nothing says whether {column.label} holds the amount in each step, as was assumed, "
            'or a rate per second. Pass kind="rates" or kind="counts".'
        )
    elif not plan.events:
        notes.add('The values were taken for amounts; kind="rates" reads them as rates per second.')
