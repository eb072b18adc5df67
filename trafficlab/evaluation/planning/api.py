"""``tl.plan``."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Seed
from trafficlab.core.errors import warn
from trafficlab.core.progress import ProgressArg, reporting
from trafficlab.evaluation.planning.planner import Planner
from trafficlab.evaluation.planning.result import Plan
from trafficlab.evaluation.planning.supply import Supply
from trafficlab.evaluation.planning.target import Target
from trafficlab.queueing.workload import Workload


def plan(
    source: Any,
    *,
    delay: float | None = None,
    quantile: float | None = None,
    loss: float | None = None,
    buffer: float | None = None,
    capacity: float | None = None,
    sources: int | Sequence[int] = 1,
    twins: int | None = None,
    n: int | None = None,
    seed: Seed = 0,
    progress: ProgressArg = None,
    executor: Executor | None = None,
) -> Plan:
    """The least capacity or buffer at which the traffic meets a target in ``tl.queue``.

    - ``delay`` in seconds, with ``quantile`` (0.99 if left out): the capacity at which that share
      waits no longer before its service starts.
    - ``loss`` with ``buffer``: the capacity at which at most that share is lost.
    - ``loss`` with ``capacity``: the buffer.

    Capacity and buffer count bytes if the traffic has sizes, arrivals if it has none, and the
    values of a Series. ``source`` is a trace, a fit or a model. The last two are simulated as
    ``twins`` runs of ``n`` points; by default a fit's runs are as long as its trace.

    ``sources=N`` plans one link for N such sources, and a list of N makes a sweep. A given
    ``buffer`` or ``capacity`` is that of the whole link.

    A share below 1% is declined if its answer would rest on a single congestion episode, and any
    target gets a caveat below ten. In a sweep, a declined number of sources becomes a row of NaN.

    >>> import trafficlab as tl
    >>> trace = tl.models.Poisson(100).sample(50_000, seed=1)
    >>> result = tl.plan(trace, delay=0.05, quantile=0.99)
    >>> float((tl.queue(trace, capacity=result.capacity).waits > 0.05).mean().round(3))
    0.01
    """
    target = Target.of(delay, quantile, loss, buffer, capacity)
    sweep = bool(np.iterable(sources))
    listed: Any = sources if sweep else [sources]
    counts = [checks.whole("sources", count, 1, 10**6) for count in listed]
    checks.whole("The length of the list of sources", len(counts), 1, 1000)
    supply = Supply.of(source, n, twins, int(checks.generator(seed).integers(2**63)), executor)
    planner = Planner(supply, target)
    with reporting(progress) as report:
        answers = planner.sweep(counts, report) if sweep else [planner.answer(counts[0], report)]
        report(1, "Planned")
    caveats = tuple(warn(caveat) for caveat in dict.fromkeys(planner.caveats))
    return Plan(
        name=planner.name,
        unit=Workload.of(planner.example).unit,
        H=planner.brownian.H,
        caveats=(*getattr(source, "caveats", ()), *caveats),
        notes=planner.notes(max(counts)),
        synthetic=supply.model is not None or planner.example.synthetic,
        _target=target,
        _answers=tuple(answers),
        _sweep=sweep,
    )
