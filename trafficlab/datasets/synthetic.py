"""Seeded synthetic traffic, made on the spot: samples, and stand-ins for the real traces."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.stats.circulant import embedding, gaussian_path
from trafficlab.stats.fgn import fgn_acf
from trafficlab.traces import Arrivals, Series, Trace

Maker = Callable[[np.random.Generator], Trace]


def _swell(n: int, H: float, depth: float, rng: np.random.Generator) -> Floats:
    """A positive level of mean 1 with long memory."""
    amplitudes = embedding(lambda longest: fgn_acf(H, np.arange(longest + 1.0)), n)
    level = np.exp(depth * gaussian_path(amplitudes, n, rng))
    return np.asarray(level / level.mean())


def _packets(
    rng: np.random.Generator, n: int, rate: float, depth: float, sized: bool, unit: str = "packets"
) -> Trace:
    level = _swell(n, 0.85, depth, rng)
    gaps = (level * rng.exponential(1 / rate, n))[:-1]
    long = rng.random(n) < 0.3 / np.sqrt(level)
    sizes = np.where(long, rng.choice([1090, 1518], n), rng.choice([64, 90, 162, 174], n))
    return Arrivals.from_gaps(gaps, sizes if sized else None, unit=unit)


def _video(rng: np.random.Generator, n: int) -> Trace:
    types = np.resize(list("IBBPBBPBBPBB"), n)
    typical = np.select([types == "I", types == "P"], [3500.0, 1500.0], 1000.0)
    scenes = np.repeat(_swell(n // 12 + 1, 0.88, 0.45, rng), 12)[:n]
    sizes = np.ceil(typical * scenes * rng.gamma(25, 1 / 25, n))
    return Series(sizes, 0.04, types, unit="bytes")


def _game(rng: np.random.Generator, n: int) -> Trace:
    sizes = np.ceil(61_000 * _swell(n, 0.7, 0.2, rng))
    return Arrivals.from_gaps(rng.gamma(60, 1 / 3600, n - 1), sizes, unit="frames")


def _counts(rng: np.random.Generator, n: int, mean: float, step: float, unit: str) -> Trace:
    return Series(rng.poisson(mean * _swell(n, 0.8, 0.5, rng)), step, unit=unit)


SAMPLES: dict[str, tuple[str, Maker]] = {
    "synthetic-lan": (
        "Bursty packets with sizes and long memory",
        partial(_packets, n=100_000, rate=300, depth=0.9, sized=True),
    ),
    "synthetic-poisson": (
        "Packets with no memory",
        partial(_packets, n=100_000, rate=300, depth=0, sized=False),
    ),
    "synthetic-video": ("I, P and B frames with scenes", partial(_video, n=30_000)),
    "synthetic-counts": (
        "Counts with long memory",
        partial(_counts, n=20_000, mean=20, step=0.1, unit="packets"),
    ),
}

# Each has the kind, fields, length and rate of the trace that it stands in for, and no more.
STAND_INS: dict[str, Maker] = {
    "bellcore-aug89": partial(_packets, n=1_000_000, rate=318, depth=0.9, sized=False),
    "bellcore-aug89-sizes": partial(_packets, n=100_001, rate=396, depth=0.9, sized=True),
    "dec-pkt-1-udp": partial(_packets, n=829_758, rate=230, depth=0.5, sized=False),
    "starwars-iv": partial(_video, n=89_998),
    "vr-minecraft": partial(_game, n=31_234),
    "azure-llm": partial(_packets, n=19_366, rate=5.5, depth=0.3, sized=False, unit="requests"),
    "aws-elb": partial(_counts, n=4040, mean=62, step=300, unit="requests"),
}
