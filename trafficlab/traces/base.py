"""What both kinds of trace share: a name, notes, the synthetic label, saving and plotting."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from trafficlab.core import checks
from trafficlab.core.atomic import PathLike
from trafficlab.core.display import Summarised, Summary
from trafficlab.core.errors import TrafficLabError

if TYPE_CHECKING:
    from trafficlab.charts import Chart


class TraceBase(Summarised):
    """A trace's labels. Its numbers never change; every operation returns a new trace."""

    def __init__(self, name: str, notes: Iterable[str], synthetic: bool) -> None:
        name = str(name)
        if synthetic and "synthetic" not in name.lower():
            name = f"synthetic {name}".rstrip()
        self.name = name
        self.notes = _lines(notes)
        self.synthetic = bool(synthetic)

    def labelled(
        self, name: str | None = None, *, notes: Iterable[str] = (), synthetic: bool = False
    ) -> Self:
        """The same numbers under a new name or with more notes. Synthetic stays synthetic."""
        other = copy.copy(self)
        new_name = self.name if name is None else name
        TraceBase.__init__(other, new_name, self.notes + _lines(notes), self.synthetic or synthetic)
        return other

    def save(self, path: PathLike, format: str | None = None, **options: Any) -> None:
        """Write the trace to ``path``, in the format that its ending or ``format`` names."""
        from trafficlab.io.save import save

        save(self, path, format, **options)  # type: ignore[arg-type]

    def plot(self) -> Chart:
        """The traffic over time."""
        from trafficlab.charts.traffic import traffic_chart

        return traffic_chart(self)  # type: ignore[arg-type]

    def summary(self) -> Summary:
        """The trace's size, rate and notes."""
        return Summary.of(self.headline, tables=[((), self._facts())], remarks=self.notes)

    @property
    def headline(self) -> str:
        """One line, such as ``bellcore-aug89 · 1,000,000 packets · 52.4 min``."""
        return " · ".join(filter(None, [self.name, *self._extent()]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for value in state.values():
            if isinstance(value, np.ndarray):  # pickling and copying make arrays writeable
                value.flags.writeable = False

    def _labels(self) -> dict[str, Any]:
        return {"name": self.name, "notes": self.notes, "synthetic": self.synthetic}

    def _extent(self) -> list[str]:
        raise NotImplementedError

    def _facts(self) -> list[tuple[str, object]]:
        raise NotImplementedError


def _lines(notes: Iterable[str]) -> tuple[str, ...]:
    return (notes,) if isinstance(notes, str) else tuple(notes)


def kept_labels(table: Any, *own: str) -> dict[str, Any]:
    """The labels that ``to_pandas`` left on a pandas object: the shared ones, and ``own``."""
    if not hasattr(table, "iloc"):
        raise TrafficLabError(
            f"Expected a pandas table, not {type(table).__name__}. tl.load reads other data."
        )
    kept = table.attrs.get("trafficlab", {})
    return {key: kept[key] for key in ("name", "notes", "synthetic", *own) if key in kept}


def time_window(start: float | None, stop: float | None) -> tuple[float, float]:
    """The checked ends of a slice in time."""
    first = 0.0 if start is None else checks.number("start", start, 0, closed=True)
    return first, math.inf if stop is None else checks.number("stop", stop, first)


def run_of(index: object) -> slice:
    """A slice of consecutive positions."""
    if not isinstance(index, slice) or index.step not in (None, 1):
        raise TypeError("Slice a trace by position, as trace[a:b]; its arrays take any index.")
    if any(isinstance(end, float) for end in (index.start, index.stop)):
        raise TrafficLabError("trace[a:b] counts positions. For seconds, use trace.between(a, b).")
    return index
