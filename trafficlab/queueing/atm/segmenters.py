"""Video frames, cut into cells and paced by one segmenter for each source."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.queueing.workload import Workload
from trafficlab.traces import Arrivals, Series, Streams, Trace, as_traffic

CELL_BYTES = 53
PAYLOAD_BYTES = 48

_MOST_CELLS = 1e15


@dataclass(frozen=True)
class Film:
    """A trace's frames as whole ``cells``, played in a loop of ``period`` seconds."""

    trace: Trace
    cells: Ints
    period: float

    @classmethod
    def of(cls, video: Any) -> Film:
        """The film of a trace of frame sizes: in bytes, unless its unit is ``"bits"``."""
        trace = as_traffic(video)
        if isinstance(trace, Streams) or (isinstance(trace, Arrivals) and trace.sizes is None):
            raise TrafficLabError(
                "The multiplexer plays one trace of frame sizes. Give a Series of bytes per frame, "
                "or Arrivals with sizes."
            )
        if isinstance(trace, Series) and trace.step is None:
            raise TrafficLabError(
                "The video has no frame rate. Give it one, as in tl.Series(values, step=1 / 24)."
            )
        load = Workload.of(trace)
        period = float(load.work.sum()) / load.rate
        cells = np.ceil(load.work / (PAYLOAD_BYTES * (8 if load.unit in ("bit", "bits") else 1)))
        if cells.sum() > _MOST_CELLS:
            raise TrafficLabError("The frames are too large to be bytes. Check the trace's unit.")
        return cls(trace, cells.astype(np.int64), period)

    @property
    def cell_rate(self) -> float:
        """Mean cells per second."""
        return float(self.cells.sum()) / self.period

    def played(self, first: int, start: float, stop: float) -> tuple[Floats, Ints]:
        """Times and cells of the frames before ``stop``, when frame ``first`` is at ``start``."""
        times, count = self.trace.times, self.cells.size
        origin = times[first] - start
        whole_laps, rest = divmod(stop + origin, self.period)
        last = int(whole_laps) * count + int(np.searchsorted(times, rest))
        laps, frames = np.divmod(np.arange(first, last), count)
        return times[frames] + laps * self.period - origin, self.cells[frames]


@dataclass(frozen=True)
class Bursts:
    """Frame i leaves its segmenter as ``cells[i]`` evenly spaced cells, the first at ``times[i]``.

    Source s begins at frame ``firsts[s]``, and ends with a frame that never comes.
    """

    times: Floats
    cells: Ints
    firsts: Ints


def segment(film: Film, starts: Floats, spacing: float, duration: float) -> Bursts:
    """Evenly offset copies of ``film``, through segmenters that take ``spacing`` s for a cell."""
    frames = starts.size * (film.cells.size * duration / film.period + 1)
    limits.check("points", frames, "frames", "Use fewer sources or a shorter duration")
    times, counts = [], []
    for source, start in enumerate(starts):
        ready, cells = film.played(source * film.cells.size // starts.size, start, duration)
        ready, cells = ready[cells > 0], cells[cells > 0]
        earlier = (np.cumsum(cells) - cells) * spacing
        begins = earlier + np.maximum.accumulate(ready - earlier)  # Lindley's recursion, unrolled
        times.append(np.append(begins + spacing, math.inf))
        counts.append(np.append(cells, 1))
    firsts = np.cumsum([0, *map(len, times[:-1])], dtype=np.int64)
    return Bursts(np.concatenate(times), np.concatenate(counts), firsts)
