"""The one number by which models are ranked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.parallel import run_parts
from trafficlab.core.progress import ProgressArg, reporting
from trafficlab.models import Model
from trafficlab.queueing.delays import LOADS, Delays, Servers, error_factor, log_ratios
from trafficlab.traces import Arrivals, Series, Streams, Traffic, as_traffic
from trafficlab.traces.clock import as_read
from trafficlab.traces.streams import tick_of

_RESAMPLES = 30  # judgement: gives the spread to about 13%
_MATCH = 1.5  # judgement: within this factor at a load, the verdict calls it a match


class QueueError(float):
    """A queue error: the factor itself, as a float, with the evidence behind it.

    Attributes
    ----------
    spread : float
        Its standard deviation from seed to seed, by resampling the twins.
    noise_floor : (float, float)
        The middle 80% of what each twin scores against the others, which is the error of a perfect
        model on a trace of this length.
    twins : int
        How many twins were pooled.
    loads : tuple of float
        The loads of the servers.
    trace_quantiles, model_quantiles : ndarray
        Waits in mean service times, with a row for each load and a column for each quantile.

    Examples
    --------
    >>> import trafficlab as tl
    >>> trace = tl.datasets.load("synthetic-lan")[:5000]
    >>> tl.queue_error(trace, trace)
    queue error ×1.00. Matches up to 80% load.
    """

    spread: float
    noise_floor: tuple[float, float]
    twins: int
    loads: tuple[float, ...]
    trace_quantiles: Floats
    model_quantiles: Floats

    @classmethod
    def of(cls, loads: Sequence[float], trace: Delays, twins: Sequence[Delays]) -> QueueError:
        """The error of pooled twins whose waits are already counted.

        Parameters
        ----------
        loads : sequence of float
            The shares of time for which the trace keeps each server busy.
        trace : Delays
            The trace's waits at those loads.
        twins : sequence of Delays
            Each twin's waits at the same servers.

        Returns
        -------
        QueueError
            The factor, with its spread.

        Examples
        --------
        >>> import trafficlab as tl
        >>> from trafficlab.evaluation.queue_error import QueueError
        >>> from trafficlab.queueing.delays import Servers
        >>> trace = tl.datasets.load("synthetic-lan")[:5000]
        >>> waits = Servers.sized_for(trace, [0.5]).delays(trace)
        >>> QueueError.of([0.5], waits, [waits])
        queue error ×1.00. Matches at 50% load.
        """
        pool = Delays.pooled(twins)
        t, m = trace.quantiles(), pool.quantiles()
        error = cls(error_factor(t, m))
        error.loads, error.trace_quantiles, error.model_quantiles = tuple(loads), t, m
        error.twins = count = len(twins)
        error.spread, error.noise_floor = math.nan, (math.nan, math.nan)
        if count > 1:
            draws = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
            again = [Delays.pooled([twins[i] for i in draw]).quantiles() for draw in draws]
            error.spread = float(np.std([error_factor(t, each) for each in again], ddof=1))
            own = [error_factor(twin.quantiles(), pool.without(twin).quantiles()) for twin in twins]
            error.noise_floor = (float(np.quantile(own, 0.1)), float(np.quantile(own, 0.9)))
        return error

    @property
    def figure(self) -> str:
        """The factor with its spread, such as ``×1.66 ± 0.15``."""
        return f"×{self:,.2f}" + ("" if math.isnan(self.spread) else f" ± {self.spread:.2f}")

    @property
    def verdict(self) -> str:
        """In words, such as ``Matches up to 50% load; too light at 80% load (×3.1).``"""
        ratios = log_ratios(self.trace_quantiles, self.model_quantiles)
        sides: dict[str, list[str]] = {}
        for load, row in sorted(zip(self.loads, ratios.tolist(), strict=True)):
            factor = float(np.exp(np.abs(row).mean()))
            if factor <= _MATCH:
                sides.setdefault("matches", []).append(f"{load:.0%} load")
            else:
                size = f"{factor:.1f}" if factor < 10 else f"{factor:,.0f}"
                side = "too light" if sum(row) < 0 else "too heavy"
                sides.setdefault(side, []).append(f"{load:.0%} load (×{size})")
        parts = [f"{side} at {_listed(where)}" for side, where in sides.items()]
        matched, every = sides.get("matches", []), [f"{u:.0%} load" for u in sorted(self.loads)]
        if len(matched) > 1 and matched == every[: len(matched)]:
            parts[0] = f"matches up to {matched[-1]}"
        return f"{'; '.join(parts).capitalize()}."

    def __repr__(self) -> str:
        return f"queue error {self.figure}. {self.verdict}"


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def twin_seeds(twins: int, seed: Seed) -> list[int]:
    """One seed for each twin. More twins from the same seed only add to the list."""
    count = checks.whole("twins", twins, 1, 100_000)
    return [int(value) for value in checks.generator(seed).integers(2**63, size=count)]


def queue_error(
    trace: Any,
    model: Any,
    twins: int = 8,
    *,
    loads: Sequence[float] = LOADS,
    seed: Seed = 0,
    progress: ProgressArg = None,
    executor: Executor | None = None,
) -> QueueError:
    """The factor ``exp(mean |ln((m + 1) / (t + 1))|)`` by which a model misjudges delay.

    t holds the 0.5, 0.9, 0.99 and 0.999 quantiles of the trace's waits at a first-in, first-out
    server at each load, in mean service times. m holds the same for the model's pooled twins, which
    are synthetic traces like the real one, at the same servers.

    Parameters
    ----------
    trace : Arrivals, Series or array_like
        The traffic.
    model : Model, Fit, trace or list of traces
        What is judged. Traces are used as the twins.
    twins : int, default 8
        How many synthetic twins of the trace to simulate. More make the result steadier.
    loads : sequence of float, default (0.2, 0.5, 0.8)
        The shares of time for which the trace keeps each server busy.
    seed : int or numpy.random.Generator, default 0
        The same seed gives the same result. None draws a fresh one.
    progress : bool or callable, optional
        True shows a bar. A function is called with ``(fraction, message)``, and may raise
        ``tl.Cancelled`` to stop the work.
    executor : concurrent.futures.Executor, optional
        Runs the independent parts, such as on a Dask cluster. The result is the same without one.

    Returns
    -------
    QueueError
        A number that is 1 for a perfect match, with its ``spread`` and a ``verdict``.

    Examples
    --------
    >>> import trafficlab as tl
    >>> trace = tl.models.Poisson(10).sample(1000, seed=1)
    >>> float(tl.queue_error(trace, trace))
    1.0
    """
    trace = as_traffic(trace)
    servers = Servers.sized_for(trace, loads)
    model = getattr(model, "model", model)
    if isinstance(model, Model):
        with reporting(progress) as report:
            job = partial(_twin_delays, model, trace, servers)
            delays = run_parts(job, twin_seeds(twins, seed), executor, report, "Queueing twins")
    elif isinstance(model, Arrivals | Series | Streams):
        delays = [servers.delays(_comparable(model, trace))]
    elif isinstance(model, list | tuple) and model:
        delays = [servers.delays(_comparable(as_traffic(twin), trace)) for twin in model]
    else:
        raise TrafficLabError("Give a fit, a model or a list of traces to score against the trace.")
    return QueueError.of(servers.loads, servers.delays(trace), delays)


def _comparable(twin: Traffic, trace: Traffic) -> Traffic:
    if {_brings_sizes(twin), _brings_sizes(trace)} == {True, False}:
        raise TrafficLabError(
            "One trace's work is its sizes, and the other's its number of arrivals. Drop the sizes "
            'with trace.with_sizes(None), or bin with of="bytes".'
        )
    tick = tick_of(trace)
    if isinstance(twin, Arrivals) and twin.tick < tick:
        return Arrivals(as_read(twin.times, tick, 0.5), twin.sizes, tick=tick)
    return twin


def _brings_sizes(traffic: Traffic) -> bool | None:
    """None for a series whose unit does not say."""
    trace = traffic[0] if isinstance(traffic, Streams) else traffic
    if isinstance(trace, Arrivals):
        return trace.sizes is not None
    return {"bytes": True, "packets": False, "requests": False}.get(trace.unit)


def _twin_delays(model: Model, trace: Traffic, servers: Servers, seed: int) -> Delays:
    return servers.delays(model.twin(trace, seed=seed))
