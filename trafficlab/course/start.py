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


def _dispersion() -> float:
    counts = sample_packets().bin(0.05).values
    return float(counts.var() / counts.mean())


def _burst_wait() -> float:
    return 1000 * float(queue(Arrivals(0.0005 * np.arange(101)), capacity=500).waits.mean())


def _try_loss(lost_share: Callable[..., float]) -> float:
    packets = sample_packets()
    return lost_share(packets.gaps, np.asarray(packets.sizes) / _CAPACITY, _BUFFER / _CAPACITY)


EXERCISES = {
    "start-1": Exercise(_shuffled_error, 'Fit "renewal", then ask the fit for its error.', 0.3),
    "start-2": Exercise(lambda: 0.5, "Simulate the Poisson fit, bin it, and take .H.", 0.02),
    "start-3": Exercise(
        lambda: 1 / (400 * 0.01**2), "A Poisson count's variance equals its mean.", 0.1
    ),
    "start-4": Exercise(
        _dispersion,
        "Count with np.bincount, and keep the empty bins.",
        0.02,
        trial=lambda dispersion: dispersion(sample_packets().times, 0.05),
    ),
    "queues-1": Exercise(_burst_wait, "Each packet waits s − a longer than the one before.", 0.1),
    "queues-2": Exercise(
        lambda: queue(sample_packets(), capacity=_CAPACITY, buffer=_BUFFER).loss,
        "The backlog drains during every gap, also after a packet that was dropped.",
        0.0005,
        trial=_try_loss,
    ),
}
