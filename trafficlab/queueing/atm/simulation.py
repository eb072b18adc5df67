"""The cells of all sources, merged in time order and offered to every buffer size at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from trafficlab.core import checks, display
from trafficlab.core.checks import Floats, Ints, Seed
from trafficlab.core.errors import TrafficLabError, warn
from trafficlab.core.jit import compiled
from trafficlab.core.progress import Progress, ProgressArg, reporting
from trafficlab.queueing.atm.result import Multiplexer
from trafficlab.queueing.atm.segmenters import CELL_BYTES, PAYLOAD_BYTES, Bursts, Film, segment

_HISTORY_STEPS = 500
_OFFERS_BETWEEN_REPORTS = 5_000_000
_MOST_SOURCES = 100_000
_MOST_BUFFERS = 1000
_FEW_STEPS_WITH_LOSS = 5


def multiplex(
    video: Any,
    sources: int = 4,
    *,
    buffers: int | Sequence[int] = (100, 150, 200, 250, 300),
    utilization: float | None = None,
    line_rate: float | None = None,
    segmenter_rate: float | None = None,
    duration: float | None = None,
    seed: Seed = 0,
    progress: ProgressArg = None,
) -> Multiplexer:
    """Send copies of a video through ATM segmenters into one FIFO (Lu, Petr and Frost, ch. 7).

    Source k of N starts k/N of the way into the film, at a random moment of the first frame
    time, and wraps around. Its segmenter cuts a frame into ``ceil(bytes / 48)`` cells of 53 bytes
    and sends them evenly spaced; frames wait there without loss. The FIFO holds each of
    ``buffers`` cells, the one being sent included, and drops a cell that finds it full.

    ``line_rate`` is in bit/s of whole cells. By default the film's cells load it to a
    ``utilization`` of 0.8. ``segmenter_rate`` is in bit/s of *payload*, by default
    ``line_rate / N``, so that N busy segmenters overload the line by 53/48. That is how we read
    the paper's 7.36 and 29.46 Mbit/s: were both rates of whole cells, none could be lost.

    ``duration`` is in seconds; by default 1/N of the film, after which the sum repeats.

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
        load = 0.8 if utilization is None else checks.positive("utilization", utilization)
        line_rate = offered / load
    elif utilization is not None:
        raise TrafficLabError("Give either utilization= or line_rate=, but not both.")
    line_rate = checks.positive("line_rate", line_rate)
    segmenter_rate = checks.positive(
        "segmenter_rate", line_rate / sources if segmenter_rate is None else segmenter_rate
    )
    cycle = film.period / sources
    duration = cycle if duration is None else checks.positive("duration", duration)

    starts = checks.generator(seed).random(sources) * film.period / film.cells.size
    spacing, cell_time = 8 * PAYLOAD_BYTES / segmenter_rate, 8 * CELL_BYTES / line_rate
    edges = np.linspace(0, duration, _HISTORY_STEPS + 1)
    with reporting(progress) as report:
        bursts = segment(film, starts, spacing, duration)
        cells, history, waits, squares = _run(bursts, spacing, cell_time, rooms, edges, report)
    if cells == 0:
        raise TrafficLabError("No cell reaches the FIFO in that time. Give a longer duration.")

    doubts = []
    if duration > cycle * (1 + 1e-9):
        doubts.append(
            f"The sum of the sources repeats after {display.duration(cycle)}, so a longer run "
            "adds little evidence."
        )
    if film.cell_rate * spacing >= 1:
        doubts.append(
            "The segmenters are slower than the film's mean rate, so frames pile up in them and "
            "the FIFO does not see the whole load. Raise segmenter_rate."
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
        notes=(*map(warn, doubts), *_rough_losses(rooms, history)),
    )


def _buffer_sizes(buffers: Any) -> Ints:
    given = list(buffers) if np.iterable(buffers) else [buffers]
    checks.whole("The number of buffer sizes", len(given), 1, _MOST_BUFFERS)
    sizes = {checks.whole("A buffer, in cells,", size, 1, 1e15) for size in given}
    return np.array(sorted(sizes), dtype=np.int64)


def _rough_losses(rooms: Ints, history: Ints) -> list[str]:
    steps = np.count_nonzero(history, axis=1)
    thin = rooms[(steps > 0) & (steps < _FEW_STEPS_WITH_LOSS)]
    if thin.size == 0:
        return []
    return [
        f"With {', '.join(map(str, thin))} cells of buffer, all loss falls in fewer than "
        f"{_FEW_STEPS_WITH_LOSS} moments of the run, so its ratio is rough."
    ]


def _run(
    bursts: Bursts, spacing: float, cell_time: float, rooms: Ints, edges: Floats, report: Progress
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
            wait = max(free_at[b] - now, 0.0)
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
