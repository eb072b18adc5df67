"""The one shape of every result: a summary, notices, a dict and a table."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from trafficlab.core.data import as_data
from trafficlab.core.display import Summary
from trafficlab.core.errors import Notice, TrafficLabError
from trafficlab.core.lazy import pd


class Texts:
    """An attribute that gives the text of a result's notices of some ``kinds``."""

    def __init__(self, *kinds: str) -> None:
        self._kinds = kinds

    def __get__(self, result: Result | None, owner: type) -> tuple[str, ...]:
        notices = () if result is None else result.notices
        return tuple(str(each) for each in notices if each.kind in self._kinds)


class Result:
    """What a function found. A notebook shows its ``summary()``."""

    notices: tuple[Notice, ...] = ()
    caveats = Texts("doubt")
    notes = Texts("note")
    _not_data: tuple[str, ...] = ()
    """Attributes that ``to_dict`` leaves out, since they repeat others or are no figures."""

    def summary(self) -> Summary:
        """The result in words and tables."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The result's attributes and notices, as values that ``json.dumps`` takes.

        Returns
        -------
        dict
            Arrays are lists, a table is a list of its rows, and a trace inside a result is its
            headline. NaN and infinity are None.

        Examples
        --------
        >>> import trafficlab as tl
        >>> met = tl.queue(tl.Arrivals([0, 1, 2]), capacity=0.5).to_dict()
        >>> met["waits"], met["notices"][0]["code"]
        ([0.0, 1.0, 2.0], 'overloaded')
        """
        kind, found = type(self), {}
        derived = [n for n in dir(kind) if isinstance(getattr(kind, n), property | cached_property)]
        for name in dict.fromkeys([*vars(self), *derived, "notices"]):
            if name[0] != "_" and name not in ("chart", "caveats", "notes", *self._not_data):
                with suppress(TrafficLabError):  # such as the rate of a trace that spans no time
                    found[name] = as_data(getattr(self, name))
        return found

    def to_pandas(self) -> pd.DataFrame:
        """The result as a table.

        Returns
        -------
        pandas.DataFrame
            Its ``table`` if it has one. Otherwise one row, with a column for each single figure,
            and an interval as ``low`` and ``high``.

        Examples
        --------
        >>> import trafficlab as tl
        >>> list(tl.stats.hill(tl.datasets.load("synthetic-lan")).to_pandas())
        ['alpha', 'k', 'threshold', 'low', 'high']
        """

        return self.table if hasattr(self, "table") else pd.DataFrame([self._figures()])

    def _figures(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.to_dict()}
        row = {name: v for name, v in values.items() if isinstance(v, str | int | float)}
        return row | dict(zip(("low", "high"), values.get("ci", ()), strict=False))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html


@dataclass(eq=False, repr=False)
class Factor(Result, float):
    """A result that is one number. It counts and prints as that float, and its repr says more."""

    factor: float

    def __new__(cls, factor: float = 0.0, *_: Any, **__: Any) -> Self:
        """The float is made here, before the fields are set."""
        return float.__new__(cls, factor)

    __str__ = float.__repr__

    def _repr_html_(self) -> Any:
        return None  # its repr is one sentence
