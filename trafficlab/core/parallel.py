"""Independent parts of a job, run here or on any ``concurrent.futures.Executor``."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from typing import TypeVar

from trafficlab.core.limits import limits
from trafficlab.core.progress import SILENT, Progress

Part = TypeVar("Part")
Result = TypeVar("Result")

_POLL_SECONDS = 0.2
_LOCAL_THREADS = 2  # each holds its own twins, and a shared host reports cores that are not ours


@contextmanager
def local_threads(executor: Executor | None) -> Iterator[Executor | None]:
    """``executor`` if there is one; otherwise two threads, or None on a single core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if executor is not None or (cores or 1) < _LOCAL_THREADS:
        yield executor
    else:
        with ThreadPoolExecutor(_LOCAL_THREADS, "trafficlab-part") as pool:
            yield pool


def as_finished(
    function: Callable[[Part], Result],
    parts: Sequence[Part],
    executor: Executor | None = None,
    progress: Progress = SILENT,
    message: str = "",
) -> Generator[tuple[int, Result], None, None]:
    """Yield ``(position, function(part))`` as each part ends.

    A part must carry its own integer seed, never a shared generator: a cluster runs it again
    when a worker is lost, and the result must not depend on that.
    """
    if executor is None:
        for position, (part, _) in enumerate(progress.over(parts, message)):
            yield position, function(part)
    else:
        job = partial(_under_limits, asdict(limits), function)
        if isinstance(executor, ThreadPoolExecutor):  # its threads share ours
            job = partial(function)
        pending = {executor.submit(job, part): at for at, part in enumerate(parts)}
        try:
            while pending:
                progress(1 - len(pending) / len(parts), message)
                for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
                    yield pending.pop(future), future.result()
        finally:
            for future in pending:
                future.cancel()
    progress(1.0, message)


def _under_limits(given: dict[str, int], function: Callable[[Part], Result], part: Part) -> Result:
    """A worker in another process has its own ``tl.limits``, which must follow the caller's."""
    for name, value in given.items():
        setattr(limits, name, value)
    return function(part)


def run_parts(
    function: Callable[[Part], Result],
    parts: Sequence[Part],
    executor: Executor | None = None,
    progress: Progress = SILENT,
    message: str = "",
) -> list[Result]:
    """``[function(part) for part in parts]``, under the rules of ``as_finished``."""
    results = dict(as_finished(function, parts, executor, progress, message))
    return [results[position] for position in range(len(parts))]
