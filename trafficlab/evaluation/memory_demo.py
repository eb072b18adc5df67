"""What long and short memory do to a queue, quick enough to follow a slider."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from trafficlab.charts import Axis, Chart, Grid, Line
from trafficlab.core import checks
from trafficlab.core.checks import Seed
from trafficlab.models import FARIMA
from trafficlab.queueing.delays import Servers
from trafficlab.stats import log_lags
from trafficlab.traces import Series

_STEPS = 2**14  # cost: few enough to follow a slider
_MEAN, _DEVIATION = 100.0, 35.0  # display: packets in a step, seldom clipped at zero
_WAITS = np.geomspace(0.01, 1000, 80)


def playground(d: float = 0.3, phi: float = 0.0, load: float = 0.8, seed: Seed = 1) -> Grid:
    """The path, ACF and queue tail of synthetic FARIMA(1,d,0) traffic, where H = d + 1/2.

    Every path is scaled to 100 packets a step with a standard deviation of 35, and clipped at
    zero, so only its memory differs. The same values shuffled show the queue without memory.

    Parameters
    ----------
    d : float, default 0.3
        Long memory, between -0.5 and 0.5. At 0 there is none.
    phi : float, default 0.0
        Short memory: the AR coefficient, between -1 and 1.
    load : float, default 0.8
        The share of time for which the trace keeps the queue's server busy.
    seed : int or numpy.random.Generator, default 1
        The same seed gives the same result. None draws a fresh one.

    Returns
    -------
    Grid
        The three charts.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.playground(d=0.4, load=0.9).charts[2]
    <Chart: Queue at 90% load (synthetic)>
    """
    model, rng = FARIMA(d, ar=[phi]), checks.generator(seed)
    path = model.sample(_STEPS, rng).values
    values = np.maximum(_MEAN + _DEVIATION * (path - path.mean()) / path.std(), 0)
    trace = Series(values, name="Path", synthetic=True, unit="packets")
    servers, lags = Servers.sized_for(trace, [load]), log_lags(1000, 30)

    def tail(series: Series) -> np.ndarray:
        return np.asarray(servers.delays(series).tail(_WAITS / servers.service_time(load))[0])

    over_time = replace(
        trace.plot(),
        title="Path",
        y=Axis("packets per step", limits=(0, 2 * _MEAN)),
        caption="Each point is a mean of about 40 steps. Memory keeps such means from settling.",
    )
    correlation = Chart(
        "Autocorrelation",
        Axis("lag (steps)", log=True),
        Axis("correlation", limits=(-1 if phi < 0 else -0.1, 1)),
        [Line(lags, model.acf(lags), color="ink")],
        "φ shapes the short lags, and d the long ones.",
    )
    waits = Chart(
        f"Queue at {load:.0%} load",
        Axis("wait (steps)", log=True, limits=(_WAITS[0], _WAITS[-1])),
        Axis("share waiting longer", log=True, limits=(1e-4, 1)),
        [
            Line(_WAITS, tail(Series(rng.permutation(values))), "shuffled", 1, "dashed"),
            Line(_WAITS, tail(trace), color="ink"),
        ],
        "The distance between the lines is the cost of memory.",
    )
    return Grid([replace(c, synthetic=True) for c in (over_time, correlation, waits)], columns=3)
