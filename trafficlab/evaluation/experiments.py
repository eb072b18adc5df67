"""Monte Carlo studies: one statistic over many samples of a model."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Seed
from trafficlab.core.errors import quiet, refusal
from trafficlab.core.parallel import run_parts
from trafficlab.core.progress import ProgressArg, reporting
from trafficlab.evaluation.fitting import Fit
from trafficlab.evaluation.queue_error import twin_seeds
from trafficlab.models import Model


def monte_carlo(
    source: Model | Fit,
    statistic: Callable[[Any], Any],
    n: int | None = None,
    *,
    runs: int = 100,
    seed: Seed = 0,
    progress: ProgressArg = None,
    executor: Executor | None = None,
) -> np.ndarray:
    """Compute a statistic on many samples of a model, to see its bias and spread.

    Parameters
    ----------
    source : Model or Fit
        What draws the samples. A fit draws twins of its trace.
    statistic : callable
        A function of one sample, which returns a number or several. It issues no warnings.
    n : int, optional
        Arrivals or steps in a sample. It may be left out for a fit, whose trace then decides.
    runs : int, default 100
        How many samples to draw.
    seed : int or numpy.random.Generator, default 0
        The same seed gives the same result. None draws a fresh one.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.
    executor : concurrent.futures.Executor, optional
        Runs the independent parts, such as on a Dask cluster. The result is the same without one.

    Returns
    -------
    ndarray
        A row for each run.

    Examples
    --------
    >>> import trafficlab as tl
    >>> estimates = tl.monte_carlo(tl.models.FGN(0.8), lambda x: tl.hurst(x).H, 4096, runs=20)
    >>> float(estimates.mean().round(1))
    0.8
    """
    if not (isinstance(source, Model | Fit) and callable(statistic)):
        raise refusal("wrong-type", "Give a model or a fit, and then a function of one sample.")
    draw = source.simulate if isinstance(source, Fit) else source.sample
    seeds = twin_seeds(checks.whole("runs", runs, 1, 100_000), seed)
    with reporting(progress) as report:
        job = partial(_run, draw, statistic, n)
        return np.array(run_parts(job, seeds, executor, report, "Simulating"))


def _run(
    draw: Callable[..., Any], statistic: Callable[[Any], Any], n: int | None, seed: int
) -> Any:
    with quiet():
        return statistic(draw(n, seed))
