"""Independent parts of a job, run here or on any ``concurrent.futures.Executor``."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from typing import TypeVar

from trafficlab.core.progress import SILENT, Progress

Part = TypeVar("Part")
Result = TypeVar("Result")

_POLL_SECONDS = 0.2


def as_finished(
    function: Callable[[Part], Result],
    parts: Sequence[Part],
    executor: Executor | None = None,
    progress: Progress = SILENT,
    message: str = "",
) -> Iterator[tuple[int, Result]]:
    """Yield ``(position, function(part))`` as each part ends.

    A part must carry its own integer seed, never a shared generator: a cluster runs it again
    when a worker is lost, and the result must not depend on that.
    """
    if executor is None:
        for position, part in enumerate(parts):
            progress(position / len(parts), message)
            yield position, function(part)
    else:
        pending = {executor.submit(function, part): at for at, part in enumerate(parts)}
        try:
            while pending:
                progress(1 - len(pending) / len(parts), message)
                for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
                    yield pending.pop(future), future.result()
        finally:
            for future in pending:
                future.cancel()
    progress(1.0, message)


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
