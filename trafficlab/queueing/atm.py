"""Lu's ATM multiplexer: video sources, a segmenter for each, and one finite FIFO."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficlab.charts import Axis, Chart, Grid, Line, Points
from trafficlab.charts.chart import Color
from trafficlab.core import checks, quantities
from trafficlab.core.checks import Floats, Ints, Seed
from trafficlab.core.display import Summary, duration, number_text
from trafficlab.core.errors import Notice, doubt, note, refusal, unknown, warn
from trafficlab.core.jit import compiled
from trafficlab.core.lazy import pd
from trafficlab.core.limits import limits
from trafficlab.core.progress import Progress, ProgressArg, reporting
from trafficlab.core.result import Result, Texts
from trafficlab.queueing.lindley import lindley
from trafficlab.queueing.workload import Workload
from trafficlab.traces import Arrivals, Series, Streams, Trace, as_traffic, work

CELL_BYTES = 53  # the ATM standard
PAYLOAD_BYTES = 48  # the same, less a header of five

_MOST_CELLS = 1e15  # guard: floats count exactly up to here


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
            raise refusal(
                "not-a-video",
                "The multiplexer plays one trace of frame sizes. Give a Series of bytes per "
                "frame, or Arrivals with sizes.",
            )
        if isinstance(trace, Series) and trace.step is None:
            raise refusal(
                "no-step",
                "The video has no frame rate. Give it one, as in `tl.Series(values, step=1 / 24)`.",
            )
        load = Workload.of(trace)
        period = float(load.work.sum()) / load.rate
        cells = np.ceil(load.work / (PAYLOAD_BYTES * (8 if load.unit in ("bit", "bits") else 1)))
        if cells.sum() > _MOST_CELLS:
            raise refusal(
                "extreme-values", "The frames are too large to be bytes. Check the trace's unit."
            )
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
class CellBursts:
    """Frame i leaves its segmenter as ``cells[i]`` evenly spaced cells, the first at ``times[i]``.

    Source s begins at frame ``firsts[s]``, and ends with a frame that never comes.
    """

    times: Floats
    cells: Ints
    firsts: Ints


def segment(film: Film, starts: Floats, spacing: float, duration: float) -> CellBursts:
    """Evenly offset copies of ``film``, through segmenters that take ``spacing`` s for a cell."""
    frames = starts.size * (film.cells.size * duration / film.period + 1)
    limits.check("points", frames, "frames", "Use fewer sources or a shorter duration")
    times, counts = [], []
    for source, start in enumerate(starts):
        ready, cells = film.played(source * film.cells.size // starts.size, start, duration)
        ready, cells = ready[cells > 0], cells[cells > 0]
        earlier = (np.cumsum(cells) - cells) * spacing
        # Lindley's recursion in closed form, since a segmenter loses nothing and needs no loop.
        begins = earlier + np.maximum.accumulate(ready - earlier)
        times.append(np.append(begins + spacing, math.inf))
        counts.append(np.append(cells, 1))
    firsts = np.cumsum([0, *map(len, times[:-1])], dtype=np.int64)
    return CellBursts(np.concatenate(times), np.concatenate(counts), firsts)


@dataclass(frozen=True, eq=False, repr=False)
class Multiplexer(Result):
    """What the cells of several videos met at an ATM multiplexer, for each size of buffer.

    Attributes
    ----------
    trace : Arrivals or Series
        The film.
    sources : int
        How many copies of it were played.
    line_rate, segmenter_rate : float
        In bit/s: of whole cells, and of payload.
    utilization : float
        The line's load over the whole film.
    duration : float
        Seconds that were simulated.
    cells : int
        Cells offered in that time.
    buffers : ndarray of int
        The sizes of buffer, in cells.
    times : ndarray
        The end of each step of the history, in seconds.
    history : ndarray of int
        ``history[b, i]`` counts the cells that buffer b lost in step i.
    mean_delay : ndarray
        For each buffer, mean seconds from a cell's arrival to the end of its transmission.
    delay_variance : ndarray
        The variance of that delay, in seconds squared.
    notices : tuple of Notice
        The doubts and notes as data, each with its code.
    notes : tuple of str
        Doubts about the run.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.queueing.multiplex(tl.Series([4800] * 100, step=0.04)).buffers.tolist()
    [100, 150, 200, 250, 300]
    """

    trace: Trace
    sources: int
    line_rate: float
    segmenter_rate: float
    utilization: float
    duration: float
    cells: int
    buffers: Ints
    times: Floats
    history: Ints
    mean_delay: Floats
    delay_variance: Floats
    notices: tuple[Notice, ...] = ()

    notes = Texts("note", "doubt")

    @property
    def lost(self) -> Ints:
        """Cells lost."""
        return np.asarray(self.history.sum(axis=1))

    @property
    def loss(self) -> Floats:
        """The cell loss ratio: cells lost over cells offered."""
        return self.lost / self.cells

    @property
    def table(self) -> pd.DataFrame:
        """Loss, delay and delay variation, with a row for each buffer size."""

        columns = {
            "cells lost": self.lost,
            "loss ratio": self.loss,
            "mean delay (ms)": self.mean_delay * 1e3,
            "delay variance (ms²)": self.delay_variance * 1e6,
        }
        return pd.DataFrame(columns, index=pd.Index(self.buffers, name="buffer (cells)"))

    def summary(self) -> Summary:
        """The set-up, and loss and delay against buffer size.

        Returns
        -------
        Summary
            A row for each buffer.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.queueing.multiplex(tl.Series([4800] * 100, step=0.04)).summary().splitlines()[0]
        'ATM multiplexer: 4 × video'
        """
        carried = self.cells * 8 * CELL_BYTES / (self.line_rate * self.duration)
        lines = [
            f"line {number_text(self.line_rate / 1e6)} Mbit/s; each segmenter "
            f"{number_text(self.segmenter_rate / 1e6)} Mbit/s of payload",
            f"{self.cells:,} cells in {duration(self.duration)}: a load of {carried:.0%} "
            f"({self.utilization:.0%} over the whole film)",
        ]
        header = ("buffer (cells)", "cells lost", "loss ratio", "mean delay", "standard deviation")
        delays = map(duration, self.mean_delay), map(duration, np.sqrt(self.delay_variance))
        rows = list(zip(self.buffers, self.lost, self.loss, *delays, strict=True))
        title = f"ATM multiplexer: {self.sources} × {self._label}"
        return Summary.of(title, lines=lines, tables=[(header, rows)], notices=self.notices)

    def plot(self, *others: Multiplexer, buffer: int | None = None) -> Grid:
        """Loss, delay and its variance against buffer size, and the loss over time.

        Parameters
        ----------
        *others : Multiplexer
            Other runs to draw beside this one.
        buffer : int, optional
            The size, in cells, whose loss is shown over time. If left out, the middle one.

        Returns
        -------
        Grid
            Four charts.

        Examples
        --------
        >>> import trafficlab as tl
        >>> len(tl.queueing.multiplex(tl.Series([4800] * 100, step=0.04)).plot().charts)
        4
        """
        if not all(isinstance(other, Multiplexer) for other in others):
            raise refusal("wrong-type", "Only other results of multiplex can be overlaid.")
        runs = (self, *others)
        colors: list[Color] = ["ink", *range(len(others))]
        buffer = int(self.buffers[self.buffers.size // 2]) if buffer is None else buffer
        synthetic = all(run.trace.synthetic for run in runs)

        def against_buffer(title: str, axis: Axis, curves: list[Floats]) -> Chart:
            marks: list[Line | Points] = []
            for run, curve, color in zip(runs, curves, colors, strict=True):
                marks.append(Line(run.buffers, curve, run._label, color))
                marks.append(Points(run.buffers, curve, color=color))
            return Chart(title, Axis("buffer (cells)"), axis, marks, synthetic=synthetic)

        history = Chart(
            f"Loss history with a buffer of {buffer} cells",
            Axis("time (s)"),
            Axis("cells lost per second"),
            [
                Line(run.times, run._loss_rate(buffer), run._label, color)
                for run, color in zip(runs, colors, strict=True)
            ],
            synthetic=synthetic,
        )
        losses, delays = [run.loss for run in runs], [run.mean_delay * 1e3 for run in runs]
        variances = [run.delay_variance * 1e6 for run in runs]
        return Grid(
            [
                against_buffer("Cell loss ratio", Axis("share lost", log=True), losses),
                history,
                against_buffer("Mean delay", Axis("delay (ms)"), delays),
                against_buffer("Delay variation", Axis("variance of delay (ms²)"), variances),
            ]
        )

    @property
    def _label(self) -> str:
        return self.trace.name or "video"

    def _loss_rate(self, buffer: int) -> Floats:
        sizes = self.buffers.tolist()
        if buffer not in sizes:
            raise unknown("buffer size", buffer, sizes)
        return np.asarray(self.history[sizes.index(buffer)] / self.times[0])


_HISTORY_STEPS = 500  # display: points in the loss history
_OFFERS_BETWEEN_REPORTS = 5_000_000  # cost: keeps Cancel prompt
_MOST_SOURCES = 100_000  # guard: sources
_MOST_BUFFERS = 1000  # guard: sizes of buffer
_FEW_STEPS_WITH_LOSS = 5  # judgement: a ratio from fewer is rough


def multiplex(
    video: Any,
    sources: int = 4,
    *,
    buffers: int | Sequence[int] = (100, 150, 200, 250, 300),
    utilization: float | str | None = None,
    line_rate: float | str | None = None,
    segmenter_rate: float | str | None = None,
    duration: float | str | None = None,
    seed: Seed = 0,
    progress: ProgressArg = None,
) -> Multiplexer:
    """Send copies of a video through ATM segmenters into one first-in, first-out (FIFO) buffer.

    Source k of N starts k/N of the way into the film, at a random moment of the first frame time,
    and wraps around. Its segmenter cuts a frame into ``ceil(bytes / 48)`` cells of 53 bytes and
    sends them evenly spaced; frames wait there without loss. The FIFO drops a cell that finds it
    full.

    Parameters
    ----------
    video : Series or Arrivals
        Frame sizes in bytes, with their frame rate or times.
    sources : int, default 4
        N, the number of copies.
    buffers : int or sequence of int, default (100, 150, 200, 250, 300)
        The sizes of FIFO to try, in cells, the one being sent included.
    utilization : float or str, optional
        The load that the film's cells put on the line; 0.8 if ``line_rate`` is left out too.
    line_rate : float or str, optional
        In bit/s of whole cells.
    segmenter_rate : float or str, optional
        In bit/s of *payload*. If left out, ``line_rate / N``.
    duration : float or str, optional
        Seconds to simulate. If left out, 1/N of the film, after which the sum repeats.
    seed : int or numpy.random.Generator, default 0
        The same seed gives the same result. None draws a fresh one.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.

    Returns
    -------
    Multiplexer
        The loss and delay for each buffer.

    Notes
    -----
    By default, N busy segmenters overload the line by 53/48. That is how we read the paper's 7.36
    and 29.46 Mbit/s: were both rates of whole cells, no cell could be lost.

    References
    ----------
    Lu, Petr and Frost, "Characterization and Modeling of Long-Range Dependent Telecommunication
    Traffic", report TISL-10230-4, University of Kansas.

    Examples
    --------
    >>> import trafficlab as tl
    >>> film = tl.Series([4800] * 100, step=0.04)
    >>> result = tl.queueing.multiplex(film, buffers=[2, 100])
    >>> round(result.line_rate), (result.loss > 0).tolist()
    (5300000, [True, False])
    """
    film, sources = Film.of(video), checks.whole("sources", sources, 1, _MOST_SOURCES)
    rooms = _buffer_sizes(buffers)
    offered = sources * film.cell_rate * 8 * CELL_BYTES
    if line_rate is None:
        load = (
            0.8
            if utilization is None
            else checks.positive("utilization", quantities.ratio("utilization", utilization))
        )
        line_rate = offered / load
    elif utilization is not None:
        raise refusal(
            "load-or-capacity", "Give either `utilization=` or `line_rate=`, but not both."
        )
    line_rate = work.speed("line_rate", line_rate, "bit")
    segmenter_rate = work.speed(
        "segmenter_rate", line_rate / sources if segmenter_rate is None else segmenter_rate, "bit"
    )
    cycle = film.period / sources
    duration = cycle if duration is None else quantities.seconds("duration", duration)

    starts = checks.generator(seed).random(sources) * film.period / film.cells.size
    spacing, cell_time = 8 * PAYLOAD_BYTES / segmenter_rate, 8 * CELL_BYTES / line_rate
    edges = np.linspace(0, duration, _HISTORY_STEPS + 1)
    with reporting(progress) as report:
        bursts = segment(film, starts, spacing, duration)
        cells, history, waits, squares = _run(bursts, spacing, cell_time, rooms, edges, report)
    if cells == 0:
        raise refusal(
            "no-traffic", "No cell reaches the FIFO in that time. Give a longer duration."
        )

    doubts = []
    if duration > cycle * (1 + 1e-9):
        doubts.append(
            doubt(
                "run-repeats",
                "The sum of the sources repeats after {cycle:duration}, so a longer run adds "
                "little evidence.",
                cycle=cycle,
            )
        )
    if film.cell_rate * spacing >= 1:
        doubts.append(
            doubt(
                "slow-segmenters",
                "The segmenters are slower than the film's mean rate, so frames pile up in them "
                "and the FIFO does not see the whole load.",
                "Raise `segmenter_rate`.",
            )
        )
    admitted = cells - history.sum(axis=1)
    mean_wait = waits / admitted
    return Multiplexer(
        trace=film.trace,
        sources=sources,
        line_rate=line_rate,
        segmenter_rate=segmenter_rate,
        utilization=offered / line_rate,
        duration=duration,
        cells=cells,
        buffers=rooms,
        times=edges[1:],
        history=history,
        mean_delay=(mean_wait + 1) * cell_time,
        delay_variance=np.maximum(squares / admitted - mean_wait**2, 0) * cell_time**2,
        notices=(*map(warn, doubts), *_rough_losses(rooms, history)),
    )


def _buffer_sizes(buffers: Any) -> Ints:
    given = list(buffers) if np.iterable(buffers) else [buffers]
    checks.whole("The number of buffer sizes", len(given), 1, _MOST_BUFFERS)
    sizes = {checks.whole("A buffer, in cells,", size, 1, 1e15) for size in given}
    return np.array(sorted(sizes), dtype=np.int64)


def _rough_losses(rooms: Ints, history: Ints) -> list[Notice]:
    steps = np.count_nonzero(history, axis=1)
    thin = rooms[(steps > 0) & (steps < _FEW_STEPS_WITH_LOSS)]
    if thin.size == 0:
        return []
    return [
        note(
            "rough-loss",
            "With {buffers} cells of buffer, all loss falls in fewer than {moments} moments of "
            "the run, so its ratio is rough.",
            buffers=", ".join(map(str, thin)),
            moments=_FEW_STEPS_WITH_LOSS,
        )
    ]


def _run(
    bursts: CellBursts,
    spacing: float,
    cell_time: float,
    rooms: Ints,
    edges: Floats,
    report: Progress,
) -> tuple[int, Ints, Floats, Floats]:
    """Cells offered, losses in each step, and the sums of waits and of their squares."""
    times, edges = bursts.times / cell_time, edges / cell_time
    frames = bursts.firsts[np.argsort(times[bursts.firsts], kind="stable")]  # sorted, so a heap
    due, sent = times[frames], np.zeros_like(frames)
    free_at, waits, squares = np.zeros((3, rooms.size))
    history = np.zeros((edges.size - 1, rooms.size), dtype=np.int64)
    cells, most = 0, _OFFERS_BETWEEN_REPORTS // rooms.size
    for lost, stop in zip(history, edges[1:], strict=True):
        while due[0] < stop:
            report(due[0] / edges[-1], "Sending cells")
            cells += _offer(
                times, bursts.cells, spacing / cell_time, due, frames, sent, stop, most,
                rooms, free_at, lost, waits, squares,
            )  # fmt: skip
    report(1, "Sent")
    return cells, history.T, waits, squares


@compiled
def _offer(
    times: Floats, cells: Ints, spacing: float, due: Floats, frames: Ints, sent: Ints,
    stop: float, most: int, rooms: Ints, free_at: Floats, lost: Ints, waits: Floats,
    squares: Floats,
) -> int:  # fmt: skip
    """Offer at most ``most`` cells before ``stop``. Time is counted in cell times of the line.

    ``due``, ``frames`` and ``sent`` are a heap of the sources, ordered by their next cell.
    """
    offered = 0
    while offered < most and due[0] < stop:
        offered += 1
        now, frame, done = due[0], frames[0], sent[0] + 1
        for b in range(rooms.size):
            wait = lindley(free_at[b], 0.0, now)
            if wait > rooms[b] - 1:
                lost[b] += 1
            else:
                free_at[b] = now + wait + 1
                waits[b] += wait
                squares[b] += wait * wait
        if done == cells[frame]:
            frame, done = frame + 1, 0
        next_cell, at, child = times[frame] + done * spacing, 0, 1
        while child < due.size:
            if child + 1 < due.size and due[child + 1] < due[child]:
                child += 1
            if next_cell <= due[child]:
                break
            due[at], frames[at], sent[at] = due[child], frames[child], sent[child]
            at, child = child, 2 * child + 1
        due[at], frames[at], sent[at] = next_cell, frame, done
    return offered
