"""The exercises of the first notebook, and of its second part on queues."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from trafficlab import datasets
from trafficlab.course.exercise import Exercise
from trafficlab.evaluation.fitting import fit
from trafficlab.queueing.fifo import queue
from trafficlab.traces import Arrivals

_CAPACITY, _BUFFER = 250_000.0, 8000.0  # judgement: bytes a second and bytes, so that many are lost


def _shuffled_error() -> float:
    return float(fit(datasets.load("bellcore-aug89", stand_in=True), "renewal").queue_error())


def sample_packets() -> Arrivals:
    """A short synthetic trace with sizes, on which students' functions are tried."""
    return datasets.load("synthetic-lan")[:20_000]  # type: ignore[return-value]


def _few_packets() -> Arrivals:
    """A thousand bins of 50 ms, and an incomplete one so full that keeping it shows."""
    times = sample_packets().times
    return Arrivals(np.append(times[times < 50], np.linspace(50.001, 50.02, 100)))


def _dispersion() -> float:
    counts = _few_packets().bin(0.05).values
    return float(counts.var() / counts.mean())


def _burst_wait() -> float:
    return 1000 * float(queue(Arrivals(0.0005 * np.arange(101)), capacity=500).waits.mean())


def _ending_in_a_loss() -> Arrivals:
    """So few packets that each one counts, the last of which cannot fit."""
    packets = sample_packets()[:500]
    return packets.with_sizes(np.append(np.asarray(packets.sizes)[:-1], 2 * _BUFFER))


def _try_loss(lost_share: Callable[..., float]) -> float:
    packets = _ending_in_a_loss()
    return lost_share(packets.gaps, np.asarray(packets.sizes) / _CAPACITY, _BUFFER / _CAPACITY)


EXERCISES = {
    "start-1": Exercise(_shuffled_error, 'Fit "renewal", then ask the fit for its error.', 0.3),
    "start-2": Exercise(lambda: 0.5, "Simulate the Poisson fit, bin it, and take .H.", 0.02),
    "start-3": Exercise(
        lambda: 1 / (400 * 0.01**2), "A Poisson count's variance equals its mean.", 0.1
    ),
    "start-4": Exercise(
        _dispersion,
        "Count with np.bincount. Keep the empty bins, and leave out the last.",
        0.02,
        trial=lambda dispersion: dispersion(_few_packets().times, 0.05),
    ),
    "queues-1": Exercise(_burst_wait, "Each packet waits s − a longer than the one before.", 0.1),
    "queues-2": Exercise(
        lambda: queue(_ending_in_a_loss(), capacity=_CAPACITY, buffer=_BUFFER).loss,
        "The backlog drains during every gap, also after a packet that was dropped. Count all.",
        1e-9,
        trial=_try_loss,
    ),
}
