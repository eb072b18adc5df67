"""The checked keywords of ``tl.load``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

from trafficlab.core import checks
from trafficlab.core.errors import TrafficLabError
from trafficlab.io.zones import check_zone

KINDS = ("times", "gaps", "counts", "rates", "counter")
NANOSECONDS = {
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    "min": 60 * 10**9,
    "h": 3600 * 10**9,
    "days": 86_400 * 10**9,
    "100ns": 100,
}
UNITS = tuple(NANOSECONDS)
BYTES = {"bytes": 1, "bits": 1 / 8, "kbit": 125, "kB": 1e3, "KiB": 2**10, "MB": 1e6, "MiB": 2**20}

FILTERS = ("protocol", "address", "port", "direction", "sender", "receiver")
FOR_TABLES = (
    *("time", "size", "unit", "size_unit", "step", "missing", "separator", "decimal"),
    *("day_first", "encoding", "sheet", "variable", "where", "skip", "date_format", "bad_rows"),
    *("repeats", "service", "service_unit", "stamp"),
)

Column: TypeAlias = str | int


@dataclass(frozen=True)
class Options:
    """What the caller said. None leaves the choice to the reader."""

    kind: str | None = None
    time: Column | Sequence[Column] | None = None
    size: Column | Sequence[Column] | None = None
    unit: str | None = None
    size_unit: str | None = None
    step: float | None = None
    missing: str | None = None
    bin: float | None = None
    of: str | None = None
    protocol: str | int | None = None
    address: str | None = None
    port: int | None = None
    direction: str | None = None
    sender: str | int | None = None
    receiver: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    sheet: Column | None = None
    variable: str | None = None
    member: str | None = None
    where: Mapping[Column, Any] | None = None
    skip: int | None = None
    date_format: str | None = None
    timezone: str | None = None
    bad_rows: str | None = None
    repeats: str | None = None
    service: Column | Sequence[Column] | None = None
    service_unit: str | None = None
    stamp: str | None = None
    glance: bool = False
    """Read only the beginning, and let ragged rows pass, for a preview."""

    def __post_init__(self) -> None:
        for name, known in (
            ("kind", KINDS),
            ("unit", UNITS),
            ("size_unit", BYTES),
            ("missing", ("interpolate", "zero")),
            ("decimal", (".", ",")),
            ("repeats", ("sum",)),
            ("bad_rows", ("refuse", "skip")),
            ("service_unit", UNITS),
            ("stamp", ("start", "end")),
        ):
            if getattr(self, name) is not None:
                checks.choice(f"{name}=", getattr(self, name), known)
        for name in ("step", "bin"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        if self.skip is not None:
            object.__setattr__(self, "skip", checks.whole("skip", self.skip, 0))
        if self.timezone is not None:
            check_zone(self.timezone)
        if self.date_format is not None and (
            not isinstance(self.date_format, str) or "%" not in self.date_format
        ):
            raise TrafficLabError(
                'date_format needs the codes of strptime, as in "%d.%m.%Y %H:%M".'
            )
        if isinstance(self.time, list | tuple) and not self.time:
            raise TrafficLabError('time must name a column, or several, as in ["Date", "Time"].')
        if self.where is not None and not isinstance(self.where, Mapping):
            raise TrafficLabError('where must be a dict, such as {"interface": "eth0"}.')
        if self.day_first not in (None, True, False):
            raise TrafficLabError("day_first must be True or False.")
        if self.separator is not None and (
            not isinstance(self.separator, str) or len(self.separator.strip('"\r\n')) != 1
        ):
            raise TrafficLabError(
                'separator must be one character, such as ";", or " " for blanks.'
            )
        if self.of is not None and self.bin is None:
            raise TrafficLabError("of= says what to put in bins. Give bin= too, or leave it out.")
        named = self.service if isinstance(self.service, list | tuple) else [self.service]
        if len(named) not in (1, 2) or not all(isinstance(n, str | Integral | None) for n in named):
            raise TrafficLabError(
                'service must name a column, or two, as in ("start", "end"). To give the seconds '
                "themselves, use trace.with_service."
            )
        if not self.wants_service:
            self.forbid(("service_unit", "stamp"), "a reading without service=")
        elif self.bin is not None:
            self.forbid(("service",), "counts in bins")

    @property
    def wants_service(self) -> bool:
        """Whether service times were asked for."""
        return self.service is not None and self.service is not False

    @property
    def has_ends(self) -> bool:
        """Whether service times run from a start to an end."""
        return isinstance(self.service, list | tuple) and len(self.service) == 2

    def given(self, names: Sequence[str]) -> list[str]:
        """Those of ``names`` that the caller set."""
        return [name for name in names if getattr(self, name) is not None]

    def forbid(self, names: Sequence[str], what: str) -> None:
        """Refuse options that mean nothing for ``what``: to ignore them would mislead."""
        if given := self.given(names):
            raise TrafficLabError(f"{given[0]}= does not apply to {what}. Leave it out.")
