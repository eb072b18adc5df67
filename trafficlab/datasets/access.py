"""Datasets by name."""

from __future__ import annotations

import zlib
from pathlib import Path

import numpy as np

from trafficlab.core import checks
from trafficlab.core.display import Summary
from trafficlab.core.errors import Notice, doubt, note, warn
from trafficlab.core.progress import ProgressArg, reporting
from trafficlab.datasets.download import Unavailable, locate
from trafficlab.datasets.real import REAL
from trafficlab.datasets.synthetic import SAMPLES, STAND_INS, Maker
from trafficlab.traces import Trace


def descriptions() -> dict[str, str]:
    """A line about each dataset, by name."""
    real = {name: entry.about for name, entry in REAL.items()}
    return real | {name: about for name, (about, _) in SAMPLES.items()}


def names(synthetic: bool = True) -> list[str]:
    """The names that ``tl.datasets.load`` takes.

    Parameters
    ----------
    synthetic : bool, default True
        False leaves out the synthetic samples.

    Returns
    -------
    list of str
        The real traces, and then the synthetic samples.

    Examples
    --------
    >>> import trafficlab as tl
    >>> "bellcore-aug89" in tl.datasets.names()
    True
    """
    return list(descriptions() if synthetic else REAL)


def catalogue() -> Summary:
    """A table of the datasets, with the credit for each.

    Returns
    -------
    Summary
        Each dataset's name, what it holds, and whom to credit.

    Examples
    --------
    >>> import trafficlab as tl
    >>> "Bellcore" in tl.datasets.catalogue()
    True
    """
    rows = [
        (name, about, REAL[name].credit if name in REAL else "synthetic")
        for name, about in descriptions().items()
    ]
    return Summary.of("Datasets", tables=[(("name", "holds", "credit"), rows)])


def fetch(name: str, *, progress: ProgressArg = None) -> Path:
    """The path of a real trace's file, which is downloaded and checked if there is no copy.

    Parameters
    ----------
    name : str
        One of ``tl.datasets.names(synthetic=False)``.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.

    Returns
    -------
    pathlib.Path
        The file in the folder ``TRAFFICLAB_DATA``, or else in the cache.

    Examples
    --------
    >>> import trafficlab as tl
    >>> def fill_the_cache():  # before a class that has no network
    ...     return [tl.datasets.fetch(name) for name in tl.datasets.names(synthetic=False)]
    """
    with reporting(progress) as report:
        return locate(REAL[checks.choice("real dataset", name, REAL)], report)


def load(name: str, *, stand_in: bool = False, progress: ProgressArg = None) -> Trace:
    """A real trace from the catalogue, or a synthetic sample.

    A real trace is looked for in the folder ``TRAFFICLAB_DATA``, then in the cache, and is then
    downloaded and checked, unless ``TRAFFICLAB_OFFLINE=1``. The cache is the folder
    ``TRAFFICLAB_CACHE``, or else the system's.

    Parameters
    ----------
    name : str
        One of ``tl.datasets.names()``.
    stand_in : bool, default False
        If a real trace cannot be had, True gives a synthetic one of the same kind, labelled as
        such, in place of an error.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.

    Returns
    -------
    Arrivals or Series
        The trace, with its credit in ``notes``.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.datasets.load("synthetic-video")
    <Series: synthetic-video · 30,000 frames of 40 ms · 20 min>
    """
    if checks.choice("dataset", name, descriptions()) in SAMPLES:
        return _made(
            SAMPLES[name][1], name, note("synthetic", "Synthetic data, made from a fixed seed.")
        )
    try:
        path = fetch(name, progress=progress)
    except Unavailable:
        if not stand_in:
            raise
        absent = warn(
            doubt(
                "stand-in",
                "{name} is not at hand, so this is a synthetic stand-in.",
                "Its results say nothing about the real trace.",
                name=name,
            )
        )
        return _made(STAND_INS[name], f"synthetic stand-in for {name}", absent)
    return (
        REAL[name]
        .read(path)
        .labelled(name, notes=[note("credit", "Credit: {credit}.", credit=REAL[name].credit)])
    )


def _made(maker: Maker, name: str, said: Notice) -> Trace:
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return maker(rng).labelled(name, notes=[said], synthetic=True)
