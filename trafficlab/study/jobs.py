"""Runs one job at a time in the background, with progress, Cancel and errors as state."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import traitlets as t

from trafficlab.core.errors import Cancelled, Notice, TrafficLabError, quiet, refusal
from trafficlab.core.progress import Progress

_REPORT_SECONDS = 0.1


class Job:
    """What running work holds: its ``progress`` reporter, and the right to publish."""

    def __init__(self, worker: Worker, label: str) -> None:
        self.progress = Progress(self._report)
        self._worker, self._label, self._reported = worker, label, 0.0

    @contextmanager
    def publishing(self) -> Iterator[None]:
        """A block that changes shared state. It raises ``Cancelled`` if the job is outdated."""
        with self._worker.lock:
            self._stop_if_outdated()
            yield

    def _stop_if_outdated(self) -> None:
        if self._worker.job is not self:
            raise Cancelled

    def _report(self, fraction: float, message: str) -> None:
        self._stop_if_outdated()
        if time.monotonic() - self._reported > _REPORT_SECONDS:
            self._reported = time.monotonic()
            with self.publishing():
                self._worker.fraction, self._worker.message = fraction, message or self._label


class Worker(t.HasTraits):
    """The one background job of a study. Starting another cancels it."""

    busy = t.Bool(False)
    fraction = t.Float(0.0)
    message = t.Unicode("")
    error = t.Unicode("")

    def __init__(self, lock: threading.RLock | None = None) -> None:
        super().__init__()
        self.lock = lock or threading.RLock()
        self.job: Job | None = None
        self.after_success: Callable[[], object] = lambda: None
        self.failure: Exception | None = None
        self._threads: list[threading.Thread] = []
        self._ended = threading.Condition(self.lock)

    def start(self, label: str, work: Callable[[Job], None]) -> Job:
        """Run ``work`` on a thread of its own."""
        with self.lock:
            self.job = job = Job(self, label)
            self.failure = None
            self.fraction, self.message, self.error, self.busy = 0.0, label, "", True
            thread = threading.Thread(
                target=self._run, args=(job, work), name="trafficlab-worker", daemon=True
            )
            thread.start()
            self._threads.append(thread)
            return job

    def compute(
        self, label: str, find: Callable[[Progress], Any], show: Callable[[Any], object]
    ) -> None:
        """Start a job that ``find``s one result, and ``show``s it unless it is outdated by then."""

        def work(job: Job) -> None:
            found = find(job.progress)
            with job.publishing():
                show(found)

        self.start(label, work)

    def cancel(self, message: str = "Cancelled.") -> None:
        """Drop the job. Its thread ends at its next progress report, and publishes nothing."""
        with self.lock:
            if self.job is not None:
                self.job, self.message, self.busy = None, message, False

    def wait(self, timeout: float | None = None) -> None:
        """Return when every other thread has ended, or after ``timeout`` seconds."""
        with self._ended:  # unlike a join, this frees the lock of an observer that waits
            self._ended.wait_for(lambda: {*self._threads} <= {threading.current_thread()}, timeout)

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        """Put a callback's error in ``error``; a notebook would never show it."""
        with self.lock, quiet():
            try:
                yield
            except Exception as error:
                self.error = notice_of(error).text

    def _run(self, job: Job, work: Callable[[Job], None]) -> None:
        failure = None
        try:
            with quiet():
                work(job)
        except Cancelled:
            pass
        except Exception as error:
            failure = error
        finally:
            self._finish(job, failure)

    def _finish(self, job: Job, failure: Exception | None) -> None:
        with self.lock:
            self._threads.remove(threading.current_thread())
            self._ended.notify_all()
            if self.job is job:
                self.job, self.message, self.failure = None, "", failure
                self.error = notice_of(failure).text if failure else self.error
                self.busy = False
                if not failure:
                    self.after_success()


def notice_of(error: Exception) -> Notice:
    """Any error as a refusal for a panel."""
    if isinstance(error, MemoryError):
        error = refusal(
            "out-of-memory",
            "There is not enough memory for this. Choose a shorter part, or wider bins.",
        )
    elif not isinstance(error, TrafficLabError):
        error = refusal(
            "unexpected",
            "TrafficLab met an unexpected problem ({type}: {cause}). Run the Python below in a "
            "cell to see where.",
            type=type(error).__name__,
            cause=error,
        )
    return error.notice
