"""Arguments that may carry a unit, such as ``"50 ms"``, in the units of the traffic."""

from __future__ import annotations

import re
from typing import Any

from trafficlab.core import checks
from trafficlab.core.display import figure
from trafficlab.core.errors import TrafficLabError
from trafficlab.queueing.workload import capacity_unit
from trafficlab.traces import Arrivals, Trace
from trafficlab.traces.dates import span_seconds
from trafficlab.traces.units import amount_unit, bit_rate, bits_in, counts_events, is_rate

# A comma only groups thousands, so that "1,5 s" is refused and not read as 15.
_QUANTITY = re.compile(
    r"([-+]?(?:\d{1,3}(?:,\d{3})+|\d+|(?=\.\d))\.?\d*(?:e[-+]?\d+)?)\s*(.*)", re.I
)
_SECONDS = {
    name: size
    for size, names in (
        (1e-9, "ns nanosecond"),
        (1e-6, "us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s microsecond"),
        (1e-3, "ms msec millisecond"),
        (1.0, "s sec second"),
        (60.0, "min minute"),
        (3600.0, "h hr hour"),
        (86_400.0, "d day"),
        (604_800.0, "week"),
    )
    for short in names.split()
    for name in (short, short + "s" * (len(short) > 2))
}


def seconds(name: str, value: Any, or_zero: bool = False) -> float:
    """A time, from seconds, a timedelta, or text such as ``"50 ms"``."""
    number, unit = _split(name, span_seconds(value) if hasattr(value, "days") else value, "50 ms")
    if unit and unit not in _SECONDS:
        raise TrafficLabError(
            f"{name} is a time, and {value!r} is not. Use ns, us, ms, s, min, h or d, as in "
            '"50 ms".'
        )
    return checks.number(name, number, 0, closed=or_zero) * _SECONDS.get(unit, 1.0)


def share(name: str, value: Any) -> float:
    """A share between 0 and 1, from itself or from text such as ``"99%"``."""
    if name == "quantile" and isinstance(value, str):
        value = re.sub(r"(?i)^p([1-9]\d(?:\.\d+)?)$", r"\1%", value.strip())  # p99
    number, unit = _split(name, value, "1%")
    if unit == "%":
        return float(f"{checks.number(f'{name}, in percent,', number, 0, 100) / 100:.15g}")
    if unit:
        raise TrafficLabError(f'{name} is a share, such as 0.01 or "1%"; it is {value!r}.')
    if 1 <= checks.number(name, number) < 100:
        raise TrafficLabError(
            f"{name} is a share between 0 and 1, and {number:g} is not. For {number:g}%, write "
            f'{number / 100:.10g} or "{number:g}%".'
        )
    return checks.number(name, number, 0, 1)


def growth(value: Any) -> float:
    """A factor, from itself or from a change such as ``"+50%"``."""
    number, unit = _split("growth", value, "+50%")
    if unit == "%" and value.strip()[0] in "+-":
        number = 1 + number / 100
    elif unit:
        raise TrafficLabError(
            f'growth is a factor, such as 1.5, or a change with its sign, such as "+50%"; it is '
            f"{value!r}."
        )
    return checks.number("growth", number, 1e-6, 1e6)


def work(name: str, value: Any, trace: Trace) -> float:
    """An amount above zero in the trace's unit of work, from itself or text such as ``"64 kB"``."""
    number, unit = _split(name, value, "64 kB")
    if is_rate(unit):
        raise TrafficLabError(f'{name} is an amount, such as "64 kB", and {value!r} is a rate.')
    return checks.positive(name, number) * _worth(name, unit, trace)


def speed(name: str, value: Any, trace: Trace) -> float:
    """Work per second, from itself or text such as ``"10 Mbit/s"`` or ``"60 requests/min"``."""
    number, unit = _split(name, value, "10 Mbit/s")
    unit = {"mbps": "Mbps", "gbps": "Gbps"}.get(unit, unit)  # no link is sold in millibits
    amount, _, time = (part.strip() for part in unit.replace(" per ", "/").rpartition("/"))
    if not (amount and time in _SECONDS):
        if unit and not is_rate(unit):
            raise TrafficLabError(
                f'{name} is a rate, such as "10 Mbit/s", "10 Mbps" or "200 requests/s". The unit '
                f"of {value!r} is not known as one."
            )
        amount, time = amount_unit(unit), "s"
    return checks.positive(name, number) * _worth(name, amount, trace) / _SECONDS[time]


def worded_speed(value: float, unit: str) -> str:
    """A capacity as a link is sold, such as ``4.1 Mbit/s``, where its ``unit`` counts data."""
    bits = bits_in(unit)
    return bit_rate(bits * value) if bits else f"{figure(value)} {unit}"


def _split(name: str, value: Any, example: str) -> tuple[Any, str]:
    """The number and the unit of text. Anything else has no unit, and is left to be checked."""
    if not isinstance(value, str):
        return value, ""
    found = _QUANTITY.fullmatch(value.strip())
    if not found or found[2][:1] in (",", "."):
        raise TrafficLabError(
            f'{name} must be a number, or a number with its unit, such as "{example}"; it is '
            f"{value[:60]!r}."
        )
    return float(found[1].replace(",", "")), found[2]


def _worth(name: str, unit: str, trace: Trace) -> float:
    """How much of the trace's own unit of work one ``unit`` is."""
    own = amount_unit(capacity_unit(trace))
    if unit in ("", own):
        return 1.0
    plain = unit.isalpha()  # "k packets" is not packets
    if plain and (bits := bits_in(unit)) and (own_bits := bits_in(own)):
        return bits / own_bits
    sized = isinstance(trace, Arrivals) and trace.sizes is not None
    events = plain and counts_events(unit) and not counts_events(unit[1:])  # nor "kpackets"
    if events and not sized and (counts_events(own) or isinstance(trace, Arrivals)):
        return 1.0
    if plain and bits_in(unit) and isinstance(trace, Arrivals) and not sized:
        remedy = f"Give {name} in {own}, or give the trace sizes with trace.with_sizes(bytes)"
    elif events and sized:
        remedy = f"Give {name} in {own}, or count arrivals with trace.with_sizes(None)"
    elif own == "units":
        remedy = "Give a plain number, or name the values' unit, as in tl.Series(..., unit=...)"
    else:
        remedy = f"Give {name} in {own}, or as a plain number"
    raise TrafficLabError(
        f"{name} is in {unit[:60]!r}, which cannot be converted: this traffic is counted in "
        f"{own}. {remedy}."
    )
