"""``tl.compare``: every model that suits a trace, at the same servers."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from trafficlab.core.checks import Seed
from trafficlab.core.errors import Cancelled, TrafficLabError, quiet, warn
from trafficlab.core.parallel import as_finished, local_threads
from trafficlab.core.progress import Callback, ProgressArg, reporting
from trafficlab.evaluation.fitting import fit
from trafficlab.evaluation.holdout import drift_caveats, split
from trafficlab.evaluation.queue_error import QueueError, twin_seeds
from trafficlab.evaluation.ranking import Ranking, Row
from trafficlab.models import families, registry
from trafficlab.models.family import Family
from trafficlab.queueing.delays import Delays, Servers
from trafficlab.traces import Traffic, as_traffic, merged

_POINTS_FOR_TWINS = 2_000_000
_TWINS = (8, 32)


@dataclass(frozen=True)
class _FitAndScore:
    """Fits one family to ``seen`` and scores it on ``scored``."""

    seen: Traffic
    scored: Traffic
    servers: Servers
    delays: Delays
    seeds: Sequence[int]
    check: Callback | None

    def __call__(self, name: str) -> Row:
        try:
            with quiet():
                result = fit(self.seen, name, progress=self.check)
                twins = [self._delays(result.model, seed) for seed in self.seeds]
        except Cancelled:
            raise
        except TrafficLabError as error:
            return Row(name, reason=str(error))
        except Exception as error:  # one family's fault must not cost the other results
            return Row(name, reason=f"an unexpected {type(error).__name__}: {error}")
        error_ = QueueError.of(self.servers.loads, self.delays, twins)
        return Row(name, replace(result, trace=None), error_)  # type: ignore[arg-type]

    def _delays(self, model: Any, seed: int) -> Delays:
        if self.check:
            self.check(0, "")
        return self.servers.delays(model.twin(self.scored, seed=seed))


def compare(
    trace: Any,
    models: Sequence[str | Family] | None = None,
    *,
    twins: int | None = None,
    holdout: float | None = None,
    seed: Seed = 0,
    on_result: Callable[[Row], object] | None = None,
    progress: ProgressArg = None,
    executor: Executor | None = None,
) -> Ranking:
    """Fit every family that suits ``trace``, or the named ``models``, and rank by queue error.

    All are scored at the same servers on the same number of ``twins``: by default 8 for a long
    trace, and up to 32 for a short one. ``holdout=0.5`` fits the first half and scores the rest.
    Fast families start first, and ``on_result`` gets each row as it ends. Without an ``executor``
    the work runs on two threads.

    >>> import trafficlab as tl
    >>> trace = tl.datasets.load("synthetic-poisson")[:20_000]
    >>> tl.compare(trace, ["renewal", "poisson"]).best.name
    'poisson'
    """
    trace = as_traffic(trace)
    seen, scored = (trace, trace) if holdout is None else split(trace, holdout)
    asked = families(trace) if models is None else models
    listed = asked if isinstance(asked, Iterable) and not isinstance(asked, str) else [asked]
    chosen = [registry.family(each.name if isinstance(each, Family) else each) for each in listed]
    names = list(dict.fromkeys(family.name for family in sorted(chosen, key=lambda f: f.cost)))
    if not names:
        raise TrafficLabError("There are no models to compare. Name some, or leave models out.")
    if twins is None:
        twins = min(max(_POINTS_FOR_TWINS // len(merged(scored)), _TWINS[0]), _TWINS[1])
    servers, stop = Servers.sized_for(scored), threading.Event()

    def check(fraction: float, message: str) -> None:
        if stop.is_set():
            raise Cancelled

    seeds, rows = twin_seeds(twins, seed), {}
    job = _FitAndScore(
        seen, scored, servers, servers.delays(scored), seeds, None if executor else check
    )
    with reporting(progress) as report, local_threads(executor) as pool:
        try:
            with closing(as_finished(job, names, pool, report, "Comparing models")) as results:
                for place, row in results:
                    # The trace is put back here, so that a cluster does not return it each time.
                    rows[place] = replace(row, fit=row.fit and replace(row.fit, trace=seen))
                    if on_result:
                        on_result(rows[place])
        finally:
            stop.set()
    headline = trace.headline + (
        "" if holdout is None else f", scored after the first {holdout:.0%}"
    )
    caveats = [warn(caveat) for caveat in drift_caveats(trace, holdout or 0.5)]
    return Ranking.of(headline, [rows[place] for place in sorted(rows)], caveats)
