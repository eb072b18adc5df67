"""Values at regular steps."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.display import duration, figure
from trafficlab.core.errors import TrafficLabError, unknown
from trafficlab.traces.base import TraceBase, kept_labels, run_of, time_window

if TYPE_CHECKING:
    import pandas as pd


class Series(TraceBase):
    """Values at regular steps, such as packets in each second or the bytes of each video frame.

    A trace never changes. ``len(series)`` counts its steps, and ``series[a:b]`` takes a run of
    them.

    Parameters
    ----------
    values : array_like
        What each step holds, in ``unit``.
    step : float, optional
        Seconds in a step. If left out, time is counted in steps.
    frame_types : iterable of str, optional
        For video, the type of each frame, such as ``"I"``, ``"P"`` or ``"B"``.
    name : str, optional
        What summaries and plots call the trace.
    notes : iterable of str, optional
        Remarks that travel with the trace, such as its credit.
    synthetic : bool, default False
        Whether the trace was generated. Its name and its plots then say so.
    unit : str, optional
        What a value counts, such as ``"packets"`` or ``"bytes"``.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.Series([3, 1, 4, 1, 5], step=0.01).aggregate(2).values.tolist()
    [4.0, 5.0]
    """

    def __init__(
        self,
        values: ArrayLike,
        step: float | None = None,
        frame_types: Iterable[str] | None = None,
        *,
        name: str = "",
        notes: Iterable[str] = (),
        synthetic: bool = False,
        unit: str = "",
    ) -> None:
        super().__init__(name, notes, synthetic)
        self.unit = unit
        self.values: Floats = checks.vector("values", values)
        if self.values.size == 0:
            raise TrafficLabError("The series is empty. It needs at least one value.")
        self.step = None if step is None else checks.positive("step", step)
        self.frame_types: NDArray[np.str_] | None = None
        if frame_types is not None:
            given = frame_types if isinstance(frame_types, np.ndarray) else list(frame_types)
            self.frame_types = np.array(given, dtype=str)
            self.frame_types.flags.writeable = False
            if self.frame_types.shape != self.values.shape:
                raise TrafficLabError(
                    f"There are {len(self):,} values but {self.frame_types.size:,} frame types. "
                    "Give one type for each value."
                )

    @classmethod
    def from_pandas(
        cls, table: pd.Series[Any] | pd.DataFrame, value: str = "value", **labels: Any
    ) -> Series:
        """A series from evenly indexed values; the inverse of ``to_pandas``.

        Parameters
        ----------
        table : pandas.Series or pandas.DataFrame
            An index of dates, periods, durations or floating-point seconds gives the step.
        value : str, default "value"
            The column of values, in a DataFrame.
        **labels
            The keywords of ``Series``, such as ``unit``.

        Returns
        -------
        Series
            The trace. Uneven steps are refused; ``tl.load(table)`` fills holes.

        Examples
        --------
        >>> import trafficlab as tl
        >>> import pandas as pd
        >>> minutes = pd.date_range("2024-06-04", periods=3, freq="min")
        >>> tl.Series.from_pandas(pd.Series([3, 1, 4], minutes)).step
        60.0
        """
        kept = kept_labels(table, "unit", "step")
        frame: Any = table.to_frame(value) if table.ndim == 1 else table  # type: ignore[operator]
        if value not in frame.columns:
            raise unknown("column", value, frame.columns)
        index = frame.index.to_timestamp() if hasattr(frame.index, "to_timestamp") else frame.index
        kind, step = index.dtype.kind, None
        if kind in "mMf" and len(index) > 1:
            seconds = index - index[0] if kind == "f" else (index - index[0]).total_seconds()
            steps = np.diff(seconds)
            step = float(f"{steps.mean():.12g}")
            if not np.allclose(steps, step, rtol=1e-6, atol=0):
                raise TrafficLabError(
                    "The index is not evenly spaced. Resample it, or use tl.load, which reports "
                    "missing steps."
                )
        kept = {"step": step, **kept, **labels}
        return cls(frame[value], frame_types=frame.get("frame_type"), **kept)

    def to_pandas(self) -> pd.DataFrame:
        """The series as a table.

        Returns
        -------
        pandas.DataFrame
            The column ``value``, and ``frame_type`` for video. The index is in seconds, or in steps
            where the series has no step.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.Series([3, 1], step=0.5).to_pandas()["value"].to_dict()
        {0.0: 3.0, 0.5: 1.0}
        """
        import pandas as pd

        index = pd.Index(self.times, name="time") if self.step else pd.RangeIndex(len(self))
        table = pd.DataFrame({"value": self.values}, index=index)
        if self.frame_types is not None:
            table["frame_type"] = self.frame_types
        table.attrs["trafficlab"] = self._labels()
        return table

    @property
    def times(self) -> Floats:
        """The start of each step, in seconds."""
        return np.arange(len(self), dtype=np.float64) * (self.step or 1.0)

    @property
    def duration(self) -> float:
        """Seconds that the steps cover."""
        return len(self) * (self.step or 1.0)

    def aggregate(self, factor: int, how: str = "sum") -> Series:
        """Join blocks of steps into longer steps. A last, partial block is dropped.

        Parameters
        ----------
        factor : int
            Steps in a block.
        how : {"sum", "mean"}, default "sum"
            What a block's values become.

        Returns
        -------
        Series
            A value for each block.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.Series([3, 1, 4, 1, 5]).aggregate(2, "mean").values.tolist()
        [2.0, 2.5]
        """
        factor = checks.whole("factor", factor, 1, len(self))
        blocks = self.values[: len(self) // factor * factor].reshape(-1, factor)
        summed = checks.choice("how=", how, ("sum", "mean")) == "sum"
        values = blocks.sum(axis=1) if summed else blocks.mean(axis=1)
        types = self.frame_types if factor == 1 else None
        return Series(values, self.step and self.step * factor, types, **self._labels())

    def between(self, start: float | None = None, stop: float | None = None) -> Series:
        """The steps that begin at ``start <= time < stop``.

        Parameters
        ----------
        start : float, optional
            The first time to keep, in seconds. If left out, the beginning.
        stop : float, optional
            The first time to leave out, in seconds. If left out, the end.

        Returns
        -------
        Series
            That part of the trace.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.Series([3, 1, 4, 1], step=10).between(10, 30).values.tolist()
        [1.0, 4.0]
        """
        window = time_window(start, stop)
        first, last = (math.ceil(min(t / (self.step or 1.0), len(self)) - 1e-7) for t in window)
        if first == last:
            raise TrafficLabError(
                f"No step begins from {window[0]:g} to {window[1]:g}. "
                f"Choose times between 0 and {self.duration:g}."
            )
        return self[first:last]

    def __len__(self) -> int:
        return self.values.size

    def __getitem__(self, index: slice) -> Series:
        run = run_of(index)
        types = None if self.frame_types is None else self.frame_types[run]
        return Series(self.values[run], self.step, types, **self._labels())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)

    def _labels(self) -> dict[str, Any]:
        return {**super()._labels(), "unit": self.unit}

    def _extent(self) -> list[str]:
        count = f"{len(self):,} {'steps' if self.frame_types is None else 'frames'}"
        if self.step is None:
            return [count]
        return [f"{count} of {duration(self.step)}", duration(self.duration)]

    def _facts(self) -> list[tuple[str, object]]:
        return [
            (label, f"{figure(value)} {self.unit}".rstrip())
            for label, value in (
                ("mean", self.values.mean()),
                ("standard deviation", self.values.std()),
                ("peak", self.values.max()),
            )
        ]
