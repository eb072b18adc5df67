"""Monte Carlo studies: one statistic over many samples of a model."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Seed
from trafficlab.core.errors import TrafficLabError, quiet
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
    """``statistic`` of each of ``runs`` samples of ``n`` points, in an array with a row a run.

    ``source`` is a model, or a fit, whose twins have the trace's length unless ``n`` is given.
    The result is the same on any ``executor``. The runs issue no warnings.

    >>> import trafficlab as tl
    >>> estimates = tl.monte_carlo(tl.models.FGN(0.8), lambda x: tl.hurst(x).H, 4096, runs=20)
    >>> float(estimates.mean().round(1))
    0.8
    """
    if not (isinstance(source, Model | Fit) and callable(statistic)):
        raise TrafficLabError("Give a model or a fit, and then a function of one sample.")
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
